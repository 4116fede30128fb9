"""A page of findings: a verdict, then sections of text, charts and tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from reports.html.figure import Chart
from reports.html.page import environment
from reports.html.tables import Cell, Table


@dataclass(frozen=True)
class Section:
    heading: str
    text: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    columns: str = "halves"
    folded: bool = False


@dataclass(frozen=True)
class Article:
    title: str
    findings: Sequence[str]
    sections: Sequence[Section]
    command: str = ""
    warnings: Sequence[str] = ()
    tone: str = ""
    # What the findings are about, each under a word for its part.
    links: Mapping[str, Cell] = field(default_factory=dict)

    def render(self) -> str:
        return environment().get_template("article.html").render(title=self.title, article=self)
