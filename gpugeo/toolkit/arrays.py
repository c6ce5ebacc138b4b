"""Users' numbers on the way in, and results in the user's own array library on the way out."""

import functools
from collections.abc import Callable, Iterable
from typing import Any, ParamSpec, TypeVar

import numpy as np

from gpugeo.backends.host import Caller, is_foreign, to_host, unlabelled
from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Array
from gpugeo.geometry.vector import Vector

#: Metres above the ellipsoid between which a place can be.
_HEIGHTS = (-12e3, 1.5e9)
P = ParamSpec("P")
R = TypeVar("R")


def _caller(*arguments: Any) -> Caller:
    """An object that was made from arrays, such as a `Times`, shows one of their library as `_any_array`."""
    return Caller.of(*(getattr(each, "_any_array", each) for each in arguments))


def on_callers_card(tool: Callable[P, R]) -> Callable[P, R]:
    """Run a tool on the device that holds its first array, where the library needs to be told."""

    @functools.wraps(tool)
    def run(*arguments: P.args, **keywords: P.kwargs) -> R:
        with _caller(*arguments, *keywords.values()).active():
            return tool(*arguments, **keywords)

    return run


class Arrays:
    """The library and device of a call: those of its first array that is not NumPy's, or else NumPy.

    It also checks that the shapes of the arguments broadcast. `shape` is what they have broadcast to so far.
    """

    def __init__(self, *arguments: Any) -> None:
        self._caller = _caller(*arguments)
        self.xp: Any = self._caller.xp
        self._shapes: dict[str, tuple[int, ...]] = {}

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*self._shapes.values())

    def include(self, name: str, shape: tuple[int, ...]) -> None:
        """Count an argument's shape in."""
        self._shapes[name] = tuple(shape)
        try:
            np.broadcast_shapes(*self._shapes.values())
        except ValueError:
            listed = ", ".join(f"{name} {shape}" for name, shape in self._shapes.items() if shape)
            raise InputError(f"the shapes do not broadcast, leaving aside the last axis of vectors: {listed}") from None

    def floats(self, name: str, values: Any) -> Array:
        """A float64 array of this library. Masked and infinite values become NaN."""
        try:
            if not is_foreign(unlabelled(values)) and to_host(values).dtype.kind not in "iuf":
                raise TypeError
            array = self._caller.asarray(values, self.xp.float64)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be numbers, not {values!r:.60}") from None
        return self.xp.where(self.xp.isinf(array), np.nan, array)

    def numbers(self, name: str, values: Any, within: tuple[float, float] | None = None) -> Array:
        """An argument with one number an element. One outside the range `within` is refused; NaN is let through."""
        array = self.floats(name, values)
        self.include(name, array.shape)
        if within and bool(self.xp.any(outside := (array < within[0]) | (array > within[1]))):
            raise InputError(f"{name} must be from {within[0]:g} to {within[1]:g}, not {float(array[outside][0]):g}")
        return array

    def vector(self, name: str, values: Any) -> Vector:
        """An argument with x, y and z along its last axis."""
        array = self.floats(name, values)
        if array.shape[-1:] != (3,):
            raise InputError(f"{name} must have x, y and z along the last axis, but the shape is {array.shape}")
        self.include(name, array.shape[:-1])
        return Vector.unstacked(array)

    def longitude(self, values: Any) -> Array:
        return self.numbers("longitude", values, (-360.0, 360.0))

    def place(self, latitude: Any, longitude: Any, height: Any) -> tuple[Array, Array, Array]:
        """Geodetic coordinates. Fill values such as -999 are refused, since they would pass for angles."""
        latitude = self.numbers("latitude", latitude, (-90.0, 90.0))
        return latitude, self.longitude(longitude), self.numbers("height", height, _HEIGHTS)

    def upload(self, tree: Any) -> Any:
        """A nest of arrays, in this library."""
        return self._caller.send(tree)

    def result(self, value: Array) -> Array:
        """A new array of the call's shape; a scalar in NumPy if that has no axes."""
        array = self.xp.asarray(self.xp.broadcast_to(self._caller.asarray(value), self.shape), copy=True)
        return array[()] if self.xp is np else array

    def stacked(self, vector: Iterable[Array]) -> Array:
        """A new array of the call's shape, with the components along a last axis."""
        return self.xp.stack([self.result(component) for component in vector], axis=-1)
