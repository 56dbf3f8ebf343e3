"""Draw the README's picture from the audit example: ``python doc/images/draw.py``."""

import runpy
from pathlib import Path

from skdcp import DCPDisplay

HERE = Path(__file__).resolve().parent


def main():
    import matplotlib

    matplotlib.use("agg")
    result = runpy.run_path(str(HERE.parents[1] / "examples" / "plot_audit.py"))["result"]
    DCPDisplay.from_result(result).figure_.savefig(HERE / "contributions.png", dpi=120)


if __name__ == "__main__":
    main()
