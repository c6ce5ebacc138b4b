"""The output of `gpugeo angles`: a flat netCDF-4 file on the dimensions of its input."""

import json
from collections.abc import Collection, Mapping
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from gpugeo.formats.hdf5.cf import attribute_text, geographic_axis
from gpugeo.formats.hdf5.cf_time import is_time
from gpugeo.formats.hdf5.netcdf import create_dimension, create_variable, write_rows
from gpugeo.grids.reader import GridFile, Variable, Window, row_axis, row_length

#: The root attribute that marks such a file. It lists the names of the variables of latitude and longitude in JSON.
POSITIONS = "grid_positions"
_CHUNK_PIXELS = 1 << 17
_CHUNKS_A_WINDOW = 8
_DESCRIPTIONS = ("long_name", "standard_name", "units", "calendar", "units_metadata", "axis", "positive")


def description_of(variable: Variable) -> dict[str, str]:
    """The attributes that still hold for a copy of a variable's unpacked values."""
    given = {name: attribute_text(variable.attributes, name) for name in _DESCRIPTIONS if name in variable.attributes}
    kind = "time" if is_time(given) else geographic_axis(variable.name, given)
    return ({"standard_name": kind} if kind else {}) | given


def unpacked_type(variable: Variable) -> np.dtype:
    """A type that holds a variable's unpacked values exactly."""
    return np.dtype(np.float32 if variable.dtype.str[1:] == "f4" and not _is_packed(variable) else np.float64)


def _is_packed(variable: Variable) -> bool:
    return not variable.attributes.keys().isdisjoint(("scale_factor", "add_offset", "_Unsigned"))


class GridWriter:
    """Writes variables over some or all dimensions of a grid, by `grid.windows` of `rows` rows."""

    def __init__(
        self,
        file: h5py.File,
        sizes: dict[str, int],
        coordinates: Mapping[str, Variable],
        *,
        compress: bool,
        threads: int,
    ) -> None:
        self._file, self._compress, self._threads = file, compress, threads
        self._chunk_rows = max(_CHUNK_PIXELS // row_length(sizes), 1)
        self.rows = self._chunk_rows * _CHUNKS_A_WINDOW
        self._leading, self._plane = list(sizes)[: row_axis(sizes)], list(sizes)[row_axis(sizes) :]
        self._dimensions = {name: self._dimension(name, size, coordinates.get(name)) for name, size in sizes.items()}
        self._variables: dict[str, tuple[h5py.Dataset, list[str]]] = {}

    def _dimension(self, name: str, size: int, source: Variable | None) -> h5py.Dataset:
        if source is None or source.sizes[name] != size:
            return create_dimension(self._file, name, range(size), {"long_name": "index"})
        whole = {name: slice(None)}
        values = source.values(whole)
        if not _is_packed(source) and not np.isnan(values).any():
            values = source.stored(whole)
        return create_dimension(self._file, name, values, description_of(source))

    def __contains__(self, name: str) -> bool:
        return name in self._dimensions or name in self._variables

    def add(self, name: str, over: Collection[str], dtype: np.dtype, attributes: Mapping[str, Any]) -> None:
        """Declare a variable over some of the dimensions."""
        axes = [axis for axis in self._dimensions if axis in over]
        rows = self._chunk_rows if self._compress and self._fills_plane(axes) else None
        dimensions, leading = [self._dimensions[axis] for axis in axes], sum(axis in self._leading for axis in axes)
        self._variables[name] = create_variable(self._file, name, dimensions, dtype, attributes, rows, leading), axes

    def _fills_plane(self, axes: list[str]) -> bool:
        return all(axis in axes for axis in self._plane)

    def write(self, window: Window, arrays: Mapping[str, Any]) -> None:
        """Write a window of variables: host arrays along all of its axes, or for whole rows `planes.Planes`."""
        whole: dict[tuple[int, ...], list[tuple[h5py.Dataset, Any]]] = {}
        for name, values in arrays.items():
            dataset, axes = self._variables[name]
            if any(part.start for axis, part in window.items() if axis not in axes):
                continue  # an earlier window has written the same values
            if isinstance(values, np.ndarray):
                shape = [window[axis].stop - window[axis].start for axis in axes]
                values = values.view(np.int64) if values.dtype.kind == "M" else values.astype(dataset.dtype, copy=False)
                if not self._fills_plane(axes):
                    dataset[tuple(window[axis] for axis in axes)] = values.reshape(shape)
                    continue
                values = values.reshape(shape[-len(self._plane) :])
            at = tuple(window[axis].start for axis in axes if axis in self._leading)
            whole.setdefault(at, []).append((dataset, values))
        for at, blocks in whole.items():
            write_rows(blocks, window[self._plane[0]].start, self._threads, at)


class Plane:
    """A variable over the last two of a grid's dimensions, at the start of the others. It is read by slices of rows."""

    def __init__(self, variable: Variable, sizes: Mapping[str, int]) -> None:
        self._variable, self._sizes = variable, sizes
        self.shape = list(sizes.values())[row_axis(sizes)], row_length(sizes)
        self.is_first_of_several = any(size > 1 for size in list(sizes.values())[: row_axis(sizes)])

    def __getitem__(self, rows: slice) -> NDArray[np.float64]:
        axis = row_axis(self._sizes)
        parts = [slice(1)] * axis + [rows, slice(None)]
        values = self._variable.values(dict(zip(self._sizes, parts, strict=False)))
        shape = len(range(self.shape[0])[rows]), self.shape[1]
        return np.broadcast_to(values.reshape(values.shape[axis], -1), shape)


def read_planes(file: GridFile, positions: str, fields: Collection[str]) -> dict[str, Plane]:
    """The positions, and those of some fields that such a file has. `positions` is its attribute `POSITIONS`."""
    held = {name: variable for name in fields if (variable := file.named(name))}
    sizes = max((variable.sizes for variable in held.values()), key=len)
    held |= zip(("latitude", "longitude"), map(file.require, json.loads(positions)), strict=True)
    return {name: Plane(variable, sizes) for name, variable in held.items()}
