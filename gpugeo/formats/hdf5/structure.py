"""Files whose structure is built once and then copied.

Making a swath's variables with their attributes and dimension scales takes HDF5 longer than writing their values, and
the granules of a record have only a few different structures.
"""

import io
import math
import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from gpugeo.formats.atomic import atomic_path
from gpugeo.formats.draft import Draft
from gpugeo.formats.hdf5.chunks import ChunkAppender, ChunkIndex, find_index, place_holders
from gpugeo.formats.hdf5.netcdf import create_variable, empty_dimension, open_for_writing, set_attributes, write_numbers
from gpugeo.text_file import FilePath

#: How many images of empty files are kept, and the largest. One of a swath with all its variables has about 150 kB.
_KEPT, _LARGEST = 16, 4 << 20
_images: dict[bytes, tuple[bytes, ChunkIndex]] = {}
_keeping = threading.Lock()


class Dimension(NamedTuple):
    """One that `counts` has the values 0, 1, 2 and so on. Those of any other are written into each file."""

    length: int
    long_name: str
    counts: bool


class Variable(NamedTuple):
    """The arguments of `create_variable`, with paths for the dimensions."""

    dimensions: tuple[str, ...]
    dtype: str
    attributes: dict[str, Any]
    chunk_rows: int | None


class Structure(NamedTuple):
    """All of a file but its values, by paths that start with a slash."""

    groups: dict[str, dict[str, Any]]
    dimensions: dict[str, Dimension]
    variables: dict[str, Variable]

    def build(self, file: h5py.File) -> dict[str, tuple[int, NDArray[np.int64]]]:
        """Returns what `find_index` needs to know of the compressed variables."""
        for path, attributes in self.groups.items():
            set_attributes(file if path == "/" else file.create_group(path, track_order=True), attributes)
        scales, variables = {}, {}
        for path, (length, long_name, counts) in self.dimensions.items():
            scales[path] = empty_dimension(file, path, length, np.int64, {"long_name": long_name})
            write_numbers(file.id, path, range(length if counts else 0))
        for path, (names, dtype, attributes, rows) in self.variables.items():
            dimensions = [scales[name] for name in names]
            variables[path] = create_variable(file, path, dimensions, np.dtype(dtype), attributes, rows)
        return {path: (each.ndim, place_holders(each)) for path, each in variables.items() if each.chunks}

    def value_bytes(self) -> int:
        """What the variables hold, uncompressed."""
        return sum(
            np.dtype(each.dtype).itemsize * math.prod(self.dimensions[name].length for name in each.dimensions)
            for each in self.variables.values()
        )

    def identity(self) -> bytes:
        pickler = pickle.Pickler(stored := io.BytesIO())
        pickler.fast = True  # equal structures then give equal bytes, whichever of their objects are shared
        pickler.dump(self)
        return stored.getvalue()


class OpenFile(NamedTuple):
    """A file that waits for its values: through `chunks` if it is compressed, and otherwise through HDF5."""

    hdf5: h5py.File
    chunks: ChunkAppender | None

    def flush(self) -> memoryview:
        """Write all that is left. A full disk shows here at the latest. Returns those first bytes that are at hand."""
        if self.chunks:
            return self.chunks.complete()
        self.hdf5.flush()
        return memoryview(b"")


@contextmanager
def create_like(
    path: FilePath, structure: Structure, own: Callable[[h5py.File], None], held: int, *, overwrite: bool
) -> Iterator[OpenFile]:
    """A new file, to which `own` adds its global attributes and its dimensions' values.

    The caller writes the variables and flushes the file, which then appears at `path`. Up to `held` bytes of chunks
    wait in memory until then.
    """
    with atomic_path(path, overwrite=overwrite) as partial:
        index = _write_empty(partial, structure)
        with open_for_writing(partial, new=False, own=True) as file:
            own(file)
            if not index.firsts:
                yield OpenFile(file, None)
                return
        with partial.open("r+b", buffering=0) as raw:
            yield OpenFile(file, ChunkAppender(Draft(raw, index.length + held), index))


def _write_empty(path: Path, structure: Structure) -> ChunkIndex:
    identity = structure.identity()
    if kept := _images.get(identity):
        with path.open("r+b") as raw:
            raw.write(kept[0])
        return kept[1]
    with open_for_writing(path, new=True) as file:
        placeholders = structure.build(file)
    image = path.read_bytes()
    index = find_index(image, placeholders)
    with _keeping:
        if len(image) < _LARGEST:
            _images[identity] = image, index
        for old in list(_images)[:-_KEPT]:
            del _images[old]
    return index
