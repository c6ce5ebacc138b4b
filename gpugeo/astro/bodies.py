"""The Sun, Moon and planets as seen from the Earth's centre: apparent positions in the GCRF, in metres."""

import erfa
import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.hourly import hourly, six_hourly
from gpugeo.astro.time import julian_date
from gpugeo.geometry.light import ASTRONOMICAL_UNIT
from gpugeo.geometry.vector import Vector

#: The planets that ERFA has series for, with their numbers there.
PLANETS = {"mercury": 1, "venus": 2, "mars": 4, "jupiter": 5, "saturn": 6, "uranus": 7, "neptune": 8}


def apparent(state: NDArray[np.void]) -> NDArray[np.float64]:
    """Where a body appears, in metres, from ERFA's record of its position and velocity relative to the Earth.

    Light time and annual aberration together move it back along its relative velocity.
    """
    delay = np.linalg.norm(state["p"], axis=-1, keepdims=True) / erfa.DC
    return (state["p"] - state["v"] * delay) * ASTRONOMICAL_UNIT


def sun(times: NDArray[np.float64]) -> Vector:
    """The apparent Sun at a one-dimensional array of finite times."""
    return Vector.unstacked(six_hourly(_sun, times))


def _sun(times: NDArray[np.float64]) -> NDArray[np.float64]:
    return -apparent(erfa.ufunc.epv00(*julian_date(times))[0])


def moon(times: NDArray[np.float64]) -> Vector:
    """The apparent Moon at a one-dimensional array of finite times, by Meeus's series (18 arcseconds at worst)."""
    return Vector.unstacked(hourly(lambda knots: apparent(erfa.ufunc.moon98(*julian_date(knots))), times))


def planet(name: str, times: NDArray[np.float64]) -> Vector:
    """One of `PLANETS`, apparent, at a one-dimensional array of finite times, by the series of Simon and others."""

    def series(knots: NDArray[np.float64]) -> NDArray[np.float64]:
        date = julian_date(knots)
        return apparent(erfa.ufunc.pvmpv(erfa.ufunc.plan94(*date, PLANETS[name])[0], erfa.ufunc.epv00(*date)[0]))

    return Vector.unstacked(hourly(series, times))


def earth(times: NDArray[np.float64]) -> tuple[Vector, Vector]:
    """The Earth's position from the Sun in metres, and its barycentric velocity over the speed of light."""

    def series(knots: NDArray[np.float64]) -> NDArray[np.float64]:
        heliocentric, barycentric, _ = erfa.ufunc.epv00(*julian_date(knots))
        return np.stack([heliocentric["p"] * ASTRONOMICAL_UNIT, barycentric["v"] / erfa.DC], axis=1)

    from_sun, beta = hourly(series, times).swapaxes(0, 1)
    return Vector.unstacked(from_sun), Vector.unstacked(beta)
