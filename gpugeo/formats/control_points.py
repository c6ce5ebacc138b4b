"""Tables of control points: pixels of an image, each with the place that it shows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.errors import unknown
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


def read_control_points(path: FilePath, swaths: dict[str, SwathModel]) -> dict[str, ControlPoints]:
    """The points of each swath. The table needs a column `swath` unless there is only one. Empty positions are NaN."""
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
    latitude, longitude = (table.quantity(name, _DEGREES, "deg", missing=True) for name in ("latitude", "longitude"))
    table.require(~(np.abs(latitude) > 90), "latitude", "is not from -90 to 90")
    table.require(~(np.abs(longitude) > 360), "longitude", "is not from -360 to 360")
    height = table.quantity("height", LENGTH_UNITS, "m") if "height" in table else None
    if height is not None:
        table.require(np.abs(height) < 1e5, "height", "is not within 100 km of the ellipsoid")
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
