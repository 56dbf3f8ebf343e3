"""Where version 0.1.0 kept what a pickled display names. Nothing else may import this package."""
