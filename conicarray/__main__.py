"""`python -m conicarray`."""

import sys

from conicarray.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
