"""A set of sequence numbers at about a bit apiece, since a long run has millions."""

_PAGE = 1024


class Seen:
    def __init__(self) -> None:
        self._pages: dict[int, int] = {}

    def add(self, seq: int) -> bool:
        """Record a number, and say whether it is new."""
        page, bit = divmod(seq, _PAGE)
        before = self._pages.get(page, 0)
        self._pages[page] = before | 1 << bit
        return not before >> bit & 1
