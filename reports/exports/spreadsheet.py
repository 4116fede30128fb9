"""Tables as CSV that is safe to open in a spreadsheet."""

import csv
import io
from typing import Any


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(value, list):
        value = " ".join(map(str, value))
    return (
        "'" + value
        if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
        else value
    )


def as_csv(table: list[dict[str, Any]], columns_if_empty: list[str]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, list({key: None for row in table for key in row}) or columns_if_empty)
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in table)
    return text.getvalue().encode()
