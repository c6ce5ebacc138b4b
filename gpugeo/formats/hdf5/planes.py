"""HDF5's shuffle filter, applied outside HDF5 so that the back end can do it."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.backends.base import Backend
from gpugeo.formats.hdf5.deflate import Chunk
from gpugeo.formats.hdf5.packing import Packing
from gpugeo.geometry.arrays import Array, bytes_of, namespace


class Planes(NamedTuple):
    """An array after the shuffle filter: row k of `data` holds byte k of every element."""

    data: Array
    shape: tuple[int, ...]
    dtype: np.dtype

    @staticmethod
    def of(array: Any) -> "Planes":
        """Shuffle a small host array."""
        elements = np.ascontiguousarray(array).reshape(-1, 1)
        return Planes(np.ascontiguousarray(elements.view(np.uint8).T), array.shape, array.dtype)

    def rows(self, first: int, stop: int) -> "Planes":
        """A slice along the first axis, without a copy."""
        width, stop = math.prod(self.shape[1:]), min(stop, self.shape[0])
        return Planes(self.data[:, first * width : stop * width], (stop - first, *self.shape[1:]), self.dtype)

    def outputs(self, grid: tuple[int, ...]) -> tuple[Array, ...]:
        """The planes as a kernel on a grid of this shape fills them."""
        return tuple(plane.reshape(grid) for plane in self.data)

    def unshuffled(self) -> NDArray[Any]:
        return np.ascontiguousarray(self.data.T).view(self.dtype).reshape(self.shape)

    def chunks(self, rows: int) -> list[Chunk]:
        """A host array cut into chunks of so many rows. The last is padded with zeros."""
        width, planes = math.prod(self.shape[1:]), [plane.data for plane in self.data]
        length = rows * width
        starts = range(0, self.data.shape[1], length)
        return [Chunk([plane[start : start + length] for plane in planes], length, width) for start in starts]


class Shuffle(NamedTuple):
    """The shuffle filter for floats of a type, which may first be packed. Calling it is a step of a kernel."""

    floats: str
    packing: Packing | None = None

    @property
    def dtype(self) -> np.dtype:
        """The type that is stored."""
        return np.dtype(self.packing.dtype if self.packing else self.floats)

    def __call__(self, values: Array) -> tuple[Array, ...]:
        """The bytes of each value, lowest first."""
        xp = namespace(values)
        values = xp.astype(values, getattr(xp, self.floats), copy=False)
        return bytes_of(self.packing.stored(values) if self.packing else values)[: self.dtype.itemsize]

    def planes(self, room: Array, shape: tuple[int, ...]) -> Planes:
        """Where the bytes of an array go, at the start of some `room` of one dimension."""
        size, count = self.dtype.itemsize, math.prod(shape)
        return Planes(room[: size * count].reshape(size, count), shape, self.dtype)


def split_bytes(values: Array, form: Shuffle) -> tuple[Array, ...]:
    """Kernel: the shuffle filter alone."""
    return form(values)


def shuffle(backend: Backend, array: Array, out: Array = None, packing: Packing | None = None) -> Planes:
    """Shuffle a contiguous float array on its back end. `out` is room for its bytes, in one dimension."""
    form = Shuffle(array.dtype.name, packing)
    planes = form.planes(backend.empty((array.nbytes,), np.uint8) if out is None else out, array.shape)
    backend.evaluate(split_bytes, array.reshape(1, array.size), form, out=planes.outputs((1, array.size)))
    return planes
