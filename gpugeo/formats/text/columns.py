"""Columns of text from a file, turned into numbers and times. Errors name the line."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import TimeError, plausible, times_to_tai
from gpugeo.errors import InputError
from gpugeo.text_file import TextFile, quoted

#: How people and programs write that a value is missing, in lower case.
MISSING = frozenset(("", "nan", "-nan", "nat", "na", "n/a", "#n/a", "null", "none", "-", "--"))


@dataclass(frozen=True, eq=False)
class Columns:
    """Cells by the name of their column. `lines` has the number of each row's line, or minus that of its record."""

    file: TextFile
    lines: Sequence[int]
    cells: Mapping[str, list[str]]

    def __len__(self) -> int:
        return len(next(iter(self.cells.values()), ()))

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def take(self, rows: Sequence[int]) -> Self:
        """Only these rows."""
        cells = {name: [column[row] for row in rows] for name, column in self.cells.items()}
        return replace(self, lines=[self.lines[row] for row in rows], cells=cells)

    def error(self, cause: str, row: int) -> InputError:
        """An error that names the place of a row."""
        line = self.lines[row]
        return self.file.error(cause, line) if line > 0 else self.file.error(f"record {-line}: {cause}")

    def require(self, valid: NDArray[np.bool_], name: str, complaint: str) -> None:
        """Refuse the first row that is not valid, quoting its cell in the named column."""
        if not valid.all():
            row = int(np.argmin(valid))
            raise self.error(f"{name} {quoted(self.cells[name][row].strip())} {complaint}", row)

    def texts(self, name: str) -> list[str]:
        return [cell.strip() for cell in self.cells[name]]

    def numbers(self, name: str, *, missing: bool = False, lenient: bool = False) -> NDArray[np.float64]:
        """A column of finite numbers. With `missing`, an empty cell, NaN or n/a is NaN; with `lenient`, anything is."""
        cells = self._with_decimal_points(name, lenient)
        try:
            values = np.array(cells, dtype=float)
        except ValueError:
            values = np.array([_number(cell) for cell in cells])
        bad = ~np.isfinite(values)
        if bad.any() and not lenient:
            absent = np.array([missing and cell.strip().lower() in MISSING for cell in cells])
            self.require(~bad | absent, name, "is not a finite number")
        return np.where(bad, np.nan, values)

    def dates(
        self, name: str, leap_seconds: LeapSeconds, scale: str = "UTC", *, lenient: bool = False
    ) -> NDArray[np.float64]:
        """A column of dates on the clock of `scale`. With `lenient`, a cell that is not one is NaN."""
        try:
            times = plausible(times_to_tai(self.cells[name], leap_seconds, scale, lenient=lenient))
        except TimeError as error:
            raise self.error(str(error), error.index) from None
        self.require(lenient | ~np.isnan(times), name, "is not between 1972 and 2200")
        return times

    def _comma_is_decimal(self) -> bool:
        """Whether 1,234 can only mean a number between 1 and 2, since other cells have a decimal comma."""
        decimal = re.compile(r"\s*[-+]?(0?,\d+|\d+,(\d\d?|\d{4,}))\s*")
        return any(decimal.fullmatch(cell) for column in self.cells.values() for cell in column)

    def _with_decimal_points(self, name: str, lenient: bool) -> list[str]:
        cells = self.cells[name]
        joined = "".join(cells)
        if "_" in joined:  # which Python would skip
            cells = [cell.replace("_", "?") for cell in cells]
        if "," not in joined:
            return cells
        commas = np.array(["," in cell for cell in cells])
        if lenient and 2 * commas.sum() < len(cells) and "." in joined:
            return cells
        thousands = re.compile(r"\s*[-+]?[1-9]\d{0,2}(,\d{3})+\s*")
        if "." in joined or (
            not self._comma_is_decimal() and all(thousands.fullmatch(cell) for cell in cells if "," in cell)
        ):
            self.require(
                ~commas, name, "is ambiguous: the comma could mark decimals or thousands; write it like 1234.5"
            )
        return [cell.replace(",", ".") for cell in cells]


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def in_time_order(columns: Columns, times: NDArray[np.float64], values: NDArray[np.float64]) -> NDArray[np.intp]:
    """The rows by ascending time, without those that repeat another. Two rows that disagree at one time are refused."""
    order = np.argsort(times, kind="stable")
    repeats = np.flatnonzero(np.diff(times[order]) == 0) + 1
    later, earlier = values[order[repeats]], values[order[repeats - 1]]
    differ = ((later != earlier) & ~(np.isnan(later) & np.isnan(earlier))).any(axis=1)
    if differ.any():
        raise columns.error(
            "has the time of an earlier row but other values; were fractions of a second lost?",
            int(order[repeats[np.argmax(differ)]]),
        )
    return np.delete(order, repeats)
