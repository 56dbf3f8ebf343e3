"""For pickles of version 0.1.0."""

from skdcp._display.tradeoff import DCPTradeoffDisplay

__all__ = ["DCPTradeoffDisplay"]
