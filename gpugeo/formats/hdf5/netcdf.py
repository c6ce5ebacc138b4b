"""Writing HDF5 that is also netCDF-4, a block of rows at a time."""

import functools
import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py._objects import phil

from gpugeo.backends.threads import map_on_threads
from gpugeo.formats.atomic import atomic_path
from gpugeo.formats.hdf5.deflate import Chunk
from gpugeo.formats.hdf5.planes import Planes
from gpugeo.text_file import FilePath

COMPRESSIONS = ("gzip", "none")
_SCALAR = h5py.h5s.create(h5py.h5s.SCALAR)
_IN_ORDER = h5py.h5p.CRT_ORDER_TRACKED | h5py.h5p.CRT_ORDER_INDEXED
_TIME = {
    "units": "microseconds since 1970-01-01 00:00:00",
    "calendar": "standard",
    "units_metadata": "leap_seconds: none",
    "_FillValue": np.iinfo(np.int64).min,
}


@contextmanager
def create_file(path: FilePath, *, overwrite: bool) -> Iterator[h5py.File]:
    """A new file that appears at `path` only once it is complete and closed."""
    with atomic_path(path, overwrite=overwrite) as partial, open_for_writing(partial, new=True) as file:
        yield file


@contextmanager
def open_for_writing(partial: Path, *, new: bool, own: bool = False) -> Iterator[h5py.File]:
    """Open the file of an `atomic_path`: as a `new` one, or as the HDF5 file that it already is.

    That keeps its version of the format, unless it is gpugeo's `own`.
    """
    file = _open(partial, new, new or own)
    try:
        try:
            yield file
        except BaseException:
            with suppress(OSError, RuntimeError):
                file.close()
            raise
        file.close()
    except RuntimeError as error:
        if "errno" not in str(error):
            raise
        raise OSError(str(error)) from error  # h5py reports some failed writes as RuntimeError


def _open(path: Path, new: bool, own: bool) -> h5py.File:
    access, creation = h5py.h5p.create(h5py.h5p.FILE_ACCESS), h5py.h5p.create(h5py.h5p.FILE_CREATE)
    if own:
        access.set_libver_bounds(h5py.h5f.LIBVER_EARLIEST, h5py.h5f.LIBVER_V18)  # for netCDF-4 readers, and `chunks`
    access.set_file_locking(False, False)  # nobody else knows this name, and many cluster file systems refuse locks
    # HDF5 crashes at exit if a dataset still had data to write when it was closed on a full disk. So it may keep none.
    access.set_cache(0, 521, 0, 0.75)
    access.set_sieve_buf_size(0)
    cache = access.get_mdc_config()  # by default it grows with the index of the chunks, and memory with it
    cache.set_initial_size = True
    cache.min_size = cache.initial_size = cache.max_size = 1 << 20
    access.set_mdc_config(cache)
    if not new:
        return h5py.File(h5py.h5f.open(os.fsencode(path), h5py.h5f.ACC_RDWR, fapl=access))
    path.unlink()  # ext4 makes whoever truncates a file wait for the disk when closing it
    creation.set_link_creation_order(_IN_ORDER)
    creation.set_attr_creation_order(_IN_ORDER)
    creation.set_obj_track_times(False)
    return h5py.File(h5py.h5f.create(os.fsencode(path), h5py.h5f.ACC_EXCL, fcpl=creation, fapl=access))


def set_attributes(target: h5py.HLObject, attributes: Mapping[str, Any]) -> None:
    """Write attributes. Text becomes netCDF's `char` type in UTF-8, which every reader knows."""
    owner = target.id
    for name, value in attributes.items():
        if isinstance(value, str):
            array = np.array(value.encode("utf-8", "backslashreplace"), dtype="S")
            kind = _text_type(array.itemsize)
        elif isinstance(value, np.number):
            array = np.array(value)
            kind = h5py.h5t.py_create(array.dtype)
        else:
            target.attrs.create(name, value)
            continue
        # h5py's own way takes five times as long, which shows in a file with hundreds of variables.
        if h5py.h5a.exists(owner, name.encode()):
            h5py.h5a.delete(owner, name.encode())
        h5py.h5a.create(owner, name.encode(), kind, _SCALAR).write(array, kind)


@functools.lru_cache(256)
def _text_type(length: int) -> h5py.h5t.TypeID:
    return h5py.h5t.py_create(h5py.string_dtype("utf-8", length), logical=True)


def create_dimension(group: h5py.Group, name: str, values: Any, attributes: Mapping[str, Any]) -> h5py.Dataset:
    """A dimension with its coordinate variable. `values` may be a range."""
    dtype = np.int64 if isinstance(values, range) else np.asarray(values).dtype
    scale = empty_dimension(group, name, len(values), dtype, attributes)
    write_numbers(group.id, name, values)
    return scale


def empty_dimension(
    group: h5py.Group, path: str, length: int, dtype: Any, attributes: Mapping[str, Any]
) -> h5py.Dataset:
    """A dimension whose coordinate variable waits for `write_numbers`."""
    scale = group.create_dataset(path, (length,), dtype, track_order=True)
    scale.make_scale(path.rpartition("/")[2])
    set_attributes(scale, attributes)
    return scale


