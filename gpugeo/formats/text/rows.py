"""The lines under a header: which are rows of data, and their cells.

A line is a comment, a row of units or a row of totals only if it cannot be data.
"""

import itertools
import math
import re
import warnings
from array import array
from collections.abc import Sequence
from contextlib import suppress

from gpugeo.astro.dates import Fault, read_dates
from gpugeo.errors import GeolocationWarning
from gpugeo.formats.text.cells import Cells
from gpugeo.formats.text.columns import MISSING
from gpugeo.formats.text.header import UNITS, Header, plain_name, split_cells
from gpugeo.text_file import TextFile, is_content, quoted

_NUMBER = re.compile(r"\s*[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?\s*", re.IGNORECASE)
#: Rows at the start of a long file of which some must hold values.
_TRIED = 1000


def is_value(cell: str) -> bool:
    """Whether a cell is written like a number or a date."""
    if _NUMBER.fullmatch(cell[:400]):
        return True
    return bool(re.search(r"\d{4}", cell)) and read_dates([cell]).fault[0] != Fault.UNKNOWN_FORM


class Rows:
    """The wanted cells of a table.

    With `lenient` each row counts, since its place matters: one that is empty or has the wrong number of cells
    has empty cells.

    Attributes
    ----------
    cells, units
        By the name of the column.
    lines
        The number of each row's line.
    empty
        The numbers of the lines that were passed over since they hold nothing.
    """

    def __init__(self, file: TextFile, header: Header, *, lenient: bool = False) -> None:
        self._file, self._header, self._lenient = file, header, lenient
        self.cells = {name: Cells() for name in header.places}
        self.units, self.lines, self.empty = dict(header.units), array("i"), array("i")
        self._marked: list[int] = []
        numbers: list[int] = []
        lines: list[str] = []
        begun = False
        for first, group in file.line_groups():
            self._gather(first, group, numbers, lines)
            if len(lines) > _TRIED:  # the last row waits, as it may be one of totals
                if not begun:
                    self._begin(numbers, lines)
                self._add(numbers[:-1], lines[:-1])
                numbers, lines, begun = numbers[-1:], lines[-1:], True
        if not begun:
            self._begin(numbers, lines)
        self._end(numbers, lines)

    def _gather(self, first: int, group: list[str], numbers: list[int], lines: list[str]) -> None:
        """Add the lines that are neither empty nor comments."""
        blank = " \t" if self._lenient else f' \t"{self._header.delimiter or ",;"}'
        tabs = self._lenient and self._header.delimiter == "\t"
        skipped = max(self._header.line + 1 - first, 0)
        first, group = first + skipped, group[skipped:]
        if "#" not in "".join(group) and all(map(str.strip, group, itertools.repeat(blank))):
            numbers += range(first, first + len(group))
            lines += group
            return
        for number, line in enumerate(group, first):
            if not line.strip(blank) and not (tabs and "\t" in line):
                self.empty.append(number)
            elif "#" not in line or is_content(line.lstrip('"')) or self._is_marked_data(number, line):
                numbers.append(number)
                lines.append(line)

    def _is_marked_data(self, number: int, line: str) -> bool:
        """Whether a line that starts with `#` has a label there, such as the station #7."""
        header = self._header
        untimed = (
            self._lenient
            and header.width > 1
            and re.match(r'"?#\d+"?[,;|\t]', line)
            and not "".join(self._required(line)).strip()
        )
        if (
            not (untimed or self._holds_data(line))
            or "".join(split_cells(line, header.delimiter)[header.width :]).strip()
        ):
            return False
        if 0 not in header.places.values() or re.match(r'[\s"]*#+\s', line):
            self._marked.append(number)
        return True

    def _required(self, line: str) -> list[str]:
        cells, places = split_cells(line, self._header.delimiter), self._header.places
        return [cells[places[name]] if places[name] < len(cells) else "" for name in self._header.required]

    def _holds_data(self, line: str) -> bool:
        return all(map(is_value, self._required(line)))

    def _begin(self, numbers: list[int], lines: list[str]) -> None:
        """Take off a row of units, and refuse a long file that is no table."""
        if self._file.is_long and len(lines) > _TRIED:
            cells = [cell for line in lines[:_TRIED:10] for cell in self._required(line)]
            if 10 * sum(cell.strip().lower() in MISSING or is_value(cell) for cell in cells) < len(cells):
                wanted = ", ".join(self._header.required)
                raise self._file.error(f"{quoted(lines[0])} and the lines after it hold no {wanted}", numbers[0])
        if lines and (stated := _row_of_units(lines[:2], self._header)) is not None:
            for name in stated.keys() & self.units.keys():
                if plain_name(stated[name]).replace("/", "") != plain_name(self.units[name]).replace("/", ""):
                    both = f"{quoted(self.units[name])} and {quoted(stated[name])}"
                    raise self._file.error(f"{name} has two units: {both}", numbers[0])
            self.units |= stated
            del numbers[0], lines[0]

    def _end(self, numbers: list[int], lines: list[str]) -> None:
        self._add(numbers[:-1], lines[:-1])
        if lines and not self._is_totals(lines[-1]):
            self._add(numbers[-1:], lines[-1:])
        if not self.lines:
            raise self._file.error("the table has no rows")
        if self._marked:
            cause = f"starts with # but holds data, so it is read as a row ({len(self._marked):,} in all)"
            message = f"{self._file.path}, line {self._marked[0]}: {cause}; delete a row to leave it out"
            warnings.warn(message, GeolocationWarning, stacklevel=2)

    def _is_totals(self, line: str) -> bool:
        """Whether a last row is called a total, and either is no data or holds the sums of the rows above."""
        if not re.match(r"\W*(totals?|sum)\b", line, re.IGNORECASE):
            return False
        if not self._holds_data(line):
            return True
        if not re.fullmatch(r"\W*(totals?|sum)\W*", split_cells(line, self._header.delimiter)[0], re.IGNORECASE):
            return False
        with suppress(ValueError):
            sums = (_sum(self.cells[name]) for name in self._header.required)
            stated = (_sum([cell]) for cell in self._required(line))
            return len(self.lines) > 1 and all(
                math.isclose(a, b, abs_tol=0.01) for a, b in zip(sums, stated, strict=True)
            )
        return False

    def _add(self, numbers: list[int], lines: list[str]) -> None:
        if lines:
            cells = _cells(self._file, numbers, lines, self._header, self._lenient)
            self.lines.extend(numbers)
            for name, place in self._header.places.items():
                self.cells[name].extend(cells[place :: self._header.width])


