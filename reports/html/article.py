"""A page of findings: a verdict, then sections of text, charts and tables."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from reports.html.figure import Chart
from reports.html.page import environment
from reports.html.tables import Cell, Table


@dataclass(frozen=True)
class Picture:
    """A figure that was drawn for a paper, with its notes and links to its files."""

    title: str
    svg: bytes
    notes: Sequence[str]
    links: Sequence[Cell]

    @property
    def address(self) -> str:
        return f"data:image/svg+xml;base64,{base64.b64encode(self.svg).decode()}"


@dataclass(frozen=True)
class Section:
    heading: str
    text: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    columns: str = "halves"
    folded: bool = False
    pictures: Sequence[Picture] = ()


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
