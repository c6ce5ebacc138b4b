"""HDF5's shuffle and gzip filters, applied outside HDF5 so that they can use the back end and several threads."""

import math
import struct
from typing import Any, NamedTuple

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from gpugeo.backends.base import Backend
from gpugeo.formats.hdf5.packing import Packing
from gpugeo.geometry.arrays import Array, namespace

_ZLIB_HEADER = b"\x78\x01"
_LAST_BLOCK = b"\x01\x00\x00\xff\xff"
_SAMPLE = 2048
#: Of ISA-L's levels 0 to 3, this is as fast as 1 on these data and a twentieth smaller.
_LEVEL = 2
_NOISE = 0.97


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

    def unshuffled(self) -> NDArray[Any]:
        return np.ascontiguousarray(self.data.T).view(self.dtype).reshape(self.shape)

    def deflate(self, first: int, rows: int) -> bytes:
        """The stored form of the chunk of `rows` rows that starts at row `first`, padded with zeros.

        It is one zlib stream, in which each plane has blocks of its own, coded to suit it. The lowest bytes of a float
        are noise, and storing them as they are saves most of the time.
        """
        planes = self.rows(first, first + rows).data
        padding = bytes(rows * math.prod(self.shape[1:]) - planes.shape[1])
        if planes.shape[1] <= _SAMPLE * 4:
            return isal_zlib.compress(b"".join(part for plane in planes for part in (plane, padding)), _LEVEL)
        parts, checksum = [_ZLIB_HEADER], isal_zlib.adler32(b"")
        padded = _compressed(padding) if padding else []
        for plane in planes:
            checksum = isal_zlib.adler32(padding, isal_zlib.adler32(plane, checksum))
            parts += (_stored(plane) if _is_noise(plane) else _compressed(plane)) + padded
        return b"".join([*parts, _LAST_BLOCK, struct.pack(">I", checksum)])


def _compressed(data: Any) -> list[bytes]:
    """Deflate blocks that end on a byte and do not end the stream."""
    stream = isal_zlib.compressobj(_LEVEL, wbits=-15)
    return [stream.compress(data), stream.flush(isal_zlib.Z_SYNC_FLUSH)]


def _stored(data: Any) -> list[Any]:
    """Uncompressed deflate blocks (RFC 1951, section 3.2.4)."""
    pieces = (data[first : first + 0xFFFF] for first in range(0, len(data), 0xFFFF))
    return [part for piece in pieces for part in (struct.pack("<BHH", 0, len(piece), len(piece) ^ 0xFFFF), piece)]


def _is_noise(plane: Any) -> bool:
    """Whether samples from both ends and the middle fail to compress."""
    sample = b"".join(plane[first : first + _SAMPLE] for first in (0, len(plane) // 2, len(plane) - _SAMPLE))
    return len(isal_zlib.compress(sample, _LEVEL)) > _NOISE * len(sample)


def split_bytes(words: Array, size: int, packing: Packing | None = None) -> tuple[Array, ...]:
    """Kernel: the bytes of integers, or of values once they are packed, lowest first."""
    xp = namespace(words)
    words = packing.stored(words) if packing else words
    return tuple(xp.astype((words >> 8 * byte) & 0xFF, xp.uint8) for byte in range(size))


def shuffle(backend: Backend, array: Array, out: Array = None, packing: Packing | None = None) -> Planes:
    """Shuffle a contiguous float array on its back end. `out` is room for its bytes, in one dimension."""
    dtype = np.dtype(packing.dtype if packing else array.dtype)
    size, length = dtype.itemsize, dtype.itemsize * array.size
    data = (backend.empty((length,), np.uint8) if out is None else out[:length]).reshape(size, array.size)
    planes = tuple(data[byte : byte + 1] for byte in range(size))
    words = array if packing else array.view(f"int{8 * size}")
    backend.evaluate(split_bytes, words.reshape(1, array.size), size, packing, out=planes)
    return Planes(data, array.shape, dtype)