def _sum(cells: Sequence[str]) -> float:
    return sum(float(cell.replace(",", ".")) for cell in cells)


def _row_of_units(lines: list[str], header: Header) -> dict[str, str] | None:
    """The units in the first of two lines, if it holds units, or words above numbers, or dashes."""
    cells, below = (
        [cell.strip(" ()[]") for cell in split_cells(line, header.delimiter)] for line in (lines[0], lines[-1])
    )
    stated = {
        name: cells[place] for name, place in header.places.items() if place < len(cells) and cells[place].strip("-:")
    }
    if stated:
        known = any(unit.lower() in UNITS or " since " in unit for unit in stated.values())
        return stated if known and not any(re.match(r"[-+.]?\d", unit) for unit in stated.values()) else None
    words = any(cell.lower() not in MISSING and is_value(under) for cell, under in zip(cells, below, strict=False))
    return {} if (words or "-" in lines[0]) and len(cells) > 1 and not re.search(r"\d", lines[0]) else None


def _cells(file: TextFile, numbers: list[int], lines: list[str], header: Header, lenient: bool) -> list[str]:
    """All cells, row after row."""
    delimiter, width = header.delimiter, header.width
    joined = (delimiter or "\n").join(lines)
    if '"' not in joined:
        if not delimiter:
            return [line.rstrip(",; \t") for line in lines]
        if delimiter == " " and all(len(line.split()) == width for line in lines):
            return joined.split()
        if delimiter != " " and set(map(str.count, lines, itertools.repeat(delimiter))) == {width - 1}:
            return joined.split(delimiter)
    cells, needed = [], max(header.places.values()) + 1
    for number, line in zip(numbers, lines, strict=True):
        row = split_cells(line, delimiter)
        if len(row) < (width if delimiter == " " else needed) or "".join(row[width:]).strip():
            if lenient:
                cells += [""] * width
                continue
            hint = "; with decimal commas, part the cells by semicolons" * (delimiter == "," and len(row) > width)
            raise file.error(f"{len(row)} values under {width} columns{hint}", number)
        cells += (row + [""] * width)[:width]
    return cells
