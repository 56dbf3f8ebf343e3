"""Optional dependencies."""

import importlib
from typing import Any


def require(module: str, extra: str | None, purpose: str) -> Any:
    """Import ``module``, or say that ``purpose`` needs it and which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        way_out = f"Install it with `pip install {package}`"
        if extra is not None:
            way_out += f', or with the "{extra}" extra: `pip install ".[{extra}]"` in a skdcp clone'
        raise ImportError(f"{purpose} needs {package}. {way_out}.") from error
