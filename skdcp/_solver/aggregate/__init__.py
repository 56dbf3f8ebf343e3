"""minDCP: the least DCP of any classifier with given frequencies. See doc/algorithms/mindcp.md."""
