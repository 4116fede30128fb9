"""What `tne.compare` and `Results.plot` return. Each shows itself in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_ROWS = 60


def as_html(notes: Iterable[str], heads: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    more = [f"{len(rows) - _MOST_ROWS:,} more rows are not shown."] if len(rows) > _MOST_ROWS else []
    table = line("th", heads) + "".join(line("td", row) for row in rows[:_MOST_ROWS])
    return f"<table>{table}</table>" + "".join(f"<p>{escape(note)}</p>" for note in [*more, *notes])


def with_margin(mean: float | None, half_width: float | None) -> str:
    return "–" if mean is None else f"{mean:.4g}" + ("" if half_width is None else f" ± {half_width:.2g}")


class Comparison:
    """`findings` has a sentence for each side, and `summary` is what `tne compare --json` prints."""

    def __init__(self, summary: dict[str, Any]) -> None:
        self.summary = summary
        self.report = Path(summary["report"]).absolute()
        self.findings = [
            f"{side['name']} against {summary['reference']}: {side['finding']}"
            for side in summary["comparisons"]
        ]

    @property
    def changes(self) -> "DataFrame":
        """A row per side, case and figure."""
        import pandas as pd

        return pd.json_normalize(
            [{"side": side["name"]} | row for side in self.summary["comparisons"] for row in side["changes"]]
        )

    def __repr__(self) -> str:
        return "\n".join([*self.findings, *self.summary["warnings"]])

    def _repr_html_(self) -> str:
        from reports.summary.headlines import HEADLINES

        shown = {headline.key for headline in HEADLINES}
        rows = [
            [
                side["name"],
                row["case"],
                row["flow"] or "",
                row["metric"],
                with_margin(row["change_percent"], row["change_percent_half_width"]),
                row["verdict"],
            ]
            for side in self.summary["comparisons"]
            for row in side["changes"]
            if row["metric"] in shown
        ]
        notes = [
            *self.findings,
            *self.summary["warnings"],
            "The intervals are 95%, and decide the verdicts.",
        ]
        return as_html(notes, ["Side", "Case", "Flow", "Metric", "Change (%)", "Verdict"], rows)


class Plot:
    """`path` is the figure's file. Its CSV and LaTeX tables are beside it."""

    def __init__(self, found: dict[str, Any]) -> None:
        self.path = Path(found["figure"]).absolute()
        self._points = found["points"]
        self.notes: list[str] = found["notes"]

    @property
    def data(self) -> "DataFrame":
        """A row per point."""
        import pandas as pd

        return pd.DataFrame(self._points)

    def __repr__(self) -> str:
        return "\n".join([f"<tne.Plot in {self.path}>", *self.notes])

    def _repr_svg_(self) -> str | None:
        return self.path.read_text(encoding="utf-8") if self.path.suffix.lower() == ".svg" else None

    def _repr_png_(self) -> bytes | None:
        return self.path.read_bytes() if self.path.suffix.lower() == ".png" else None
