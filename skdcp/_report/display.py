"""For pickles of version 0.1.0."""

from skdcp._display.audit import DCPDisplay

__all__ = ["DCPDisplay"]
