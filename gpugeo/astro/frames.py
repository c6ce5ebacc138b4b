"""From the frames that orbits come in to the Earth-fixed frame, by the IERS 2010 conventions (IAU 2006/2000A)."""

from functools import cached_property

import erfa
import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.hourly import six_hourly
from gpugeo.astro.time import EPOCH_JD, julian_date
from gpugeo.errors import check_choice
from gpugeo.geometry.nadir import EARTH_ROTATION_RATE
from gpugeo.geometry.vector import Matrix, Vector

#: TOD is the true equator and equinox of date; TEME is SGP4's true equator and mean equinox.
FRAMES = ("ITRF", "GCRF", "EME2000", "TOD", "TEME")


def _precession_nutation(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each time: the celestial pole's X and Y, the CIO locator s, and the equation of the origins."""
    date = julian_date(times)
    matrix = erfa.pnm06a(*date)
    x, y = erfa.bpn2xy(matrix)
    locator = erfa.s06(*date, x, y)
    return np.stack([x, y, locator, erfa.eors(matrix, locator)], axis=-1)


class EarthRotation:
    """How the Earth stands at each of a one-dimensional array of finite times."""

    def __init__(self, times: NDArray[np.float64], earth: EarthOrientation) -> None:
        self.times, self.earth = times, earth

    @cached_property
    def _ut1(self) -> tuple[NDArray[np.float64], ...]:
        return julian_date(self.times, self.earth.ut1_minus_tai(self.times))

    @cached_property
    def _slow(self) -> NDArray[np.float64]:
        return six_hourly(_precession_nutation, self.times).T

    @cached_property
    def _polar_motion(self) -> NDArray[np.float64]:
        return erfa.ufunc.pom00(*self.earth.pole(self.times), erfa.ufunc.sp00(*self._ut1))

    @cached_property
    def _from_gcrf(self) -> NDArray[np.float64]:
        return erfa.ufunc.c2tcio(erfa.ufunc.c2ixys(*self._slow[:3]), erfa.ufunc.era00(*self._ut1), self._polar_motion)

    @property
    def apparent_sidereal_angle(self) -> NDArray[np.float64]:
        """Greenwich apparent sidereal time in radians, in [0, 2 pi)."""
        return erfa.ufunc.anp(erfa.ufunc.era00(*self._ut1) - self._slow[3])

    def to_earth_fixed(self, frame: str) -> Matrix:
        """The rotation from one of `FRAMES` to the ITRF."""
        check_choice("frame", frame, FRAMES)
        if frame == "ITRF":
            matrix = np.broadcast_to(np.eye(3), (len(self.times), 3, 3))
        elif frame == "GCRF":
            matrix = self._from_gcrf
        elif frame == "EME2000":
            matrix = erfa.ufunc.rxr(self._from_gcrf, erfa.bp06(EPOCH_JD, 0.5)[0].T)
        else:
            angle = self.apparent_sidereal_angle if frame == "TOD" else erfa.ufunc.gmst82(*self._ut1)
            matrix = erfa.ufunc.c2teqx(np.eye(3), angle, self._polar_motion)
        return Matrix.unstacked(matrix)

    def corotation(self, position: Vector) -> Vector:
        """Inertial minus Earth-fixed velocity at an ITRF position, about the true pole."""
        x, y = self.earth.pole(self.times)  # their squares are under 1e-11
        return Vector(x, -y, 1.0).cross(position) * EARTH_ROTATION_RATE

    def earth_fixed_state(self, frame: str, position: Vector, velocity: Vector) -> tuple[Vector, Vector]:
        """The ITRF position, and the inertial velocity along the ITRF's axes, of a state in one of `FRAMES`."""
        if frame == "ITRF":
            return position, velocity + self.corotation(position)
        rotation = self.to_earth_fixed(frame)
        return rotation.apply(position), rotation.apply(velocity)
