"""Tables as LaTeX, in which a user's text stays text."""

from collections.abc import Iterable, Sequence

from topologies.model.scenario import printable

_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "[": "{[}",
        "*": "{*}",
        "±": r"$\pm$",
        "≥": r"$\geq$",
        "→": r"$\rightarrow$",
        "–": "--",
        "µ": r"$\mu$",
        "†": r"$^\dagger$",
    }
)


def tabular(columns: str, heads: Sequence[object], rows: Iterable[Sequence[object]]) -> bytes:
    def line(cells: Sequence[object]) -> str:
        return " & ".join(printable(str(cell)).translate(_ESCAPES) for cell in cells) + r" \\"

    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", line(heads), r"\hline", *map(line, rows)]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""]).encode()
