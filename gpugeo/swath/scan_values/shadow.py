"""When the spacecraft last entered the Earth's shadow, by a search along its orbit."""

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.leap_seconds import DAY
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.spacecraft.orbit.base import Orbit
from gpugeo.spacecraft.orbit.kepler import EARTH_GM
from gpugeo.swath.ephemeris import CELL, Ephemeris, cells_of

#: Seconds between the times tried. A shorter eclipse may be missed.
_STEP = CELL / 32
#: Orbits to look back: more than one, since the entry comes later each time as the eclipses shrink.
_ORBITS = 1.25

SHADOW_ATTRIBUTES = {
    "long_name": "time since the Sun's centre last went behind the ellipsoid",
    "units": "s",
    "comment": "NaN if the last orbit had no eclipse, or if the ephemeris does not reach back to it without a gap.",
}


def time_since_shadow_entry(orbit: Orbit, earth: EarthOrientation, times: NDArray[np.float64]) -> NDArray[np.float64]:
    """Seconds since the Sun's centre last went behind WGS 84, to 0.1 ms, or NaN; see `SHADOW_ATTRIBUTES`."""
    now = Ephemeris.tabulate(orbit, earth, cells_of(times, (0.0, 0.0))).at(times, 0.0)
    inverse_axis = 2.0 / now.vector("position").norm() - now.vector("velocity").norm() ** 2 / EARTH_GM
    reach = np.minimum(_ORBITS * 2 * np.pi / np.sqrt(EARTH_GM * np.abs(inverse_axis) ** 3), 7 * DAY)
    cells = cells_of(times, (-np.nanmax(reach, initial=0.0) - _STEP, _STEP))
    ephemeris = Ephemeris.tabulate(orbit, earth, cells)

    def look(when: NDArray[np.float64]) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Whether the Sun is hidden, and whether that is known."""
        point = ephemeris.at(when, 0.0)
        position = point.vector("position")
        return np.isfinite(WGS84.intersect(position, (point.vector("sun") - position).unit())), np.isfinite(position.x)

    grid = (cells[:, :1] + np.arange(0.0, CELL, _STEP)).ravel()
    dark, known = look(grid)
    joined = known[:-1] & known[1:] & (np.diff(grid) == _STEP)
    entries = grid[1:][joined & dark[1:] & ~dark[:-1]]
    for halving in range(1, 17):
        earlier = entries - _STEP / 2**halving
        entries = np.where(look(earlier)[0], earlier, entries)

    def latest(events: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.concatenate([[-np.inf], events])[np.searchsorted(events, times, side="right")]

    entry = latest(entries)
    return np.where((times - entry <= reach) & (entry >= latest(grid[1:][~joined])), times - entry, np.nan)
