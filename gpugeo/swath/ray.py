"""A line of sight, and what a kernel asks of the surface that it meets."""

from typing import NamedTuple, Protocol

from gpugeo.geometry.arrays import Array
from gpugeo.geometry.ellipsoid import Ellipsoid
from gpugeo.geometry.light import at_emission
from gpugeo.geometry.vector import Vector


class Ray(NamedTuple):
    """A line of sight in the ITRF as it stands when the pixel is seen. `direction` has unit length."""

    origin: Vector
    direction: Vector
    light_time: bool

    def point(self, distance: Array) -> Vector:
        """The place on the turning Earth from which light came `distance` metres along the ray."""
        point = self.origin + self.direction * distance
        return at_emission(point, distance) if self.light_time else point


class Hit(NamedTuple):
    """Where a ray meets the surface: NaN if it does not.

    `normal` is the ellipsoid's normal through the point, of length 1 to 1e8. `warning` holds `GeoWarning` bits.
    """

    point: Vector
    distance: Array
    normal: Vector
    height: Array
    warning: Array = 0


class SurfaceKnots(Protocol):
    """A surface in the form that kernels take: a named tuple of arrays and fixed settings."""

    @property
    def ellipsoid(self) -> Ellipsoid: ...

    def intersect(self, ray: Ray) -> Hit: ...
