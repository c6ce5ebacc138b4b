"""The Earth's figure: geodetic coordinates, and where a ray meets it."""

import math
from dataclasses import dataclass

from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Array, namespace, only_where, reciprocal
from gpugeo.geometry.horizon import Horizon
from gpugeo.geometry.trig import sin_cos_degrees
from gpugeo.geometry.vector import Vector


@dataclass(frozen=True)
class Ellipsoid:
    """An oblate ellipsoid of revolution about the z axis.

    Parameters
    ----------
    name
        A label for outputs.
    semimajor_axis
        Equatorial radius in metres.
    flattening
        (equatorial - polar radius) / equatorial radius; 0 for a sphere.

    >>> round(WGS84.semiminor_axis, 3)
    6356752.314
    """

    name: str
    semimajor_axis: float
    flattening: float

    def __post_init__(self) -> None:
        if not 0 < self.semimajor_axis < math.inf:
            raise InputError(f"ellipsoid {self.name}: the semimajor axis must be positive, not {self.semimajor_axis}")
        if not 0 <= self.flattening < 1:
            raise InputError(f"ellipsoid {self.name}: the flattening must be in [0, 1), not {self.flattening}")

    @property
    def semiminor_axis(self) -> float:
        """Polar radius in metres."""
        return self.semimajor_axis * (1 - self.flattening)

    @property
    def eccentricity_squared(self) -> float:
        return self.flattening * (2 - self.flattening)

    def to_cartesian(self, latitude: Array, longitude: Array, height: Array = 0.0) -> Vector:
        """Earth-fixed position in metres, from geodetic degrees and a height in metres.

        Noerdlinger, Theoretical Basis of the SDP Toolkit Geolocation Package, section 6.4.3.
        """
        up = vertical_at(latitude, longitude)
        radius = self.radii_of_curvature(up)[1]
        polar = radius * (1 - self.eccentricity_squared)
        return Vector(up.x * (radius + height), up.y * (radius + height), up.z * (polar + height))

    def to_geodetic(self, position: Vector) -> tuple[Array, Array, Array]:
        """Geodetic latitude and longitude in degrees and height in metres of an Earth-fixed position."""
        up = self.vertical(position)
        horizon = Horizon(up)
        return horizon.latitude, horizon.longitude, self.height(position, up)

    def vertical(self, position: Vector, *, near: bool = False) -> Vector:
        """The upward unit normal that passes through a position at any height.

        Two rounds of Bowring's iteration on the parametric latitude, which is exact in float64 from deep under the
        surface to beyond the Moon. `near` the surface, within 30 km, one round is good to 0.01 mm on the ground.
        The normal is kept as (scale x, scale y, z), so the poles need no special case.
        """
        xp = namespace(*position)
        ratio, stretch = 1 - self.flattening, self.eccentricity_squared * self.semimajor_axis
        off_axis_squared = position.x * position.x + position.y * position.y
        scale, z = ratio * ratio, position.z
        for _ in range(1 if near else 2):
            z = z * ratio
            inverse = reciprocal(xp.sqrt(scale * scale * off_axis_squared + z * z))
            cosine, sine = scale * inverse, z * inverse  # the cosine still lacks a factor: the distance off the axis
            scale = 1.0 - stretch * cosine * cosine * cosine * off_axis_squared
            z = position.z + stretch / ratio * sine * sine * sine
        return Vector(position.x * scale, position.y * scale, z).unit()

    def height(self, position: Vector, up: Vector) -> Array:
        """Height in metres of a position whose `vertical` is `up`."""
        root = namespace(up.z).sqrt(1.0 - self.eccentricity_squared * (up.z * up.z))
        return position.dot(up) - self.semimajor_axis * root

    def radii_of_curvature(self, up: Vector) -> tuple[Array, Array]:
        """Metres, along the meridian and across it, where the surface's unit normal is `up` (SDP Toolkit, 7.4-8)."""
        squared = 1.0 - self.eccentricity_squared * (up.z * up.z)
        across = self.semimajor_axis / namespace(squared).sqrt(squared)
        return across * (1 - self.eccentricity_squared) / squared, across

    def normal(self, point: Vector) -> Vector:
        """The outward normal, not of unit length, at a point on the surface."""
        return Vector(point.x, point.y, point.z * (1 / (1 - self.eccentricity_squared)))

    def limb_gradient(self, origin: Vector, direction: Vector) -> Vector:
        """The way in which to turn a line of sight from `origin` so that it leaves the Earth's disc fastest."""
        along, outward = self.normal(direction), self.normal(origin)
        return outward - along * (outward.dot(direction) / along.dot(direction))

    def intersect(self, origin: Vector, direction: Vector) -> Array:
        """How many times `direction` leads from `origin` to the near side of the surface.

        NaN where the ray misses, points away or starts inside (GPM Geolocation Toolkit ATBD, section 5.2.7).

        >>> float(WGS84.intersect(Vector(7e6, 0.0, 0.0), Vector(-1.0, 0.0, 0.0)).round(6))
        621863.0
        """
        xp = namespace(*origin, *direction)
        along, outward = self.normal(direction), self.normal(origin)
        quadratic, linear = along.dot(direction), outward.dot(direction)
        constant = outward.dot(origin) - self.semimajor_axis**2
        discriminant = linear * linear - quadratic * constant
        for hits in (linear < 0.0, constant > 0.0, discriminant >= 0.0):  # joining masks is slow on wide vectors
            discriminant = only_where(hits, discriminant)
        return constant / (xp.sqrt(discriminant) - linear)


WGS84 = Ellipsoid("WGS84", 6378137.0, 1 / 298.257223563)


def vertical_at(latitude: Array, longitude: Array) -> Vector:
    """The upward unit normal at a geodetic latitude and longitude in degrees."""
    (sin_latitude, cos_latitude), (sin_longitude, cos_longitude) = sin_cos_degrees(latitude), sin_cos_degrees(longitude)
    return Vector(cos_latitude * cos_longitude, cos_latitude * sin_longitude, sin_latitude)
