"""Users' tables, as people and spreadsheets save them: columns by name, with their units.

Lines above the first row may hold settings, like `# frame = ITRF`.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.counts import counts_to_tai
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import SCALES
from gpugeo.astro.time_units import NAMED_COUNTS, read_time_units
from gpugeo.errors import InputError, unknown, within
from gpugeo.formats.text.columns import Columns
from gpugeo.formats.text.header import (
    DURATION_UNITS,
    UNITS,
    Header,
    Names,
    find_header,
    no_header,
    plain_name,
    top_lines,
)
from gpugeo.formats.text.rows import Rows
from gpugeo.text_file import TextFile, is_content, quoted


@dataclass(frozen=True, eq=False)
class CsvTable(Columns):
    """The wanted columns of a table. `units` has those that it states, and `settings` the lines above its rows.

    `empty` has the numbers of the lines that were passed over since they hold nothing.
    """

    units: Mapping[str, str]
    settings: Mapping[str, str]
    delimiter: str
    empty: Sequence[int]

    def setting(self, *names: str) -> str | None:
        """The value of the first of these settings that the file has."""
        return next((self.settings[key] for key in map(plain_name, names) if key in self.settings), None)

    def quantity(
        self, name: str, units: Mapping[str, float], default: str | None = None, *, missing: bool = False
    ) -> NDArray[np.float64]:
        """A column of numbers times the size of its `unit`."""
        size = self.unit(name, units, default)
        with np.errstate(over="ignore"):
            return self.numbers(name, missing=missing) * size

    def unit(self, name: str, units: Mapping[str, float], default: str | None = None) -> float:
        """The size of a column's unit: its own, or one in the setting `units`, or the default."""
        shared = [unit.strip() for unit in re.split(r"[,;]| and ", (self.setting("units", "unit") or "").lower())]
        strange = [unit for unit in shared if unit and unit not in UNITS and " since " not in unit]
        if strange and name not in self.units:
            raise self.file.error(unknown("unit", strange[0], units))
        unit = self.units.get(name, "").lower() or next((each for each in shared if each in units), default)
        if unit is None:
            raise self.file.error(
                f"the unit of {name} is not stated: write its name like '{name} [{next(iter(units))}]'"
            )
        if unit not in units:
            raise self.file.error(unknown(f"unit of {name}", unit, units))
        return units[unit]

    def time_units(self, name: str, given: str | None = None) -> str | None:
        """Those that are given, or the column's own, or the setting `time_units` or `time_system`."""
        own, scale = self.units.get(name, ""), self.setting("time_system", "time_scale", "time_zone")
        units = given or ("" if own.lower() in DURATION_UNITS else own) or self.setting("time_units") or scale
        lacks_scale = units and " since " in units and units.split()[-1].upper() not in SCALES
        return f"{units} {scale}" if scale and lacks_scale else units

    def times(
        self, name: str, leap_seconds: LeapSeconds, units: str | None = None, *, lenient: bool = False
    ) -> NDArray[np.float64]:
        """A column of dates, or of numbers from an epoch. With `lenient`, a cell that is not a time is NaN.

        `units` is a time scale, or as for `counts_to_tai`. By default they are the table's own, or else UTC.
        """
        units, calendar = self.time_units(name, units) or "UTC", self.setting("calendar") or ""
        sample = self.cells[name][:: len(self) // 50 + 1]
        counted = 2 * sum(bool(re.fullmatch(r"\s*[-+]?[\d.,]+(e[-+]?\d+)?\s*", cell, re.I)) for cell in sample)
        if units.upper() in SCALES and (units.upper() not in NAMED_COUNTS or counted < len(sample)):
            return self.dates(name, leap_seconds, units.upper(), lenient=lenient)
        with within(self.file.path):
            if " " not in units and units.upper() not in NAMED_COUNTS:
                raise InputError(unknown("time system", units, (*SCALES, *NAMED_COUNTS)))
            read_time_units(units, leap_seconds, calendar)
        times = counts_to_tai(self.numbers(name, lenient=lenient), units, leap_seconds, calendar)
        self.require(lenient | ~np.isnan(times), name, f"is not a time between 1972 and 2200 in {quoted(units)}")
        return times

    def _comma_is_decimal(self) -> bool:
        return self.delimiter == ";" or super()._comma_is_decimal()


def read_csv(file: TextFile, required: Names, optional: Names | None = None) -> CsvTable:
    """Read the named columns of a table, which must have at least one row. Other columns are ignored."""
    header = find_header(file, required, optional)
    if header is None:
        raise no_header(file, required)
    return read_rows(file, header)


def read_rows(file: TextFile, header: Header, *, lenient: bool = False) -> CsvTable:
    """The table under a header. For `lenient`, see `Rows`."""
    rows, top = Rows(file, header, lenient=lenient), top_lines(file)
    under = [line for line in top[header.line : rows.lines[0] - 1] if not is_content(line)]
    settings = _settings(under) | _settings(top[: header.line])
    return CsvTable(file, rows.lines, rows.cells, rows.units, settings, header.delimiter, rows.empty)


def _settings(lines: list[str]) -> dict[str, str]:
    pairs = (re.fullmatch(r"([A-Za-z][\w ]*)[=:](.+)", line.strip('#,;|" \t')[:200]) for line in lines)
    return {plain_name(pair[1]): pair[2].strip(',;" \t') for pair in pairs if pair}
