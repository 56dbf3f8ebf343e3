"""``python -m skdcp``."""

import sys

from skdcp._cli import main

if __name__ == "__main__":
    sys.exit(main())
