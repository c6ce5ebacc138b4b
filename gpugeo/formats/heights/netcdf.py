"""Heights on CF latitude and longitude coordinates, in netCDF-4, plain HDF5 or classic netCDF files."""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.errors import InputError, unknown
from gpugeo.formats.hdf5.cf import attribute_text, geographic_axis, unpack
from gpugeo.formats.hdf5.stored import Stored, open_variables
from gpugeo.formats.heights.datums import horizontal_doubt, vertical_datum
from gpugeo.formats.heights.units import metres_in
from gpugeo.swath.surfaces.terrain.axes import require_size
from gpugeo.swath.surfaces.terrain.height_grid import Heights, StoredGrid


@contextmanager
def open_netcdf(path: Path, names: Sequence[str], chosen: str | None) -> Iterator[StoredGrid]:
    """The variable `chosen`, or else the only grid of a file, or the first that has one of these `names`."""
    with open_variables(path, in_order=False) as variables:
        yield _grid_among(variables, path, names, chosen)


def _places(grid: Stored, latitude: Stored, longitude: Stored) -> tuple[int, int] | None:
    """Which of a variable's dimensions are these coordinates', if its others have length 1."""
    for row, column in itertools.permutations(range(len(grid.shape)), 2):
        pairs = (row, latitude), (column, longitude)
        if math.prod(grid.shape) == latitude.shape[0] * longitude.shape[0] and all(
            grid.dimensions[place] in (*axis.dimensions, *axis.shape) for place, axis in pairs
        ):
            return row, column
    return None


def _grid_among(variables: list[Stored], path: Path, names: Sequence[str], chosen: str | None) -> StoredGrid:
    axes = [(geographic_axis(each.base_name, each.attributes), each) for each in variables if len(each.shape) == 1]
    latitudes, longitudes = ([each for kind, each in axes if kind == wanted] for wanted in ("latitude", "longitude"))
    grids = {
        grid.name: (grid, latitude, longitude, places)
        for grid, latitude, longitude in itertools.product(variables, latitudes, longitudes)
        if (places := _places(grid, latitude, longitude))
    }
    if not grids:
        raise InputError(f"{path}: holds no single grid over one-dimensional latitudes and longitudes in degrees")
    chosen = chosen or _choose([found[0] for found in grids.values()], path, names)
    if chosen not in grids:
        raise InputError(f"{path}: {unknown('grid', chosen, grids)}")
    grid, latitude, longitude, (row, column) = grids[chosen]
    where = f"{path}: {grid.name}"
    require_size((*latitude.shape, *longitude.shape), str(path))
    metres = metres_in(attribute_text(grid.attributes, "units"), where)
    if attribute_text(grid.attributes, "positive").strip().lower() == "down":
        metres = -metres

    def in_metres(stored: NDArray[Any]) -> Heights:
        heights = unpack(stored, grid.attributes, where)
        return heights if metres == 1 else heights * metres

    @cache
    def changed(kind: np.dtype) -> NDArray[Any]:
        """The numbers of two bytes, which most DEMs hold, that do not stand for as many metres."""
        numbers = np.arange(np.iinfo(kind).min, np.iinfo(kind).max + 1).astype(kind)
        return numbers[in_metres(numbers) != numbers]

    def read(rows: slice, columns: slice) -> NDArray[Any]:
        stored = grid.read(tuple({row: rows, column: columns}.get(place, 0) for place in range(len(grid.shape))))
        stored = stored if row < column else stored.T
        if stored.dtype.char in "hH":
            others = changed(stored.dtype)
            if others.searchsorted(stored.min()) == others.searchsorted(stored.max(), "right"):
                return stored
        return in_metres(stored)

    degrees = (unpack(axis.read(...), axis.attributes, f"{path}: {axis.name}") for axis in (latitude, longitude))
    packing = {name: grid.attributes[name] for name in ("scale_factor", "add_offset") if name in grid.attributes}
    offset, one = unpack([0.0, 1.0], packing, where).tolist()
    mapping = attribute_text(grid.attributes, "grid_mapping")
    stated = {**next((each.attributes for each in variables if each.base_name == mapping), {}), **grid.attributes}
    system = attribute_text(stated, "crs_wkt") or attribute_text(stated, "spatial_ref")
    datum, doubt = vertical_datum(system, stated), horizontal_doubt(system)
    tagged = "_FillValue" in grid.attributes or "missing_value" in grid.attributes
    return StoredGrid(
        grid.name, next(degrees), next(degrees), read, (one - offset, offset, metres), datum, doubt, tagged
    )


def _choose(grids: list[Stored], path: Path, names: Sequence[str]) -> str:
    for name in names if len(grids) > 1 else ():
        named = [g for g in grids if name in (g.base_name.lower(), attribute_text(g.attributes, "standard_name"))]
        if named:
            grids = named
            break
    if len(grids) > 1:
        raise InputError(
            f"{path}: holds several grids: {', '.join(repr(grid.name) for grid in grids)}."
            " Name the terrain with --dem-variable; a geoid must be called 'geoid'"
        )
    return grids[0].name
