"""Long columns of text, kept in no more memory than they take in their file."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

#: Cells that are unpacked and worked on at once.
PART = 1 << 13


class Cells(Sequence[str]):
    """Texts without line ends. Many are joined into one string, since a string of its own takes 50 bytes more."""

    def __init__(self, cells: Iterable[str] = ()) -> None:
        self._packed: list[str] = []
        self._starts = [0]
        self._loose: list[str] = []
        self._opened: tuple[int, list[str]] = -1, []
        self.extend(cells)

    def append(self, cell: str) -> None:
        self.extend((cell,))

    def extend(self, cells: Iterable[str]) -> None:
        self._loose += cells
        if len(self._loose) >= PART:
            self._packed.append("\n".join(self._loose))
            self._starts.append(self._starts[-1] + len(self._loose))
            self._loose = []

    def __len__(self) -> int:
        return self._starts[-1] + len(self._loose)

    def __iter__(self) -> Iterator[str]:
        for packed in self._packed:
            yield from packed.split("\n")
        yield from self._loose

    def __getitem__(self, index: Any) -> Any:
        rows = range(len(self))[index]
        if isinstance(rows, int):
            part = bisect_right(self._starts, rows) - 1
            return self._part(part)[rows - self._starts[part]]
        if rows.step != 1 or not rows:
            return [self[row] for row in rows]
        first, last = (bisect_right(self._starts, row) - 1 for row in (rows[0], rows[-1]))
        cells = []
        for part in range(first, last + 1):
            cells += self._part(part)[max(rows.start - self._starts[part], 0) : rows.stop - self._starts[part]]
        return cells

    def _part(self, part: int) -> list[str]:
        if part == len(self._packed):
            return self._loose
        if self._opened[0] != part:
            self._opened = part, self._packed[part].split("\n")
        return self._opened[1]


def parts_of(cells: Sequence[str]) -> Iterator[tuple[slice, Sequence[str]]]:
    """A column a few thousand cells at a time, each part with its place."""
    for first in range(0, len(cells), PART):
        yield slice(first, first + PART), cells[first : first + PART]


def holds(cells: Sequence[str], character: str) -> bool:
    """Whether any cell has this character."""
    pieces = [*cells._packed, "".join(cells._loose)] if isinstance(cells, Cells) else cells
    return any(character in piece for piece in pieces)
