"""HDF5's gzip filter, applied outside HDF5 so that it can use several threads and leave noise as it is."""

import itertools
import operator
import struct
from typing import Any

import numpy as np
from isal import isal_zlib
from zlib_ng import zlib_ng

_ZLIB_HEADER = b"\x78\x01"
_LAST_BLOCK = b"\x01\x00\x00\xff\xff"
_STORED_HEADER, _MOST_STORED = struct.Struct("<BHH"), 0xFFFF
_ALL_BYTES = bytes(range(256))
#: 256 random bytes have about 162 different values. A plane with far fewer always compresses.
_GLANCE, _MANY_VALUES = 256, 128
#: Any other shrinks by 30 % or more only if its runs of bytes recur. They do if, in a sample, two steps from one byte
#: to the next are this likely to be equal, or four bytes to equal those a row before. The planes that shrink less
#: take the longest: leaving them as they are saves half of the time, and makes files 2 to 6 % larger.
_SAMPLE, _SAME_STEP, _SAME_ROW = 2048, 0.056, 0.15
#: ISA-L's levels for a plane with many values, and with few. Higher ones are slower, and save a few per cent.
_DENSE, _SPARSE = 2, 1
#: A plane of a per-scan array is short. Sampling it, or building Huffman codes for it, would cost more than the rest.
_SHORT, _SHORT_LEVEL = 16384, 0


class Chunk:
    """The byte planes of a chunk, lowest first, which have rows of some `width` and are padded to a `length`.

    It becomes one zlib stream, in which each plane is compressed as suits it. That is settled when the chunk is made,
    for many chunks in a row: compressing a plane empties the processor's caches, and Python is slow after that.
    """

    def __init__(self, planes: list[memoryview], length: int, width: int) -> None:
        pieces: list[tuple[int | None, Any]] = []
        padding = bytes(length - len(planes[0]))
        for byte, plane in enumerate(planes):
            pieces.append((level := _level(plane, byte, width), plane))
            if padding:
                pieces.append((_SPARSE if level is None and len(padding) > _SHORT // 2 else level, padding))
        self._pieces = [piece for _, piece in pieces]
        #: Each has its level and its bytes, or None and its finished blocks.
        self._runs: list[tuple[int | None, list[Any]]] = []
        for level, group in itertools.groupby(pieces, operator.itemgetter(0)):
            run = [piece for _, piece in group]
            self._runs.append((level, _stored(run) if level is None else run))

    def deflated(self) -> list[Any]:
        """The stream, in parts that may be views of the planes."""
        parts, checksum = [_ZLIB_HEADER], 1
        for piece in self._pieces:  # ISA-L's own takes several times as long
            checksum = zlib_ng.adler32(piece, checksum)
        for level, run in self._runs:
            parts += run if level is None else _compressed(run, level)
        return [*parts, _LAST_BLOCK + checksum.to_bytes(4, "big")]


def _compressed(pieces: list[Any], level: int) -> list[bytes]:
    """Deflate blocks that end on a byte and do not end the stream."""
    stream = isal_zlib.compressobj(level, isal_zlib.DEFLATED, -15)
    return [*map(stream.compress, pieces), stream.flush(isal_zlib.Z_SYNC_FLUSH)]


def _stored(pieces: list[Any]) -> list[Any]:
    """Uncompressed deflate blocks (RFC 1951, section 3.2.4)."""
    parts: list[Any] = []
    for piece in pieces:
        for first in range(0, len(piece), _MOST_STORED):
            block = piece[first : first + _MOST_STORED]
            parts += _STORED_HEADER.pack(0, len(block), len(block) ^ 0xFFFF), block
    return parts


def _level(plane: memoryview, byte: int, width: int) -> int | None:
    """The level for a plane, judged by its middle. None for noise, as the lowest bytes of a float are."""
    middle, short = len(plane) // 2, len(plane) < _SHORT
    if 256 - len(_ALL_BYTES.translate(None, plane[middle : middle + _GLANCE])) < _MANY_VALUES:
        return _SHORT_LEVEL if short else _SPARSE
    if short or not byte:
        return None
    sample = np.frombuffer(plane, np.uint8, _SAMPLE, middle)
    steps = np.bincount(sample[1:] - sample[:-1])
    if steps.dot(steps) > _SAME_STEP * _SAMPLE**2:
        return _DENSE
    before = np.frombuffer(plane, np.uint32, _SAMPLE // 4, middle - width if width <= middle else 0)
    return _DENSE if np.count_nonzero(sample.view(np.uint32) == before) > _SAME_ROW * len(before) else None
