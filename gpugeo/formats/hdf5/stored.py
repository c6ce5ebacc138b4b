"""The variables of a user's netCDF-4, plain HDF5 or classic netCDF file, in one form."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from gpugeo.errors import InputError, import_extra
from gpugeo.formats.atomic import os_cause
from gpugeo.formats.hdf5.cf import attribute_text
from gpugeo.formats.hdf5.inflate import Inflater
from gpugeo.formats.hdf5.output import open_hdf5
from gpugeo.text_file import FilePath

#: The first bytes of a netCDF-3 file.
CLASSIC = b"CDF"
#: The most slots and bytes for one variable's unpacked chunks.
_CACHE_SLOTS, _CACHE_BYTES = 100_003, 96 << 20
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


class Stored(NamedTuple):
    """A variable. Its `name` and `dimensions` are paths from the root; an axis without a dimension has its length."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    dimensions: tuple[str | int, ...]
    attributes: Mapping[str, Any]
    read: Callable[[Any], NDArray[Any]]

    @property
    def group(self) -> str:
        return self.name.rpartition("/")[0]

    @property
    def base_name(self) -> str:
        return self.name.rpartition("/")[2]


@contextmanager
def open_variables(path: FilePath, *, in_order: bool) -> Iterator[list[Stored]]:
    """Open a file for reading. If its rows will be read `in_order`, fewer of its chunks are kept."""
    start = b""
    with suppress(OSError), Path(path).open("rb") as stream:  # open_hdf5 words the failure
        start = stream.read(4)
    if start == CLASSIC + b"\5":
        raise InputError(f"{path}: CDF-5 files cannot be read; convert it with 'nccopy -k nc4'")
    if start in (CLASSIC + b"\1", CLASSIC + b"\2"):
        with _open_classic(path) as variables:
            yield variables
        return
    with open_hdf5(path) as file:
        variables = []

        def add(name: str, item: Any) -> None:
            if _is_variable(item):
                variables.append(_of_dataset(str(name), item, path, in_order=in_order))

        try:
            file.visititems(add)
        except (KeyError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(f"{path}: cannot be read: the file is damaged ({error})") from None
        yield variables


def _is_variable(item: Any) -> bool:
    """netCDF stores a dimension that has no coordinates as an empty scale."""
    if not isinstance(item, h5py.Dataset) or item.shape is None:
        return False
    return not attribute_text(item.attrs, "NAME").startswith(_BARE_DIMENSION)


def _of_dataset(name: str, dataset: h5py.Dataset, path: FilePath, *, in_order: bool) -> Stored:
    """This keeps no hold on the dataset, for only the first opening of one sets its cache."""
    file, shape, chunks, dtype = dataset.file, dataset.shape, dataset.chunks, dataset.dtype
    if dataset.is_scale and len(shape) == 1:
        dimensions = (name,)
    else:
        axes = zip(dataset.dims, shape, strict=True)
        dimensions = tuple(axis[0].name[1:] if len(axis) else size for axis, size in axes)
    attributes = {}
    for key in dataset.attrs:
        if not str(key).endswith("_LIST"):
            with suppress(OSError, TypeError):  # of a type that NumPy lacks
                attributes[str(key)] = dataset.attrs[key]

    @cache
    def opened() -> h5py.Dataset | Inflater:
        room, access = _CACHE_BYTES, h5py.h5p.create(h5py.h5p.DATASET_ACCESS)
        if in_order and chunks:  # two rows of chunks, which are often far taller than what is read at once
            room = min(room, 2 * math.prod(chunks[:-1]) * max([chunks[-1], *shape[1:][-1:]]) * dtype.itemsize)
        access.set_chunk_cache(_CACHE_SLOTS, room, 0.0)
        dataset = h5py.Dataset(h5py.h5d.open(file.id, name.encode(), access), readonly=True)
        return Inflater(dataset, room) if not in_order and Inflater.suits(dataset) else dataset

    def read(index: Any) -> NDArray[Any]:
        try:
            return np.asarray(opened()[index], dtype.newbyteorder("="))
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {name}: {os_cause(error)}") from None

    return Stored(name, shape, dtype, dimensions, attributes, read)


@contextmanager
def _open_classic(path: FilePath) -> Iterator[list[Stored]]:
    netcdf_file = import_extra("scipy.io", "netcdf3").netcdf_file
    try:
        file = netcdf_file(path, mmap=True)
    except (OSError, ValueError, TypeError, IndexError, KeyError):
        raise InputError(f"{path}: cannot be read: the netCDF file is damaged or cut short") from None

    def read(name: str, index: Any) -> NDArray[Any]:
        data = file.variables[name].data
        return np.array(data[index], data.dtype.newbyteorder("="))  # a copy: the file cannot close while a view lives

    with file:
        yield [
            Stored(name, each.shape, each.data.dtype, each.dimensions, dict(each._attributes), partial(read, name))
            for name, each in file.variables.items()
        ]
