"""Independent jobs on joblib's active backend."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs

Answer = TypeVar("Answer")
# Jobs handed to each worker between two reports of progress.
_JOBS_PER_WORKER = 4


def run_jobs(
    function: Callable[..., Answer], jobs: Sequence[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[Answer]:
    """``function(*job)`` for each job, in order, as the answers arrive.

    Jobs go out in waves, since not every backend can return a generator.
    """
    n_workers = effective_n_jobs(n_jobs) if len(jobs) > 1 else 1
    if n_workers == 1:
        yield from (function(*job) for job in jobs)
        return
    wave = n_workers * _JOBS_PER_WORKER
    for first in range(0, len(jobs), wave):
        yield from Parallel(n_jobs)(delayed(function)(*job) for job in jobs[first : first + wave])
