"""Users' tables, as people and spreadsheets save them.

The header is found by its names, so it may follow a title, and its columns may come in any order and letter case.
Cells are parted by commas, semicolons, tabs, bars or spaces. A unit may follow a name (`x [km]`, `x (km)`, `x_km`)
or stand in a row under it. Lines above the header may hold settings, like `# frame = ITRF`.
"""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.counts import NAMED_COUNTS, counts_to_tai
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import SCALES
from gpugeo.errors import InputError, unknown, within
from gpugeo.formats.text.columns import Columns
from gpugeo.text_file import TextFile, is_content, quoted

#: Columns by name, each with the other names that it may have. Case, spaces and underscores do not count.
Names = Mapping[str, Sequence[str]]

#: Other names of a column of times.
TIME_NAMES = ("utc", "epoch", "datetime", "timestamp", "scantime", "date", "t")
#: Spellings of units, each with its size in degrees, metres, m/s or seconds.
ANGLE_UNITS = dict.fromkeys(("deg", "degree", "degrees", "\u00b0"), 1.0) | {"arcsec": 1 / 3600, "mrad": 0.18 / np.pi}
ANGLE_UNITS |= dict.fromkeys(("rad", "radian", "radians"), 180 / np.pi)
LENGTH_UNITS = dict.fromkeys(("m", "metres", "meters"), 1.0) | dict.fromkeys(("km", "kilometres", "kilometers"), 1e3)
SPEED_UNITS = {unit + per: LENGTH_UNITS[unit] for unit in ("m", "km") for per in ("/s", "/sec", " s-1", " s", "ps")}
DURATION_UNITS = dict.fromkeys(("s", "sec", "seconds"), 1.0) | {"ms": 1e-3, "us": 1e-6}

_UNITS = {*ANGLE_UNITS, *LENGTH_UNITS, *SPEED_UNITS, *DURATION_UNITS, *map(str.lower, (*SCALES, *NAMED_COUNTS))}
_DELIMITERS = ("\t", ";", ",", "|", " ")
_HEADER_LINES = 200


