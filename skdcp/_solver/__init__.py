"""Arrays in, bounds out. Nothing here knows of labels, frames or scikit-learn."""
