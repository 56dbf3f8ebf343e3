"""DCP from known confusion matrices.

Each true label has its own ``table[group, outcome]``. Its share of DCP is the table's total less
the largest *cover*: the total of a rank-one matrix ``t v'`` that fits under it. The baseline ``v``
lies on the simplex, and ``t`` is the weight of each group that follows it.
"""
