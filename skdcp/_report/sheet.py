"""For pickles of version 0.1.0: a drawn figure holds its axis's formatter."""

from skdcp._render.plots.sheet import percent_tick as _percent_tick

__all__ = ["_percent_tick"]
