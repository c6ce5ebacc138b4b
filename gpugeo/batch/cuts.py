"""Cutting a plan's scans into orbits, days or fixed lengths."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.time import TIME_TOLERANCE
from gpugeo.batch.nodes import ascending_nodes
from gpugeo.errors import InputError
from gpugeo.swath.plan import Plan

#: Ten years of five-minute granules, and as many again.
MAX_GRANULES = 2_500_000


class Cuts(NamedTuple):
    """Granule k has the scans from `edges[k]` up to `edges[k + 1]`, which start from `firsts[k]` to `lasts[k]`."""

    edges: NDArray[np.int64]
    firsts: NDArray[np.float64]
    lasts: NDArray[np.float64]


def cut(plan: Plan, granule: str | float, skips_gaps: bool = False) -> Cuts:
    """Give each scan to the granule in which it starts. A granule without scans is dropped."""
    scans = plan.scans
    if scans.listed is None:
        first, last = scans.span() or (scans.start, scans.start)
        places = np.ceil(
            (_boundaries(plan, granule, first, last, skips_gaps) - first - TIME_TOLERANCE / 2) / scans.period
        )
        edges = _edges(places, len(scans))
        return Cuts(edges, first + edges[:-1] * scans.period, first + (edges[1:] - 1) * scans.period)
    times = _ascending(scans.times())
    places = np.searchsorted(times, _boundaries(plan, granule, times[0], times[-1], skips_gaps) - TIME_TOLERANCE / 2)
    edges = _edges(places, len(scans))
    return Cuts(edges, times[edges[:-1]], times[edges[1:] - 1])


def _edges(places: NDArray[np.float64] | NDArray[np.intp], count: int) -> NDArray[np.int64]:
    return np.unique(np.concatenate([[0, count], np.clip(places, 0, count)]).astype(np.int64))


def _boundaries(plan: Plan, granule: str | float, first: float, last: float, skips_gaps: bool) -> NDArray[np.float64]:
    leap_seconds = plan.earth.leap_seconds
    if granule == "orbit":
        return ascending_nodes(plan.orbit, plan.earth, first, last, may_lack=skips_gaps)
    if isinstance(granule, str):
        days = leap_seconds.to_utc(np.array([first, last + TIME_TOLERANCE]))[0]
        return leap_seconds.to_tai(np.arange(days[0], days[1] + 1), 0.0)
    count = (last - first + TIME_TOLERANCE) // granule + 1
    if count > MAX_GRANULES:
        raise InputError(f"granules of {granule:g} s would number {count:,.0f}; the limit is {MAX_GRANULES:,}")
    return first + granule * np.arange(count)


def _ascending(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """Listed times, with those that are missing or out of order moved to their neighbours'."""
    valid = np.isfinite(times)
    if not valid.any():
        raise InputError("no scan can be located: none has a valid time")
    good, smooth = times[valid], np.full_like(times, np.nan)
    if len(good) > 2:  # a lone time far ahead would otherwise take all later scans into its granule
        ahead = np.append(good[:-1] > good[1:], False) & np.append(good[:-2] > good[2:], [False, False])
        good = np.where(ahead, np.nan, good)
    smooth[valid] = good
    smooth[0] = good[np.isfinite(good)][0]
    return np.fmax.accumulate(smooth)
