"""The fields of ground points whose positions are already known (ISCCP Stage B3 documentation, section 5.2.1).

Each point is seen along axes that are turned to its own meridian. There the point and its horizon depend on latitude
alone, so a grid needs them once a row; and at a pole, north is the direction that the given meridian leads in.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gpugeo.backends.tree import flatten
from gpugeo.geometry.arrays import Array, gather, namespace, only_where
from gpugeo.geometry.ellipsoid import Ellipsoid, vertical_at
from gpugeo.geometry.horizon import Horizon
from gpugeo.geometry.trig import sin_cos_degrees
from gpugeo.geometry.vector import Vector
from gpugeo.swath.pixel import PixelModel
from gpugeo.swath.ray import Hit
from gpugeo.swath.sky import Sky, turned_east
from gpugeo.swath.state import Pose
from gpugeo.swath.view import View

#: Arrays up to this size are worked on by the host, once, and not again in each cell that they are broadcast to.
_SMALL = 1 << 15


class _Deferred(NamedTuple):
    """A part of the formula that is left to the kernel."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]


def _now_or_later(function: Callable[..., Any], *arguments: Any) -> Any:
    arrays = flatten(arguments)[0]
    on_host = all(isinstance(array, np.ndarray) for array in arrays)
    if on_host and np.broadcast(*(array for array in arrays if array.ndim > 1)).size <= _SMALL:
        return function(*arguments)
    return _Deferred(function, arguments)


def _result(part: Any) -> Any:
    return part.function(*part.arguments) if isinstance(part, _Deferred) else part


def _wide(values: Array) -> Array:
    xp = namespace(values)
    return xp.astype(values, xp.float64, copy=False)


def _on_meridian(ellipsoid: Ellipsoid, latitude: Array, height: Array) -> tuple[Vector, Vector, Array]:
    latitude, height = _wide(latitude), _wide(height)
    zero = namespace(latitude).full_like(latitude, 0.0)
    return ellipsoid.to_cartesian(latitude, zero, height), vertical_at(latitude, zero), height


def _meridian(longitude: Array) -> tuple[Array, Array, Array]:
    longitude = _wide(longitude)
    return longitude - 360.0 * namespace(longitude).round(longitude * (1 / 360)), *sin_cos_degrees(longitude)


def _above(ellipsoid: Ellipsoid, *geodetic: Array) -> Vector:
    return ellipsoid.to_cartesian(*map(_wide, geodetic))


def _listed(positions: Vector, index: Array) -> Vector:
    return Vector(*(gather(table, index) for table in positions))


def satellite_above(ellipsoid: Ellipsoid, latitude: Array, longitude: Array, height: Array) -> Any:
    """A satellite for `Scene.of`, from its geodetic degrees and metres."""
    return _now_or_later(_above, ellipsoid, latitude, longitude, height)


def satellite_among(positions: Vector, index: Array) -> Any:
    """A satellite for `Scene.of`: for each point, the one with this index in tables of Earth-fixed positions."""
    return _now_or_later(_listed, positions, index)


class Scene(NamedTuple):
    """Ground points, with the satellite and the sky that each is seen under, in the form that `look` takes."""

    ground: Any
    meridian: Any
    satellite: Any
    bodies: Any

    @staticmethod
    def of(ellipsoid: Ellipsoid, place: tuple[Array, Array, Array], satellite: Any, sky: Sky, time: Array) -> Scene:
        """From latitude, longitude and height, and TAI. All arrays have the same two or more dimensions."""
        latitude, longitude, height = place
        ground = _now_or_later(_on_meridian, ellipsoid, latitude, height)
        return Scene(ground, _now_or_later(_meridian, longitude), satellite, _now_or_later(Sky.at, sky, time))


class _MeridianHorizon(Horizon):
    """A horizon along axes that are turned to a longitude from -180 to 180."""

    def __init__(self, normal: Vector, dtype: Any, longitude: Array) -> None:
        super().__init__(normal, dtype)
        self._longitude = self.narrow(longitude)

    @property
    def longitude(self) -> Array:
        return self._xp.where(self._longitude >= 180.0, -180.0, self._longitude)


def look(scene: Scene, model: PixelModel) -> dict[str, Array]:
    """Kernel: the model's fields. Those that depend on the satellite are NaN where it is under the horizon."""
    (point, up, height), (longitude, *turn), satellite, bodies = map(_result, scene)
    satellite, sun, *moon = (turned_east(vector, *turn) for vector in (satellite, *bodies))
    visible = (satellite - point).dot(up) >= 0.0
    position = Vector(*(only_where(visible, part) for part in satellite))
    unknown: Any = None  # the attitude and the velocity
    pose = Pose(position, unknown, unknown, sun, moon[0] if moon else None)
    view = View(pose, Hit(point, (position - point).norm(), up, height), model.dtype)
    view.horizon = _MeridianHorizon(up, getattr(view.xp, model.dtype), longitude)
    return model.compute(view)
