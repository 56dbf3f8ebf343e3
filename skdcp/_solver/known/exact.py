"""Placeholder."""

from skdcp._solver.known.local_search import search_locally
from skdcp._solver.known.two_columns import analytic_cover_bound

DEFAULT_MAX_NODES = 100_000


def solve_exactly(tables, *, tol, max_nodes, n_jobs, progress):
    return search_locally(tables)[1], 1 - sum(map(analytic_cover_bound, tables)), 0
