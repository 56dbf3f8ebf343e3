"""Type aliases."""

from collections.abc import Callable, Hashable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.intp]
BoolArray: TypeAlias = NDArray[np.bool_]
LabelArray: TypeAlias = NDArray[Any]
Criterion: TypeAlias = str | Callable[[Any, Any], Hashable]
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None
