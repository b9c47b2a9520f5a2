"""``python -m emulator``."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # Python puts the current folder first, where a user's own scenarios/ would hide the package.
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from emulator.cli import main

    main()
