"""Files whose structure is built once and then copied.

Making a swath's variables with their attributes and dimension scales takes HDF5 longer than writing their values, and
the granules of a record have only a few different structures.
"""

import io
import pickle
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from gpugeo.formats.atomic import atomic_path
from gpugeo.formats.hdf5.netcdf import create_variable, empty_dimension, open_for_writing, set_attributes
from gpugeo.text_file import FilePath

#: How many images of empty files are kept. One of a swath with all its variables has about 50 kB.
_KEPT = 32
_images: dict[bytes, bytes] = {}
_keeping = threading.Lock()


class Variable(NamedTuple):
    """The arguments of `create_variable`, with paths for the dimensions."""

    dimensions: tuple[str, ...]
    dtype: np.dtype
    attributes: dict[str, Any]
    chunk_rows: int | None


class Structure(NamedTuple):
    """All of a file but its values, by paths that start with a slash. A dimension is a length and a long name."""

    groups: dict[str, dict[str, Any]]
    dimensions: dict[str, tuple[int, str]]
    variables: dict[str, Variable]

    def build(self, file: h5py.File) -> None:
        for path, attributes in self.groups.items():
            set_attributes(file if path == "/" else file.create_group(path, track_order=True), attributes)
        scales = {
            path: empty_dimension(file, path, length, np.int64, {"long_name": long_name})
            for path, (length, long_name) in self.dimensions.items()
        }
        for path, (dimensions, *rest) in self.variables.items():
            create_variable(file, path, [scales[name] for name in dimensions], *rest)

    def identity(self) -> bytes:
        pickler = pickle.Pickler(stored := io.BytesIO())
        pickler.fast = True  # equal structures then give equal bytes, whichever of their objects are shared
        pickler.dump(self)
        return stored.getvalue()


@contextmanager
def create_like(path: FilePath, structure: Structure, *, overwrite: bool) -> Iterator[h5py.File]:
    """A new file whose dimensions and variables wait for their values. It appears at `path` once it is complete."""
    with atomic_path(path, overwrite=overwrite) as partial:
        _write_empty(partial, structure)
        with open_for_writing(partial, new=False, own=True) as file:
            yield file


def _write_empty(path: Path, structure: Structure) -> None:
    identity = structure.identity()
    if image := _images.get(identity):
        with path.open("r+b") as raw:
            raw.write(image)
        return
    with open_for_writing(path, new=True) as file:
        structure.build(file)
    image = path.read_bytes()
    with _keeping:
        _images[identity] = image
        for old in list(_images)[:-_KEPT]:
            del _images[old]
