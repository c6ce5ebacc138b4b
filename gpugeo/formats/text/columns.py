"""Columns of text from a file, turned into numbers and times. Errors name the line."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import TimeError, plausible, texts_to_tai
from gpugeo.errors import InputError
from gpugeo.formats.text.cells import holds, parts_of
from gpugeo.text_file import TextFile, quoted

#: How people and programs write that a value is missing, in lower case.
MISSING = frozenset(("", "nan", "-nan", "nat", "na", "n/a", "#n/a", "null", "none", "<na>", "-", "--"))


@dataclass(frozen=True, eq=False)
class Columns:
    """Cells by the name of their column. `lines` has the number of each row's line, or minus that of its record."""

    file: TextFile
    lines: Sequence[int]
    cells: Mapping[str, Sequence[str]]

    def __len__(self) -> int:
        return len(next(iter(self.cells.values()), ()))

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def take(self, rows: Sequence[int]) -> Self:
        """Only these rows."""
        whole = {name: column if len(rows) < 100 else list(column) for name, column in self.cells.items()}
        cells = {name: [column[row] for row in rows] for name, column in whole.items()}
        return replace(self, lines=[self.lines[row] for row in rows], cells=cells)

    def error(self, cause: str, row: int) -> InputError:
        """An error that names the place of a row."""
        line = self.lines[row]
        return self.file.error(cause, line) if line > 0 else self.file.error(f"record {-line}: {cause}")

    def require(self, valid: NDArray[np.bool_], name: str, complaint: str) -> None:
        """Refuse the first row that is not valid, quoting its cell in the named column."""
        if not valid.all():
            row = int(np.argmin(valid))
            raise self.error(f"{name} {quoted(str(self.cells[name][row]).strip())} {complaint}", row)

    def texts(self, name: str) -> list[str]:
        return [cell.strip() for cell in self.cells[name]]

    def numbers(self, name: str, *, missing: bool = False, lenient: bool = False) -> NDArray[np.float64]:
        """A column of finite numbers. With `missing`, an empty cell, NaN or n/a is NaN; with `lenient`, anything is."""
        cells, commas = self.cells[name], self._has_decimal_commas(name, lenient)
        values, valid = np.empty(len(cells)), np.empty(len(cells), bool)
        for rows, part in parts_of(cells):
            if commas or "_" in "".join(part):  # Python would skip an underscore
                part = [cell.replace("_", "?").replace(",", "." if commas else ",") for cell in part]
            try:
                values[rows] = np.array(part, dtype=float)
            except ValueError:
                values[rows] = [_number(cell) for cell in part]
            valid[rows] = np.isfinite(values[rows])
            if not valid[rows].all():
                values[rows][~valid[rows]] = np.nan
                valid[rows] |= lenient or np.array([missing and cell.strip().lower() in MISSING for cell in part])
        self.require(valid, name, "is not a finite number")
        return values

    def dates(
        self, name: str, leap_seconds: LeapSeconds, scale: str = "UTC", *, lenient: bool = False
    ) -> NDArray[np.float64]:
        """A column of dates on the clock of `scale`. With `lenient`, a cell that is not one is NaN."""
        try:
            times = plausible(texts_to_tai(self.cells[name], leap_seconds, scale, lenient=lenient))
        except TimeError as error:
            raise self.error(str(error), error.index) from None
        self.require(lenient | ~np.isnan(times), name, "is not between 1972 and 2200")
        return times

    def _comma_is_decimal(self) -> bool:
        """Whether 1,234 can only mean a number between 1 and 2, since other cells have a decimal comma."""
        decimal = re.compile(r"\s*[-+]?(0?,\d+|\d+,(\d\d?|\d{4,}))\s*")
        return any(decimal.fullmatch(cell) for column in self.cells.values() for cell in column)

    def _has_decimal_commas(self, name: str, lenient: bool) -> bool:
        cells = self.cells[name]
        if not holds(cells, ","):
            return False
        commas, points = np.fromiter(("," in cell for cell in cells), bool), holds(cells, ".")
        if lenient and 2 * commas.sum() < len(cells) and points:
            return False
        thousands = re.compile(r"\s*[-+]?[1-9]\d{0,2}(,\d{3})+\s*")
        if points or (not self._comma_is_decimal() and all(thousands.fullmatch(cell) for cell in cells if "," in cell)):
            self.require(
                ~commas, name, "is ambiguous: the comma could mark decimals or thousands; write it like 1234.5"
            )
        return True


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def ordered(
    columns: Columns, times: NDArray[np.float64], values: NDArray[np.float64], tolerance: Any = 0.0
) -> tuple[Columns, NDArray[np.float64], NDArray[np.float64]]:
    """The places, times and values of the rows `in_time_order`. Nothing is copied if they are in order already."""
    order = slice(None) if (times[1:] > times[:-1]).all() else in_time_order(columns, times, values, tolerance)
    return replace(columns, lines=np.asarray(columns.lines)[order], cells={}), times[order], values[order]  # type: ignore[arg-type]


def in_time_order(
    columns: Columns, times: NDArray[np.float64], values: NDArray[np.float64], tolerance: Any = 0.0
) -> NDArray[np.intp]:
    """The rows by ascending time, without those that repeat another. Two rows that disagree at one time are refused.

    `tolerance` is by how much they may differ: one number, or one for each column of `values`.
    """
    order = np.argsort(times, kind="stable")
    repeats = np.flatnonzero(np.diff(times[order]) == 0) + 1
    later, earlier = values[order[repeats]], values[order[repeats - 1]]
    with np.errstate(all="ignore"):
        same = (later == earlier) | (np.abs(later - earlier) <= tolerance) | (np.isnan(later) & np.isnan(earlier))
    if not same.all():
        raise columns.error(
            "has the time of an earlier row but other values; were fractions of a second lost?",
            int(order[repeats[np.argmin(same.all(axis=1))]]),
        )
    return np.delete(order, repeats)
