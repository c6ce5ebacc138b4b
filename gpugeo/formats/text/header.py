"""The header of a user's table, which is found by the names of its columns.

It may follow a title, and its columns may come in any order and letter case. Cells are parted by commas, semicolons,
tabs, bars or spaces. A unit may follow a name (`x [km]`, `x (km)`, `x_km`).
"""

import csv
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gpugeo.astro.time import SCALES
from gpugeo.astro.time_units import NAMED_COUNTS
from gpugeo.errors import InputError
from gpugeo.text_file import TextFile, is_content

#: Columns by name, each with the other names that it may have. Case, spaces and underscores do not count.
Names = Mapping[str, Sequence[str]]

#: Other names of a column of times.
TIME_NAMES = ("utc", "epoch", "datetime", "timestamp", "scantime", "date", "t")
#: Spellings of units, each with its size in degrees, metres, m/s or seconds.
ANGLE_UNITS = dict.fromkeys(("deg", "degree", "degrees", "\u00b0"), 1.0) | {"arcsec": 1 / 3600, "mrad": 0.18 / np.pi}
ANGLE_UNITS |= dict.fromkeys(("rad", "radian", "radians"), 180 / np.pi)
ANGLE_UNITS |= dict.fromkeys(("arc_second", "arcsecond", "arcseconds"), 1 / 3600) | {"arcmin": 1 / 60, "mdeg": 1e-3}
ANGLE_UNITS |= dict.fromkeys(("urad", "\u00b5rad"), 0.18e-3 / np.pi)
LENGTH_UNITS = dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0)
LENGTH_UNITS |= dict.fromkeys(("km", "kilometre", "kilometres", "kilometer", "kilometers"), 1e3)
SPEED_UNITS = {
    unit + per: LENGTH_UNITS[unit]
    for unit in ("m", "km")
    for per in ("/s", "/sec", " s-1", " s^-1", " / s", " s", "ps")
}
DURATION_UNITS = dict.fromkeys(("s", "sec", "second", "seconds"), 1.0) | {"us": 1e-6}
DURATION_UNITS |= dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3)

UNITS = {*ANGLE_UNITS, *LENGTH_UNITS, *SPEED_UNITS, *DURATION_UNITS, *map(str.lower, (*SCALES, *NAMED_COUNTS))}
_DELIMITERS = ("\t", ";", ",", "|", " ")
_HEADER_LINES = 200


class Header(NamedTuple):
    """A header's line and delimiter, how many cells it has, and the places and units of the wanted columns."""

    line: int
    delimiter: str
    width: int
    places: dict[str, int]
    units: dict[str, str]
    required: tuple[str, ...]


def plain_name(name: str) -> str:
    """A name without what does not count in it."""
    return re.sub(r"[\s_\"']", "", name.lower())


def find_header(file: TextFile, required: Names, optional: Names | None = None) -> Header | None:
    """The first line that names all required columns, or else the last such comment before the data."""
    commented = None
    for number, line in enumerate(top_lines(file), 1):
        delimiters = [each for each in _DELIMITERS if each in line.strip()]
        single = (
            not delimiters or " since " in line or (delimiters == [" "] and any(unit for _, unit in _readings(line)))
        )
        for delimiter in delimiters + [""] * single:  # "" for a single column
            cells = _split_header(line if is_content(line) else line.lstrip("# "), delimiter)
            places, units, twice = place_columns(cells, {**required, **(optional or {})})
            # Words parted by spaces may well be a title, unless most of them are names.
            if required.keys() <= places.keys() and (delimiter != " " or len(places) >= max(2, len(cells) / 3)):
                if twice:
                    raise file.error(f"two columns are named {twice[0]}", number)
                if is_content(line):
                    return Header(number, delimiter, len(cells), places, units, tuple(required))
                commented = Header(number, delimiter, len(cells), places, units, tuple(required))
                break
    return commented


def top_lines(file: TextFile) -> list[str]:
    """The lines among which a header may stand."""
    return [line[:4096] for line in file.top.split("\n", _HEADER_LINES)[:_HEADER_LINES]]


def split_cells(line: str, delimiter: str) -> list[str]:
    if not delimiter:
        return [line.strip(' \t",;')]
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _split_header(line: str, delimiter: str) -> list[str]:
    return re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line) if delimiter == " " else split_cells(line, delimiter)


def _readings(cell: str) -> list[tuple[str, str]]:
    """The ways to take a cell of a header as a name and a unit."""
    if bracketed := re.fullmatch(r"([^(\[]*)[(\[]([^)\]]*)[)\]]\s*", cell):
        return [(plain_name(bracketed[1]), bracketed[2].strip())]
    words = re.split(r"[\s_]+", cell.strip().lower())
    cuts = [("".join(words[:cut]), " ".join(words[cut:])) for cut in range(max(len(words) - 2, 0), len(words))]
    with_unit = [(name or "time", unit) for name, unit in cuts if unit in UNITS and (name or _is_clock(unit))]
    return [(plain_name(cell), ""), *with_unit]


def _is_clock(unit: str) -> bool:
    return unit.upper() in (*SCALES, *NAMED_COUNTS)


def place_columns(cells: list[str], names: Names) -> tuple[dict[str, int], dict[str, str], list[str]]:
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


def no_header(file: TextFile, required: Names) -> InputError:
    """The error for a file in which `find_header` finds none."""
    if not file.top.strip():
        return file.error("is empty")
    found = [
        (place_columns(_split_header(line, delimiter), required)[0], number)
        for number, line in enumerate(top_lines(file), 1)
        for delimiter in _DELIMITERS
    ]
    places, number = max(found, key=lambda each: len(each[0]))
    wanted = f"the table needs a header with the columns {', '.join(required)}"
    if not places:
        return file.error(wanted)
    return file.error(f"no column {', '.join(name for name in required if name not in places)}: {wanted}", number)
