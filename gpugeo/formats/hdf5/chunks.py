"""Appending deflated chunks to an HDF5 file without HDF5, from any number of threads at once.

HDF5 lays the file out, with a placeholder of one byte for each chunk. The real chunks go to the file's end, and their
sizes and addresses take the place of the placeholders' in the index. Beside that only the file's length is changed.
Neither has a checksum in the versions that are used here. See The HDF Group, HDF5 File Format Specification Version
3.0, sections II.A (superblock version 0) and III.A.1 (version 1 B-trees).
"""

from __future__ import annotations

import re
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from gpugeo.formats.draft import Draft

#: The signature, then version 0 of the superblock and its parts, then addresses and lengths of 8 bytes.
_SUPERBLOCK = b"\x89HDF\r\n\x1a\n\0\0\0\0\0\x08\x08"
_LENGTH_AT = 40
#: What stands before the entries in a leaf of a B-tree of chunks: their count, and the addresses of its neighbours.
_LEAF = re.compile(b"TREE\x01\x00(..).{16}", re.DOTALL)


def _entry_bytes(dimensions: int) -> int:
    """An entry is a size and a filter mask of 4 bytes each, a corner with one more dimension, and an address."""
    return 8 + 8 * (dimensions + 1) + 8


class ChunkIndex(NamedTuple):
    """Where each chunk's size and address stand, within the first `length` bytes of a file.

    A variable's chunks are numbered on from its entry in `firsts`.
    """

    length: int
    firsts: dict[str, int]
    sizes_at: NDArray[np.int64]
    addresses_at: NDArray[np.int64]


def place_holders(dataset: h5py.Dataset) -> NDArray[np.int64]:
    """Give a variable that is chunked along its first axis all its placeholders. Returns their addresses."""
    firsts, addresses = range(0, len(dataset), dataset.chunks[0]), []
    for first in firsts:
        dataset.id.write_direct_chunk((first,) + (0,) * (dataset.ndim - 1), b"\0")
    dataset.id.chunk_iter(lambda chunk: addresses.append(chunk.byte_offset))
    return np.array(addresses, np.int64)


def find_index(image: bytes, placeholders: dict[str, tuple[int, NDArray[np.int64]]]) -> ChunkIndex:
    """The index in the bytes of a file, given each variable's count of dimensions and its placeholders' addresses."""
    starts = np.cumsum([0, *(len(addresses) for _, addresses in placeholders.values())]).tolist()
    sizes_at, addresses_at = np.zeros((2, starts[-1]), np.int64)
    chunks = {
        (address, _entry_bytes(dimensions)): number
        for (dimensions, addresses), first in zip(placeholders.values(), starts, strict=False)
        for number, address in enumerate(addresses.tolist(), first)
    }
    for leaf in _LEAF.finditer(image):
        first, count = leaf.end(), int.from_bytes(leaf[1], "little")
        for length in (_entry_bytes(1), _entry_bytes(2)):  # with the wrong one, the first address is none of ours
            for entry in range(first, first + count * length, length):
                address = int.from_bytes(image[entry + length - 8 : entry + length], "little")
                if (number := chunks.pop((address, length), None)) is None:
                    break
                sizes_at[number], addresses_at[number] = entry, entry + length - 8
    if chunks or not image.startswith(_SUPERBLOCK):
        raise OSError(f"HDF5 {h5py.version.hdf5_version} lays files out in an unknown way; use --compression none")
    return ChunkIndex(len(image), dict(zip(placeholders, starts, strict=False)), sizes_at, addresses_at)


class ChunkAppender:
    """Adds the chunks to a file that HDF5 has closed. Its draft holds at least the index."""

    def __init__(self, draft: Draft, index: ChunkIndex) -> None:
        self._draft, self._index = draft, index
        self._sizes, self._addresses = np.zeros(len(index.sizes_at), "<u4"), np.zeros(len(index.sizes_at), "<u8")

    def append(self, chunks: Sequence[tuple[str, int, list[Any]]]) -> None:
        """Store chunks, each given as its variable, its number in that, and the parts of its bytes."""
        sizes = [sum(map(len, parts)) for _, _, parts in chunks]
        address = self._draft.append([part for _, _, parts in chunks for part in parts], sum(sizes))
        for (path, number, _), size in zip(chunks, sizes, strict=True):
            at = self._index.firsts[path] + number
            self._sizes[at], self._addresses[at] = size, address
            address += size

    def complete(self) -> memoryview:
        """Enter all chunks in the index, and save the draft. Returns the file's first bytes."""
        if not self._sizes.all():
            raise ValueError("a chunk was never written")
        head = np.asarray(self._draft.start)
        for places, values in ((self._index.sizes_at, self._sizes), (self._index.addresses_at, self._addresses)):
            head[places[:, None] + np.arange(values.itemsize)] = values[:, None].view(np.uint8)
        struct.pack_into("<Q", head.data, _LENGTH_AT, self._draft.length)
        self._draft.save()
        return self._draft.start
