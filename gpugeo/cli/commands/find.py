"""`gpugeo find`."""

import sys
from pathlib import Path
from typing import Annotated

from gpugeo.analysis.find import FindOptions, find_points
from gpugeo.cli.arguments import InstrumentName, Option, OrbitFile
from gpugeo.errors import InputError
from gpugeo.formats.points import parse_points, read_points, write_overpasses
from gpugeo.job.options.span import Span


def command(
    instrument: InstrumentName,
    orbit: OrbitFile,
    span: Span,
    *,
    point: Annotated[
        list[str] | None, Option("--point", metavar="LAT,LON", help="A point in degrees. May be repeated.")
    ] = None,
    points: Annotated[
        Path | None, Option("--points", metavar="FILE.csv", help="A table of latitude, longitude and name.")
    ] = None,
    options: FindOptions,
) -> None:
    """List every overpass of some points, as CSV: when, and by which scan and pixel, each is seen.

    \b
    Example:
      gpugeo find --instrument ssmis --orbit f17.tle --start 2024-06-18 --end 2024-06-19 --point 71.3,-156.8
    """
    if bool(point) == (points is not None):
        raise InputError("give either --point LAT,LON or --points FILE.csv")
    wanted = parse_points(point or []) if points is None else read_points(points)
    found = find_points(instrument, orbit, wanted, span, options)
    write_overpasses(found, sys.stdout, options.load_earth().leap_seconds)
