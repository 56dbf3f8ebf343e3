import os

# Set before NumPy and Matplotlib load: test workers share the cores, and there may be no screen.
os.environ.setdefault("MPLBACKEND", "agg")
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
