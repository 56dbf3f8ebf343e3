"""Keeping the memory of NumPy's temporaries between the rounds of a loop."""

from functools import cache

import numpy as np

# Below the 32 MB past which glibc stops adapting, and above what one round of a solver needs.
BLOCK_BYTES = 24_000_000


@cache
def reuse_freed_memory() -> None:
    """Free one large block, which is never touched and so costs nothing.

    glibc gives memory back to the system once twice the largest block freed so far lies unused
    (``M_MMAP_THRESHOLD`` in mallopt(3)). A loop over smaller arrays then faults all their pages in
    again at every round, which can take as long as its arithmetic. Other allocators ignore this.
    """
    np.empty(BLOCK_BYTES, dtype=np.uint8)
