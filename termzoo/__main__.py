"""``python -m termzoo`` is the same as ``termzoo``."""

import sys

from termzoo._cli import main

if __name__ == "__main__":
    sys.exit(main())
