"""Every overpass of some points."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpugeo.analysis.inverse.search import Search, warn_of_flags
from gpugeo.astro.leap_seconds import DAY
from gpugeo.astro.time import Time, to_datetime64
from gpugeo.errors import InputError, check_choice
from gpugeo.formats.orbit.reader import OrbitSource
from gpugeo.formats.points import Points, as_points
from gpugeo.instruments.instrument import Instrument
from gpugeo.job.inputs import Options
from gpugeo.job.options.group import OptionSpec, option, split_options, without
from gpugeo.job.options.span import Span
from gpugeo.job.prepare import prepare_plan
from gpugeo.text_file import FilePath

#: Options of a run that have no bearing on where its rays go, and those that neither a search nor a fit follows.
UNUSED_OPTIONS = (
    *("fields", "dtype", "resolution", "status", "attitude_limit", "shadow_search", "swaths", "scan_groups"),
    *("dem", "dem_variable", "dem_floor", "dem_fill", "geoid", "refraction", "spin_axis", "misalignment"),
)
#: The most years of scans in one search: more than any satellite has flown.
MAX_YEARS = 50


@dataclass(frozen=True, kw_only=True)
class FindOptions(Options):
    """The options of a run that say where its rays go."""

    height: Any = option(None, "The points' height above the ellipsoid.", float, "METRES")
    swath: str | None = option(None, "Search only these swaths. Default: all.", metavar="A,B")

    @classmethod
    def specs(cls) -> dict[str, OptionSpec]:
        return without(super().specs(), UNUSED_OPTIONS)


def find(
    instrument: Instrument | FilePath,
    orbit: OrbitSource,
    points: ArrayLike | Mapping[str, ArrayLike] | FilePath,
    start: Time | None = None,
    end: Time | None = None,
    **options: Any,
) -> NDArray[np.void]:
    """Find every overpass of some points, without locating the scans in between.

    Parameters
    ----------
    instrument, orbit, start, end
        As for `geolocate`.
    points
        Degrees: one (latitude, longitude), rows of them, a mapping from names to them, a DataFrame or Dataset with
        the columns latitude and longitude, or the path of a CSV table.
    options
        `scans` in place of `end`; `height` in metres, for all points or one for each; `swath`; and the other options
        of `gpugeo find`, with underscores for hyphens.

    Returns
    -------
    A structured array with one row an overpass, by point and time. `point` is the point's name, or else its index.
    `time` is UTC when it is seen, and `time_tai` the same in seconds. `scan` and `pixel` are fractional: a scan of that
    number, starting between the real ones, would see the point with that pixel. `swath` and `sensor_zenith` follow.
    With several detectors, each real scan that sees the point has a row, and a further column `row` is the image's.
    """
    span, settings = split_options(options | {"start": start, "end": end}, Span, FindOptions)
    return find_points(instrument, orbit, as_points(points), span, settings)


def find_points(
    instrument: Instrument | FilePath, orbit: OrbitSource, points: Points, span: Span, options: FindOptions
) -> NDArray[np.void]:
    """`find`, with its arguments resolved."""
    plan = prepare_plan(instrument, orbit, span, options)
    if (years := len(plan.scans) * plan.instrument.scan_period / (365.25 * DAY)) > MAX_YEARS:
        raise InputError(
            f"the scans take {years:.1f} years, but the limit for one search is {MAX_YEARS}; split the span"
        )
    swaths = dict(plan.instrument.swaths)
    if options.swath is not None:
        names = [name.strip() for name in options.swath.split(",")] if isinstance(options.swath, str) else options.swath
        for name in names:
            check_choice("swath", name, swaths)
        swaths = {name: swaths[name] for name in names}
        plan = replace(plan, instrument=replace(plan.instrument, swaths=swaths))
    heights = getattr(plan.surface, "heights", np.zeros(()))
    if isinstance(heights, Mapping) or heights.shape not in ((), points.latitude.shape) or np.isnan(heights).any():
        raise InputError(f"height must be one number, or one for each of the {len(points.names):,} points")
    positions = plan.surface.ellipsoid.to_cartesian(points.latitude, points.longitude, heights).stacked()
    rows = Search(plan, positions).run()
    warn_of_flags(rows)
    columns = {
        "point": points.names[rows["point"]],
        "swath": np.array(list(swaths))[rows["swath"]],
        "time": to_datetime64(rows["time"], plan.earth.leap_seconds),
        "scan": rows["scan"],
        "pixel": rows["pixel"],
        "sensor_zenith": rows["zenith"],
        "row": rows["row"],
        "time_tai": rows["time"],
    }
    if all(swath.scan.detectors == 1 for swath in swaths.values()):
        del columns["row"]
    found = np.empty(len(rows), [(name, values.dtype) for name, values in columns.items()])
    for name, values in columns.items():
        found[name] = values
    return found
