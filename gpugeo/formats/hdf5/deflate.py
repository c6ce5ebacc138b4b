"""HDF5's shuffle and gzip filters, applied outside HDF5 so that they can use the back end and several threads."""

import itertools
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
_ALL_BYTES = bytes(range(256))
#: 256 random bytes have about 162 different values. A plane with far fewer always compresses.
_GLANCE, _MANY_VALUES = 256, 128
#: Any other is compressed only if a sample shrinks to this share. Those that barely shrink take the longest: leaving
#: them as they are saves a third of the time, and makes files 2 to 4 % larger.
_SAMPLE, _WORTHWHILE = 8192, 0.88
#: Of ISA-L's levels 0 to 3, this is as fast as 1 on these data and a twentieth smaller.
_LEVEL = 2
#: A plane of a per-scan array is short. Sampling it, or building Huffman codes for it, would cost more than the rest.
_SHORT, _SHORT_LEVEL = 2 * _SAMPLE, 0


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
        """The stored form of the chunk of `rows` rows that starts at row `first`, padded with zeros."""
        return b"".join(self.deflated_parts(first, rows))

    def deflated_parts(self, first: int, rows: int) -> list[Any]:
        """`deflate`, in parts that may be views of `data`.

        It is one zlib stream, with blocks of two kinds. The lowest bytes of a float are noise, and storing them as
        they are saves most of the time.
        """
        planes = self.rows(first, first + rows).data
        padding = bytes(rows * math.prod(self.shape[1:]) - planes.shape[1])
        pieces, checksum = [], isal_zlib.adler32(b"")
        for byte, plane in enumerate(planes):
            checksum = isal_zlib.adler32(padding, isal_zlib.adler32(plane, checksum))
            noise = _is_noise(plane, byte)
            pieces += [(noise, plane.data), (noise and len(padding) < _SAMPLE, padding)]
        parts = [_ZLIB_HEADER]
        for noise, run in itertools.groupby(pieces, lambda piece: piece[0]):
            parts += (_stored if noise else _compressed)([data for _, data in run])
        return [*parts, _LAST_BLOCK + struct.pack(">I", checksum)]


def _compressed(pieces: list[Any]) -> list[bytes]:
    """Deflate blocks that end on a byte and do not end the stream."""
    stream = isal_zlib.compressobj(_LEVEL if len(pieces[0]) >= _SHORT else _SHORT_LEVEL, wbits=-15)
    return [*map(stream.compress, filter(None, pieces)), stream.flush(isal_zlib.Z_SYNC_FLUSH)]


def _stored(pieces: list[Any]) -> list[Any]:
    """Uncompressed deflate blocks (RFC 1951, section 3.2.4)."""
    blocks = (data[first : first + 0xFFFF] for data in pieces for first in range(0, len(data), 0xFFFF))
    return [part for block in blocks for part in (struct.pack("<BHH", 0, len(block), len(block) ^ 0xFFFF), block)]


def _is_noise(plane: Any, byte: int) -> bool:
    """Whether a plane is not worth the time to compress it, judged by its middle."""
    middle = plane.data[len(plane) // 2 :][:_SAMPLE]
    if 256 - len(_ALL_BYTES.translate(None, middle[:_GLANCE])) < _MANY_VALUES:
        return False
    return not byte or len(plane) < _SHORT or len(isal_zlib.compress(middle, _LEVEL)) > _WORTHWHILE * _SAMPLE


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
