"""The hint for a name that was not found."""

import difflib
from collections.abc import Callable, Iterable
from typing import Any


def near_matches(name: Any, known: Iterable[Any], show: Callable[[Any], str] = repr) -> str:
    """``Did you mean 'race'? ``, whatever the case, or nothing if no known name is close."""
    by_text = {str(other).strip().casefold(): other for other in known}
    near = difflib.get_close_matches(str(name).strip().casefold(), by_text)
    return f"Did you mean {' or '.join(show(by_text[text]) for text in near)}? " if near else ""
