"""Windows of a deflated grid, unpacked outside HDF5: ISA-L is twice as fast at that."""

import itertools
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

_SHUFFLE, _DEFLATE = h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE


class Inflater:
    """Reads a two-dimensional dataset, and keeps up to `room` bytes of the chunks that it used last."""

    def __init__(self, dataset: h5py.Dataset, room: int) -> None:
        self._dataset, self._shape, self._chunks, self._dtype = dataset, dataset.shape, dataset.chunks, dataset.dtype
        self._shuffled = dataset.shuffle
        self._most = max(room // (self._chunks[0] * self._chunks[1] * self._dtype.itemsize), 1)
        self._kept: dict[tuple[int, ...], NDArray[Any]] = {}

    @staticmethod
    def suits(dataset: h5py.Dataset) -> bool:
        """Whether this is a grid of numbers that is deflated, and at most shuffled besides."""
        settings = dataset.id.get_create_plist()
        filters = [settings.get_filter(number)[0] for number in range(settings.get_nfilters())]
        return dataset.ndim == 2 and dataset.dtype.char in "hHiIfd" and filters in ([_DEFLATE], [_SHUFFLE, _DEFLATE])

    def __getitem__(self, index: Any) -> NDArray[Any]:
        if not (isinstance(index, tuple) and [getattr(each, "step", 0) for each in index] == [None, None]):
            return self._dataset[index]
        spans = [each.indices(size)[:2] for each, size in zip(index, self._shape, strict=True)]
        window = np.empty([max(stop - start, 0) for start, stop in spans], self._dtype)
        for (row, from_rows, to_rows), (column, from_columns, to_columns) in itertools.product(
            *map(_pieces, spans, self._chunks)
        ):
            window[to_rows, to_columns] = self._chunk(row, column)[from_rows, from_columns]
        return window

    def _chunk(self, *corner: int) -> NDArray[Any]:
        chunk = self._kept.pop(corner, None)
        if chunk is None and len(self._kept) == self._most:
            del self._kept[next(iter(self._kept))]
        return self._kept.setdefault(corner, self._unpacked(*corner) if chunk is None else chunk)

    def _unpacked(self, row: int, column: int) -> NDArray[Any]:
        from isal import igzip_lib

        (height, width), size = self._chunks, self._dtype.itemsize
        try:
            skipped, packed = self._dataset.id.read_direct_chunk((row, column))
            data = igzip_lib.IgzipDecompressor(igzip_lib.DECOMP_ZLIB)
            planes = np.frombuffer(data.decompress(packed, height * width * size + 1), np.uint8)
            if not skipped and data.eof and len(planes) == height * width * size:
                if self._shuffled:
                    planes = _unshuffled(planes.reshape(size, -1))
                return planes.view(self._dtype).reshape(height, width)
        except (OSError, RuntimeError, ValueError, MemoryError, igzip_lib.IsalError):  # type: ignore[misc]
            pass  # HDF5 knows what to make of a chunk that was never written, or is damaged
        return self._dataset[row : row + height, column : column + width]


def _unshuffled(planes: NDArray[np.uint8]) -> NDArray[Any]:
    """The elements whose byte k is in row k. Shifts are several times quicker than a transpose."""
    elements = planes[-1].astype(f"<u{len(planes)}")
    for plane in planes[-2::-1]:
        elements <<= 8
        elements |= plane
    return elements


def _pieces(span: tuple[int, int], size: int) -> list[tuple[int, slice, slice]]:
    """For each chunk along an axis: where it starts, its part of the span, and where that is in the span."""
    start, stop = span
    bounds = [(first, max(first, start), min(first + size, stop)) for first in range(start // size * size, stop, size)]
    return [(first, slice(low - first, high - first), slice(low - start, high - start)) for first, low, high in bounds]