@dataclass(frozen=True, eq=False)
class CsvTable(Columns):
    """The wanted columns of a table. `units` has those that it states, and `settings` the lines above its header."""

    units: Mapping[str, str]
    settings: Mapping[str, str]
    delimiter: str

    def setting(self, *names: str) -> str | None:
        """The value of the first of these settings that the file has."""
        return next((self.settings[key] for key in map(plain_name, names) if key in self.settings), None)

    def quantity(
        self, name: str, units: Mapping[str, float], default: str | None = None, *, missing: bool = False
    ) -> NDArray[np.float64]:
        """A column of numbers times the size of its unit: its own, or one in the setting `units`, or the default."""
        shared = [unit.strip() for unit in re.split(r"[,;]| and ", (self.setting("units", "unit") or "").lower())]
        if strange := [unit for unit in shared if unit and unit not in _UNITS and " since " not in unit]:
            raise self.file.error(unknown("unit", strange[0], units))
        unit = self.units.get(name, "").lower() or next((each for each in shared if each in units), default)
        if unit is None:
            raise self.file.error(
                f"the unit of {name} is not stated: write its name like '{name} [{next(iter(units))}]'"
            )
        if unit not in units:
            raise self.file.error(unknown(f"unit of {name}", unit, units))
        with np.errstate(over="ignore"):
            return self.numbers(name, missing=missing) * units[unit]

    def times(
        self, name: str, leap_seconds: LeapSeconds, units: str | None = None, *, lenient: bool = False
    ) -> NDArray[np.float64]:
        """A column of dates, or of numbers from an epoch. With `lenient`, a cell that is not a time is NaN.

        `units` is a time scale, or as for `counts_to_tai`. By default they are the column's own, or the setting
        `time_units` or `time_system`, or else UTC.
        """
        own = self.units.get(name, "")
        scale = self.setting("time_system", "time_scale", "time_zone")
        units = units or ("" if own.lower() in DURATION_UNITS else own) or self.setting("time_units") or scale or "UTC"
        sample = self.cells[name][:: len(self) // 50 + 1]
        counted = 2 * sum(bool(re.fullmatch(r"\s*[-+]?[\d.,]+(e[-+]?\d+)?\s*", cell, re.I)) for cell in sample)
        if units.upper() in SCALES and (units.upper() not in NAMED_COUNTS or counted < len(sample)):
            return self.dates(name, leap_seconds, units.upper(), lenient=lenient)
        if scale and " since " in units and units.split()[-1].upper() not in SCALES:
            units = f"{units} {scale}"
        with within(self.file.path):
            if " " not in units and units.upper() not in NAMED_COUNTS:
                raise InputError(unknown("time system", units, (*SCALES, *NAMED_COUNTS)))
            counts_to_tai([], units, leap_seconds)
        times = counts_to_tai(self.numbers(name, lenient=lenient), units, leap_seconds)
        self.require(lenient | ~np.isnan(times), name, f"is not a time between 1972 and 2200 in {quoted(units)}")
        return times

    def _comma_is_decimal(self) -> bool:
        return self.delimiter == ";" or super()._comma_is_decimal()


class Header(NamedTuple):
    """A header's line and delimiter, how many cells it has, and the places and units of the wanted columns."""

    line: int
    delimiter: str
    width: int
    places: dict[str, int]
    units: dict[str, str]


def plain_name(name: str) -> str:
    """A name without what does not count in it."""
    return re.sub(r"[\s_\"']", "", name.lower())


def find_header(file: TextFile, required: Names, optional: Names | None = None) -> Header | None:
    """The first line that names all required columns, or else the last such comment before the data."""
    commented = None
    for number, line in enumerate(_top(file), 1):
        delimiters = [each for each in _DELIMITERS if each in line.strip()]
        for delimiter in delimiters + [""] * (not delimiters or " since " in line):  # "" for a single column
            cells = _split_header(line if is_content(line) else line.lstrip("# "), delimiter)
            places, units, twice = _place(cells, {**required, **(optional or {})})
            # Words parted by spaces may well be a title, unless most of them are names.
            if required.keys() <= places.keys() and (delimiter != " " or len(places) >= max(2, len(cells) / 3)):
                if twice:
                    raise file.error(f"two columns are named {twice[0]}", number)
                if is_content(line):
                    return Header(number, delimiter, len(cells), places, units)
                commented = Header(number, delimiter, len(cells), places, units)
                break
    return commented


def read_csv(file: TextFile, required: Names, optional: Names | None = None) -> CsvTable:
    """Read the named columns of a table, which must have at least one row. Other columns are ignored."""
    header = find_header(file, required, optional)
    if header is None:
        raise _no_header(file, required)
    return read_rows(file, header)


def read_rows(file: TextFile, header: Header, *, lenient: bool = False) -> CsvTable:
    """The table under a header. With `lenient`, a row with the wrong number of cells is taken as empty."""
    lines, blank = file.text.split("\n"), f' \t"{header.delimiter or ",;"}'
    numbers = [
        number
        for number, line in enumerate(lines[header.line :], header.line + 1)
        if line.strip(blank) and ("#" not in line or is_content(line.lstrip('"')))
    ]
    if numbers and re.match(r"\W*(totals?|sum)\b", lines[numbers[-1] - 1], re.IGNORECASE):
        numbers.pop()
    units = dict(header.units)
    if numbers and (stated := _row_of_units(lines[numbers[0] - 1], header)) is not None:
        for name in stated.keys() & units.keys():
            if plain_name(stated[name]).replace("/", "") != plain_name(units[name]).replace("/", ""):
                raise file.error(f"{name} has two units: {quoted(units[name])} and {quoted(stated[name])}", numbers[0])
        units, numbers = units | stated, numbers[1:]
    if not numbers:
        raise file.error("the table has no rows")
    cells = _cells(file, numbers, [lines[number - 1] for number in numbers], header, lenient)
    columns = {name: cells[place :: header.width] for name, place in header.places.items()}
    return CsvTable(file, numbers, columns, units, _settings(lines[: header.line]), header.delimiter)


def _top(file: TextFile) -> list[str]:
    return [line[:4096] for line in file.text[: 1 << 18].split("\n", _HEADER_LINES)[:_HEADER_LINES]]


def _split(line: str, delimiter: str) -> list[str]:
    if not delimiter:
        return [line.strip(' \t",;')]
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _split_header(line: str, delimiter: str) -> list[str]:
    return re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line) if delimiter == " " else _split(line, delimiter)


