"""The error for input that cannot be used, and how messages name an argument."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias

# From an argument's name and, if one is shown, its value, to what the user would type.
Spelling: TypeAlias = Callable[..., str]


class InputError(ValueError):
    """A refusal: the data or an option is at fault, and the message says how to mend it.

    Any other ``ValueError`` is a fault in the package. ``argument`` names the one to blame, if any.
    """

    def __init__(self, message: str, argument: str | None = None) -> None:
        super().__init__(message)
        self.argument = argument


class CodingWarning(UserWarning):
    """True labels and predictions look like two codings of the same classes."""


def _as_keyword(name: str, *value: Any) -> str:
    return f"{name}={'...' if value[0] is ... else repr(value[0])}" if value else name


_SPELLING: ContextVar[Spelling] = ContextVar("spelling", default=_as_keyword)


def option(name: str, *value: Any) -> str:
    """An argument as its user writes it: ``tol`` or ``tol=0.1``, and in a shell ``--tol 0.1``."""
    return _SPELLING.get()(name, *value)


@contextmanager
def spelling(spell: Spelling) -> Iterator[None]:
    """Have :func:`option` speak for another interface than Python's."""
    token = _SPELLING.set(spell)
    try:
        yield
    finally:
        _SPELLING.reset(token)
