"""Tables of control points: pixels of an image, each with the place that it shows."""

import warnings
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.errors import GeolocationWarning, unknown
from gpugeo.formats.heights.given import fill_values
from gpugeo.formats.text.csv_table import read_csv
from gpugeo.formats.text.header import ANGLE_UNITS, LENGTH_UNITS
from gpugeo.geometry.arrays import Floats
from gpugeo.instruments.instrument import SwathModel
from gpugeo.text_file import FilePath, read_text

_DEGREES = ANGLE_UNITS | dict.fromkeys(("degrees_north", "degrees_east"), 1.0)
_REQUIRED = {"pixel": ("column", "col", "sample"), "latitude": ("lat",), "longitude": ("lon", "long", "lng")}
_OPTIONAL = {"scan": (), "row": ("line", "scan_line"), "swath": (), "height": ("altitude", "elevation")}
_LAST_ROW = 1e8


class ControlPoints(NamedTuple):
    """Rows and pixels of one swath, counted from 0 and perhaps fractional, with degrees and perhaps metres."""

    row: Floats
    pixel: Floats
    latitude: Floats
    longitude: Floats
    height: Floats | None


def read_control_points(
    path: FilePath, swaths: dict[str, SwathModel], others: Collection[str] = ()
) -> dict[str, ControlPoints]:
    """The points of each swath. The table needs a column `swath` unless there is only one.

    A position that is empty, or has no height where others do, is NaN. The swaths of `others` are left out on purpose.
    """
    table = read_csv(read_text(path), _REQUIRED, _OPTIONAL)
    if "scan" not in table and "row" not in table:
        raise table.file.error("no column scan: the table needs the columns scan, pixel, latitude and longitude")
    if "swath" not in table and len(swaths) > 1:
        raise table.file.error(
            f"which swath are these points of? Add a column swath, or choose one of {', '.join(swaths)} with --swath"
        )
    names = np.array(table.texts("swath") if "swath" in table else [*swaths] * len(table))
    if not np.isin(names, [*swaths]).any():
        raise table.error(unknown("swath", str(names[0]), swaths), 0)
    if len(lost := np.flatnonzero(~np.isin(names, [*swaths, *others]))):
        _warn(
            table.error(unknown("swath", str(names[lost[0]]), dict.fromkeys([*swaths, *others])), int(lost[0])),
            len(lost),
        )
    latitude, longitude = (table.quantity(name, _DEGREES, "deg", missing=True) for name in ("latitude", "longitude"))
    table.require(~(np.abs(latitude) > 90), "latitude", "is not from -90 to 90")
    table.require(~(np.abs(longitude) > 360), "longitude", "is not from -360 to 360")
    height = table.quantity("height", LENGTH_UNITS, "m", missing=True) if "height" in table else None
    if height is not None:
        lacking = np.isnan(height) | fill_values(height)
        table.require(lacking | (np.abs(height) < 1e5), "height", "is not within 100 km of the ellipsoid")
        if len(lost := np.flatnonzero(lacking & np.isfinite(latitude + longitude))):
            _warn(table.error("the height is empty or a fill value", int(lost[0])), len(lost))
        latitude, height = np.where(lacking, np.nan, latitude), np.where(lacking, 0.0, height)
    column, found = "row" if "row" in table else "scan", {}
    lines, pixels = table.numbers(column), table.numbers("pixel")
    for name, swath in swaths.items():
        own: NDArray[np.bool_] = names == name
        detectors, width = swath.shape(1)
        rows = lines / swath.every if column == "scan" and detectors == 1 else lines
        table.require(~own | ((rows >= -0.5) & (rows < _LAST_ROW)), column, "is not a number of a scan, counted from 0")
        table.require(~own | (np.abs(pixels - (width - 1) / 2) <= width / 2), "pixel", f"is not from 0 to {width - 1}")
        if own.any():
            heights = None if height is None else height[own]
            found[name] = ControlPoints(rows[own], pixels[own], latitude[own], longitude[own], heights)
    return found


def _warn(cause: Exception, count: int) -> None:
    warnings.warn(f"left out {count:,} point(s): {cause}", GeolocationWarning, stacklevel=3)