def _readings(cell: str) -> list[tuple[str, str]]:
    """The ways to take a cell of a header as a name and a unit."""
    if bracketed := re.fullmatch(r"([^(\[]*)[(\[]([^)\]]*)[)\]]\s*", cell):
        return [(plain_name(bracketed[1]), bracketed[2].strip())]
    words = re.split(r"[\s_]+", cell.strip().lower())
    cuts = [("".join(words[:cut]), " ".join(words[cut:])) for cut in range(max(len(words) - 2, 0), len(words))]
    with_unit = [(name or "time", unit) for name, unit in cuts if unit in _UNITS and (name or _is_clock(unit))]
    return [(plain_name(cell), ""), *with_unit]


def _is_clock(unit: str) -> bool:
    return unit.upper() in (*SCALES, *NAMED_COUNTS)


def _place(cells: list[str], names: Names) -> tuple[dict[str, int], dict[str, str], list[str]]:
    """Where each column is, its unit, and which are named twice. A column's earlier names go before its later ones."""
    readings = [(name, unit, place) for place, cell in enumerate(cells) for name, unit in _readings(cell)]
    places: dict[str, int] = {}
    units, twice = {}, []
    for column, others in names.items():
        for spelling in map(plain_name, (column, *others)):
            found = {place: unit for name, unit, place in readings if name == spelling and place not in places.values()}
            if found:
                places[column], units[column] = next(iter(found.items()))
                twice += [column] * (len(set(found.values())) < len(found))
                break
    return places, {column: unit for column, unit in units.items() if unit}, twice


def _row_of_units(line: str, header: Header) -> dict[str, str] | None:
    cells = [cell.strip(" ()[]") for cell in _split(line, header.delimiter)]
    stated = {
        name: cells[place] for name, place in header.places.items() if place < len(cells) and cells[place].strip("-")
    }
    known = (not stated and len(cells) > 1 and not re.search(r"\d", line)) or any(
        unit.lower() in _UNITS or " since " in unit for unit in stated.values()
    )
    return stated if known and not any(re.match(r"[-+.]?\d", unit) for unit in stated.values()) else None


def _cells(file: TextFile, numbers: list[int], lines: list[str], header: Header, lenient: bool) -> list[str]:
    """All cells, row after row."""
    delimiter, width = header.delimiter, header.width
    joined = (delimiter or "\n").join(lines)
    if '"' not in joined:
        if not delimiter:
            return [line.rstrip(",; \t") for line in lines]
        if delimiter == " " and all(len(line.split()) == width for line in lines):
            return joined.split()
        if delimiter != " " and all(line.count(delimiter) == width - 1 for line in lines):
            return joined.split(delimiter)
    cells, needed = [], max(header.places.values()) + 1
    for number, line in zip(numbers, lines, strict=True):
        row = _split(line, delimiter)
        if len(row) < (width if delimiter == " " else needed) or "".join(row[width:]).strip():
            if lenient:
                cells += [""] * width
                continue
            hint = "; with decimal commas, part the cells by semicolons" * (delimiter == "," and len(row) > width)
            raise file.error(f"{len(row)} values under {width} columns{hint}", number)
        cells += (row + [""] * width)[:width]
    return cells


def _settings(lines: list[str]) -> dict[str, str]:
    pairs = (re.fullmatch(r"([A-Za-z][\w ]*)[=:](.+)", line.strip('#,;|" \t')[:200]) for line in lines)
    return {plain_name(pair[1]): pair[2].strip(',;" \t') for pair in pairs if pair}


def _no_header(file: TextFile, required: Names) -> InputError:
    if not file.text.strip():
        return file.error("is empty")
    found = [
        (_place(_split_header(line, delimiter), required)[0], number)
        for number, line in enumerate(_top(file), 1)
        for delimiter in _DELIMITERS
    ]
    places, number = max(found, key=lambda each: len(each[0]))
    wanted = f"the table needs a header with the columns {', '.join(required)}"
    if not places:
        return file.error(wanted)
    return file.error(f"no column {', '.join(name for name in required if name not in places)}: {wanted}", number)
