"""Writing the pages of a result. Those in a nightly's history share one copy of plotly.js."""

import os
from pathlib import Path

from reports.html.page import plotly_file, with_plotly_from
from tne.store import files

# A night's fresh seeds are this many folders below their history.
_MOST_DEPTH = 4


def page_for(path: Path, page: str) -> bytes:
    """Give a page as it is to be stored at a path."""
    parents = path.resolve().parents[:_MOST_DEPTH]
    history = next((each for each in parents if (each / "history.json").is_file()), None)
    if history and (parents[0] == history or history / "nights" in parents):
        name, script = plotly_file()
        if not (history / name).exists():
            files.write(history / name, script.encode())
        page = with_plotly_from(page, os.path.relpath(history / name, parents[0]))
    return page.encode()
