"""Which library's code is calling, for mistakes that a function's arguments cannot show."""

import inspect
from collections.abc import Iterator


def calling_modules() -> Iterator[str]:
    """The module of each function that is running in this thread, from the innermost outward."""
    frame = inspect.currentframe()
    while frame is not None:
        yield frame.f_globals.get("__name__", "")
        frame = frame.f_back
