"""The spacecraft's state at any time, from the tables."""

from typing import NamedTuple

from gpugeo.flags import GeoError
from gpugeo.geometry.arrays import Array, namespace
from gpugeo.geometry.ellipsoid import Ellipsoid
from gpugeo.geometry.light import SPEED_OF_LIGHT
from gpugeo.geometry.nadir import named_nadir_frame
from gpugeo.geometry.vector import Matrix, Vector
from gpugeo.spacecraft.attitude.base import AttitudeKnots
from gpugeo.swath.ephemeris import Ephemeris


class Pose(NamedTuple):
    """What a pixel needs to know of the moment at which it is seen. All is along the ITRF's axes.

    `body` is the rotation from the ITRF to the body, and `beta` the inertial velocity over the speed of light.
    The Sun and the Moon are apparent, in metres from the Earth's centre; the Moon is there only if a field needs it.
    """

    position: Vector
    body: Matrix
    beta: Vector
    sun: Vector
    moon: Vector | None


class Trajectory(NamedTuple):
    """Orbit and attitude over a block of scans, in the form that kernels take."""

    ephemeris: Ephemeris
    attitude: AttitudeKnots
    nadir: str
    ellipsoid: Ellipsoid


class State:
    """The spacecraft `offset` seconds after `time`. Vectors are along the ITRF's axes; the velocity is inertial."""

    def __init__(self, trajectory: Trajectory, time: Array, offset: Array) -> None:
        self.time, self.ellipsoid = time, trajectory.ellipsoid
        self.ephemeris = trajectory.ephemeris.at(time, offset)
        self.position, self.velocity = self.ephemeris.vector("position"), self.ephemeris.vector("velocity")
        self.nadir = named_nadir_frame(trajectory.nadir, self.position, self.velocity, self.ellipsoid)
        self.orientation = trajectory.attitude.at(time, offset, self.nadir, self.position, self.velocity)

    def pose(self, *, moon: bool) -> Pose:
        sun, beta = self.ephemeris.vector("sun"), self.velocity * (1 / SPEED_OF_LIGHT)
        return Pose(self.position, self.orientation.body, beta, sun, self.ephemeris.vector("moon") if moon else None)

    @property
    def error(self) -> Array:
        """`GeoError` bits."""
        xp = namespace(self.time)
        return xp.where(xp.isnan(self.time), int(GeoError.BAD_SCAN_TIME), self.ephemeris.error | self.orientation.error)

    @property
    def warning(self) -> Array:
        """`GeoWarning` bits."""
        xp = namespace(self.time)
        return xp.where(xp.isnan(self.time), 0, self.ephemeris.warning | self.orientation.warning)

    @property
    def kinks(self) -> Array:
        """The attitude's kinks so far (see `Orientation`), plus 1 for each change in the orbit's flags."""
        return self.ephemeris.changes + self.orientation.kinks
