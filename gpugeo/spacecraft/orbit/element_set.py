"""One set of mean elements, and what SGP4 makes of it."""

import math
from typing import Any, NamedTuple

import numpy as np
from sgp4.api import WGS72, Satrec

from gpugeo.astro.leap_seconds import DAY
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.vector import Vector

#: Days from SGP4's epoch, 1949-12-31, to 2000-01-01.
_SGP4_DAYS = 18263
#: Seconds from an epoch at which SGP4 is tried. Once it fails for drag, it does so for over 1.5 times as long.
_TRIALS = 600.0 * 1.5 ** np.arange(40)
#: Degrees before the ascending node within which an epoch is meant to be at the node.
_AT_NODE = 1.0


class MeanElements(NamedTuple):
    """An element set as an OMM gives it: revolutions a day, degrees, and the drag term in 1 / Earth radii."""

    epoch: str
    mean_motion: float
    eccentricity: float
    inclination: float
    ra_of_asc_node: float
    arg_of_pericenter: float
    mean_anomaly: float
    bstar: float


#: The two lines of a TLE, or the values of an OMM.
ElementSet = tuple[str, str] | MeanElements


def record_of(elements: ElementSet, days: float) -> Satrec:
    """SGP4's record, given the epoch in days of UTC from 2000. Only high orbits use that, for the Sun and Moon."""
    if not isinstance(elements, MeanElements):
        return Satrec.twoline2rv(*elements)
    _, motion, eccentricity, *angles, drag = elements
    inclination, node, perigee, anomaly = map(math.radians, angles)
    shape = eccentricity, perigee, inclination, anomaly, motion * math.tau / 1440, node
    record = Satrec()
    record.sgp4init(WGS72, "i", 0, _SGP4_DAYS + days, drag, 0.0, 0.0, *shape)
    return record


def without_epoch(elements: ElementSet) -> Any:
    """What two sets share if one was copied from the other to a new epoch."""
    return elements[1:-1] if isinstance(elements, MeanElements) else elements[1][8:63]


def propagate(record: Satrec, seconds: Floats) -> tuple[Any, Floats, Floats]:
    """SGP4's error codes, and TEME positions and velocities in km and km/s, some seconds after the epoch."""
    return record.sgp4_array(np.full_like(seconds, record.jdsatepoch), record.jdsatepochF + seconds / DAY)


def first_failure(record: Satrec, limit: float) -> float:
    """Seconds from the epoch to SGP4's first error on the way to `limit`, which may be negative; or else infinity.

    Beyond a decay, SGP4's polynomial for the drag changes sign, and the satellite rises again without an error.
    """
    trials = np.copysign(_TRIALS[: np.searchsorted(_TRIALS, abs(limit)) + 1], limit)
    failed = trials[propagate(record, trials)[0] != 0]
    if not len(failed):
        return math.copysign(math.inf, limit)
    seconds = np.linspace(0.0, failed[0], min(int(abs(failed[0]) / 20) + 2, 50_000))
    return float(seconds[np.argmax(propagate(record, seconds)[0] != 0)])


def nodes_passed(record: Satrec, seconds: Floats) -> Floats:
    """How many ascending nodes lie between the epoch and some seconds later: negative before it, NaN if SGP4 fails."""
    seconds = np.append(seconds, 0.0)
    _, position, velocity = propagate(record, seconds)
    (x, y, z), (east, north, _) = position.T, Vector(*position.T).cross(Vector(*velocity.T))
    # The argument of latitude: the node lies along (-north, east, 0), and z is its sine but for the inclination's.
    across = np.hypot(east, north) * z / max(math.sin(record.inclo), 1e-9)
    turn = np.arctan2(across, y * east - x * north) / math.tau % 1.0
    mean = (record.argpo + record.mo + (record.argpdot + record.mdot) * seconds / 60) / math.tau
    whole = np.round(mean - turn)
    return whole[:-1] - whole[-1] - (turn[-1] > 1 - _AT_NODE / 360)


def nodes_passed_by_many(record: Satrec, seconds: Floats) -> Floats:
    """`nodes_passed` for many times close together, from the times of the nodes, which are found to under 0.1 ms."""
    step = min(math.tau / record.no_kozai * 60 / 8, 600.0)
    grid = step * np.arange(seconds.min() // step, seconds.max() // step + 2)
    counts = nodes_passed(record, grid)
    earliest = grid[:-1][np.diff(counts) > 0]
    nodes = earliest + step / 2
    for _ in range(4):  # Newton's method, on the height above the equator's plane
        _, position, velocity = propagate(record, nodes)
        nodes = np.clip(nodes - position[:, 2] / np.maximum(velocity[:, 2], 1e-12), earliest, earliest + step)
    if (seconds[1:] >= seconds[:-1]).all():  # as scans mostly are; then it is enough to look up the few nodes
        passed = np.diff(np.searchsorted(seconds, nodes, side="right"), prepend=0, append=len(seconds))
        return np.repeat(counts[0] + np.arange(len(passed)), passed)
    return counts[0] + np.searchsorted(nodes, seconds)
