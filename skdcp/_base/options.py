"""Checks of keyword values, with one wording for all of the interface."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from skdcp._base.errors import InputError, option
from skdcp._base.types import Seed


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    """Refuse a value that is not one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise InputError(f"{option(name)} must be one of {listed}; got {value!r}.", name)


def check_number(name: str, value: Any, low: float = 0.0, high: float = math.inf) -> None:
    """Refuse anything but a finite number from ``low`` to ``high``."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and math.isfinite(value) and low <= float(value) <= high):
        span = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{option(name)} must be a finite number {span}; got {value!r}.", name)


def check_whole(name: str, value: Any) -> None:
    """Refuse anything but an integer of at least 0."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < 0:
        raise InputError(f"{option(name)} must be an integer of at least 0; got {value!r}.", name)


def check_n_jobs(value: Any) -> None:
    """Refuse what joblib would refuse only once there is work to share out."""
    if value is not None and (not isinstance(value, Integral) or value == 0):
        raise InputError(
            f"{option('n_jobs')} must be None, a number of workers, or -1 for all cores; "
            f"got {value!r}.",
            "n_jobs",
        )


def check_seed(random_state: Seed) -> None:
    """Refuse anything that :func:`draw_seed` cannot use, without drawing from it."""
    if random_state is None or isinstance(
        random_state, np.random.RandomState | np.random.Generator
    ):
        return
    if not isinstance(random_state, Integral) or random_state < 0:
        raise InputError(
            f"{option('random_state')} must be an integer of at least 0, a NumPy Generator or "
            f"RandomState, or None; got {random_state!r}.",
            "random_state",
        )


def draw_seed(random_state: Seed) -> int:
    """One integer from which every random stream of a call derives, whatever ``n_jobs`` is."""
    check_seed(random_state)
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**31 - 1))
    return int(random_state)
