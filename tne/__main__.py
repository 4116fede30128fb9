"""`python -m tne`."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # Python puts the current folder first, where a user's own `reports` or `topologies` would hide ours.
    if not sys.flags.safe_path and Path(sys.path[0]) != Path(__file__).parent.parent:
        del sys.path[0]
    from tne.cli.main import main

    main()
