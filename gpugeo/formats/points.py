"""Points on the Earth as users give them, and their overpasses as CSV."""

import csv
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TextIO

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import format_utc
from gpugeo.backends.host import to_host
from gpugeo.errors import GeolocationWarning, InputError
from gpugeo.formats.text.header import ANGLE_UNITS
from gpugeo.formats.text.labelled import as_table, has_columns, has_names, stated_unit
from gpugeo.text_file import quoted

_PLACE = {"latitude": ("lat", "lats"), "longitude": ("lon", "long", "lng", "lons")}
_NAMES = dict.fromkeys(("name", "point", "station", "site", "id", "label", "station_name", "station_id", "index"), ())
_CF_DEGREES = {
    name: {f"{degree}{way}": 1.0 for degree in ("degree", "degrees", "deg", "\u00b0") for way in ways}
    for name, ways in (
        ("latitude", ("_north", " north", "_n", " n", "n")),
        ("longitude", ("_east", " east", "_e", " e", "e")),
    )
}
_LONGEST_NAME = 200
_ROWS_AT_ONCE = 65536


class Points(NamedTuple):
    """Geodetic degrees, and a name for each point: text, or else its index."""

    latitude: NDArray[np.float64]
    longitude: NDArray[np.float64]
    names: NDArray[Any]


def as_points(given: Any) -> Points:
    """Points from one (latitude, longitude), rows of them, a mapping from names to them, or a table.

    Labels are followed where there are any, so a table may have its longitude first.
    """
    if isinstance(given, str | os.PathLike) or (has_columns(given, _PLACE) and not _names_places(given)):
        return read_points(given)
    if isinstance(given, Mapping) and not hasattr(given, "coords"):
        given = {name: _pair(place) for name, place in given.items()}
    elif type(given) in (list, tuple):
        given = [_pair(place) for place in given]
    elif has_names(given):
        message = "the points have labels, but none is latitude or longitude: they are taken in that order"
        warnings.warn(message, GeolocationWarning, stacklevel=2)
    try:
        rows = np.atleast_2d(to_host(list(given.values()) if isinstance(given, Mapping) else given)).astype(float)
    except (TypeError, ValueError):
        rows = np.empty(0)
    if rows.shape[1:] != (2,) or not len(rows):
        raise InputError("points must be one or more pairs of a latitude and a longitude")
    if unit := stated_unit(given):
        rows = np.transpose(read_points({f"{name} [{unit}]": rows[:, at] for at, name in enumerate(_PLACE)})[:2])
    names = np.array([str(name) for name in given]) if isinstance(given, Mapping) else np.arange(len(rows))
    for name, values, limit in (("latitude", rows[:, 0], 90), ("longitude", rows[:, 1], 360)):
        if not (valid := np.abs(values) <= limit).all():
            wrong = valid.argmin()
            raise InputError(f"point {names[wrong]}: the {name} {values[wrong]:g} is not from -{limit} to {limit}")
    return Points(rows[:, 0], rows[:, 1], names)


def _names_places(given: Any) -> bool:
    """Whether a mapping only happens to have a point that is called like one of the two columns."""
    return type(given) is dict and not all(has_columns(given, {name: _PLACE[name]}) for name in _PLACE)


def _pair(place: Any) -> Any:
    """One point as its latitude and longitude, if it has labels."""
    return np.ravel(read_points(place)[:2]) if has_columns(place, _PLACE) else place


def parse_points(texts: Sequence[str]) -> Points:
    """Points from texts like `71.3,-156.8`."""
    rows = []
    for text in texts:
        try:
            latitude, longitude = map(float, text.split(","))
        except ValueError:
            raise InputError(f"the point {quoted(text)} is not LAT,LON in degrees, as in 71.3,-156.8") from None
        rows.append((latitude, longitude))
    return as_points(rows)


def read_points(source: Any) -> Points:
    """Read a file, or a table in memory, with the columns latitude and longitude, and perhaps name."""
    table = as_table(source, _PLACE, _NAMES)
    latitude, longitude = (table.quantity(name, ANGLE_UNITS | _CF_DEGREES[name], "deg") for name in _PLACE)
    table.require(np.abs(latitude) <= 90, "latitude", "is not from -90 to 90")
    table.require(np.abs(longitude) <= 360, "longitude", "is not from -360 to 360")
    column = next((name for name in _NAMES if name in table), None)
    if column is None:
        for line in [line for line in table.empty if table.lines[0] < line < table.lines[-1]][:1]:
            message = f"{table.file.path}, line {line}: is empty, and is not counted as the points are numbered"
            warnings.warn(message, GeolocationWarning, stacklevel=2)
        return Points(latitude, longitude, np.arange(len(table)))
    names = [name or str(index) for index, name in enumerate(table.texts(column))]
    table.require(np.array([len(name) <= _LONGEST_NAME for name in names]), column, "is too long for a name")
    table.file.warn_of_code_page(names)
    return Points(latitude, longitude, np.array(names))


def text_cell(text: str) -> str:
    """Text that neither a spreadsheet nor a terminal acts on.

    >>> text_cell("=1+1"), text_cell("Barrow")
    ("'=1+1", 'Barrow')
    """
    text = "".join(character if character.isprintable() else " " for character in text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_overpasses(found: NDArray[np.void], stream: TextIO, leap_seconds: LeapSeconds) -> None:
    """Write what `find` returns."""
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow((found.dtype.names or ())[:-1])
    for first in range(0, len(found), _ROWS_AT_ONCE):
        rows = found[first : first + _ROWS_AT_ONCE]
        for (point, swath, _, *numbers, tai), time in zip(rows.tolist(), rows["time"].astype(str), strict=True):
            utc = format_utc(tai, leap_seconds) if time.endswith("23:59:59.999999") else f"{time}Z"
            figures = (f"{round(number, 5) + 0.0:.5f}" for number in numbers)
            writer.writerow([text_cell(str(point)), text_cell(swath), utc, *figures])
