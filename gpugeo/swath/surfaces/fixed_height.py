"""Surfaces at a given geodetic height."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.errors import InputError
from gpugeo.flags import GeoWarning
from gpugeo.geometry.arrays import Array, flag_where, namespace
from gpugeo.geometry.ellipsoid import Ellipsoid
from gpugeo.geometry.vector import Vector
from gpugeo.swath.ray import Hit, Ray
from gpugeo.swath.surfaces.base import Surface

#: Metres: one number, or an array that broadcasts over a swath's rows and pixels, or has one row a scan.
Heights = NDArray[np.float64]


def distance_to_enlarged(ellipsoid: Ellipsoid, ray: Ray, growth: Array) -> Array:
    """Metres along a ray to the ellipsoid whose semiaxes are both longer by `growth`; NaN if it misses."""
    wide, tall = (axis / (axis + growth) for axis in (ellipsoid.semimajor_axis, ellipsoid.semiminor_axis))
    origin, direction = (Vector(v.x * wide, v.y * wide, v.z * tall) for v in (ray.origin, ray.direction))
    return ellipsoid.intersect(origin, direction)


class Level(NamedTuple):
    """The points whose geodetic height is `height`. They do not form an ellipsoid."""

    ellipsoid: Ellipsoid
    height: Array

    def intersect(self, ray: Ray) -> Hit:
        """Meet an enlarged ellipsoid just outside the surface, then the one that has the right height at that place.

        An enlarged ellipsoid is off by up to the height times an eighth of the flattening squared: 14 mm at 10 km.
        """
        ellipsoid, xp = self.ellipsoid, namespace(self.height, *ray.origin)
        growth = self.height + xp.abs(self.height) * (ellipsoid.flattening**2 / 4)
        guess = ray.point(distance_to_enlarged(ellipsoid, ray, growth))
        excess = ellipsoid.height(guess, ellipsoid.vertical(guess)) - self.height
        distance = distance_to_enlarged(ellipsoid, ray, growth - excess)
        point, unknown = ray.point(distance), flag_where(xp.isnan(self.height), GeoWarning.NO_TERRAIN)
        return Hit(point, distance, ellipsoid.vertical(point), self.height + distance * 0.0, unknown)


@dataclass(frozen=True, eq=False)
class LevelSurface(Surface):
    """Heights above the ellipsoid: the same for all swaths, or for each by its name."""

    ellipsoid: Ellipsoid
    heights: Heights | Mapping[str, Heights]

    def knots(self, block: Any) -> Level:
        heights, numbers = self.heights, block.block.plan.scans.numbers
        if isinstance(heights, Mapping):
            if block.name not in heights:
                raise InputError(f"height has no entry for swath {block.name}, only for: {', '.join(heights)}")
            heights = heights[block.name]
        if heights.ndim:
            shape, given, heights = block.swath.shape(len(numbers)), heights.shape, np.atleast_2d(heights)
            if heights.ndim > 2 or len(heights) not in (1, len(numbers), shape[0]) or given[-1] not in (1, shape[1]):
                rows = "scans" if shape[0] == len(numbers) else "rows"
                raise InputError(f"height has the shape {given}, but swath {block.name} has ({rows}, pixels) = {shape}")
            heights = heights.reshape(min(len(heights), len(numbers)) or 1, -1, given[-1])  # scans, detectors, pixels
            if len(heights) > 1:
                heights = heights[(block.block.numbers - numbers.start) // numbers.step]
            if heights.shape[1:] != (1, 1):
                heights = np.broadcast_to(heights, (len(heights), *block.swath.shape(1)))
            heights = heights.reshape(len(heights), heights.shape[1] * heights.shape[2])
        return Level(self.ellipsoid, block.backend.asarray(heights))

    def describe(self) -> dict[str, Any]:
        if isinstance(self.heights, Mapping):
            return super().describe() | {"height": {name: _summary(each) for name, each in self.heights.items()}}
        return super().describe() | {"height": _summary(self.heights)}


def _summary(heights: Heights) -> Any:
    if not heights.ndim:
        return float(heights)
    return {"shape": heights.shape, "sha256": hashlib.sha256(heights.astype("<f8", order="C").data).hexdigest()}