def write_numbers(group: h5py.h5g.GroupID, path: str, values: Any) -> None:
    """Fill a coordinate variable. A range is never held in memory whole."""
    for first in range(0, len(values), 1 << 16):
        part = values[first : first + (1 << 16)]
        write_plain(
            group, path, (first,), np.arange(part.start, part.stop, part.step) if isinstance(part, range) else part
        )


def create_variable(
    group: h5py.Group,
    name: str,
    dimensions: Sequence[h5py.Dataset],
    dtype: np.dtype,
    attributes: Mapping[str, Any],
    chunk_rows: int | None,
    leading: int = 0,
) -> h5py.Dataset:
    """A variable that must then be written whole. With `chunk_rows` it is compressed, in chunks of that many rows.

    Its rows are along the axis after the first `leading` ones. Times (`datetime64[us]`) are stored as CF counts.
    """
    shape = tuple(dimension.id.shape[0] for dimension in dimensions)
    if dtype.kind == "M":
        dtype, attributes = np.dtype(np.int64), {**attributes, **_TIME}
    elif dtype.kind == "f":
        attributes = {"_FillValue": dtype.type(np.nan), **attributes}
    chunks = None
    if chunk_rows and all(shape):
        chunks = (*[1] * leading, min(chunk_rows, shape[leading]), *shape[leading + 1 :])
    fill = np.array(attributes["_FillValue"], dtype).tobytes() if "_FillValue" in attributes else None
    kind, space = h5py.h5t.py_create(dtype, logical=True), h5py.h5s.create_simple(shape)
    dataset = h5py.Dataset(h5py.h5d.create(group.id, name.encode(), kind, space, _storage(dtype, fill, chunks)))
    for axis, dimension in enumerate(dimensions):
        h5py.h5ds.attach_scale(dataset.id, dimension.id, axis)
    set_attributes(dataset, attributes)
    return dataset


@functools.lru_cache(64)
def _storage(dtype: np.dtype, fill: bytes | None, chunks: tuple[int, ...] | None) -> h5py.h5p.PropDCID:
    """Creation properties, which hundreds of variables may share."""
    storage = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    storage.set_attr_creation_order(_IN_ORDER)
    storage.set_obj_track_times(False)
    storage.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    if fill is not None:
        storage.set_fill_value(np.frombuffer(fill, dtype).copy())
    if chunks:
        storage.set_chunk(chunks)
        storage.set_shuffle()
        storage.set_deflate(1)
    return storage


def write_rows(blocks: Sequence[tuple[h5py.Dataset, Any]], first: int, threads: int, at: tuple[int, ...] = ()) -> None:
    """Write host arrays or `Planes` into their variables, from row `first` on, at index `at` of leading axes.

    In a compressed variable they must start at a chunk's edge, and end at one or at the variable's end.
    """
    chunks = []
    for dataset, values in blocks:
        chunk_shape, path = dataset.chunks, dataset.name
        if chunk_shape is None:
            write_plain(dataset.id, path, (*at, first), values)
            continue
        planes, rows = values if isinstance(values, Planes) else Planes.of(values), chunk_shape[len(at)]
        if first % rows or (planes.shape[0] % rows and first + planes.shape[0] != dataset.shape[len(at)]):
            raise ValueError(f"rows {first} to {first + planes.shape[0]} of {path} are not whole chunks")
        corners = ((*at, row) + (0,) * (len(planes.shape) - 1) for row in itertools.count(first, rows))
        chunks += [
            (dataset.id, path, corner, chunk) for chunk, corner in zip(planes.chunks(rows), corners, strict=False)
        ]

    def write(owner: h5py.h5d.DatasetID, path: str, corner: tuple[int, ...], chunk: Chunk) -> None:
        write_chunk(owner, path, corner, b"".join(chunk.deflated()))

    map_on_threads(lambda chunk: write(*chunk), chunks, threads)


def write_plain(owner: Any, path: str, at: tuple[int, ...], values: Any) -> None:
    """Write into the uncompressed variable at a path from an HDF5 identifier. `at` ends with the first row."""
    values = np.ascontiguousarray(values)
    if values.size:
        values = values.view(np.int64) if values.dtype.kind == "M" else values
        with phil:
            dataset = h5py.h5d.open(owner, path.encode())
            space = dataset.get_space()
            space.select_hyperslab(at + (0,) * (values.ndim - 1), (1,) * (len(at) - 1) + values.shape)
            dataset.write(h5py.h5s.create_simple(values.shape), space, values)


def write_chunk(owner: Any, path: str, corner: tuple[int, ...], data: bytes) -> None:
    """Store a deflated chunk. Any thread may: one at a time enters HDF5, while the others go on deflating."""
    with phil:  # h5py's lock. Version 3.12 releases the GIL in this call without taking it, and then crashes
        h5py.h5d.open(owner, path.encode()).write_direct_chunk(corner, data)
