"""Telling the formats of height grids apart."""

import hashlib
import os
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import h5py

from gpugeo.errors import InputError
from gpugeo.formats.atomic import os_cause
from gpugeo.formats.hdf5.stored import CLASSIC
from gpugeo.formats.heights.geotiff import open_geotiff
from gpugeo.formats.heights.netcdf import open_netcdf
from gpugeo.swath.surfaces.terrain.height_grid import HeightGrid, globe_axes
from gpugeo.swath.surfaces.terrain.march import CEILING, FLOOR
from gpugeo.text_file import FilePath

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
#: A file of more than this many mebibytes is known by as many samples of one, so that it need not be read whole.
_CHECKED = 64


class Role(NamedTuple):
    """What a grid is for: its option, the names and standard names that its variable may have, and its range."""

    option: str
    names: tuple[str, ...]
    limits: tuple[float, float]


_DEM_NAMES = "surface_altitude height_above_mean_sea_level height_above_reference_ellipsoid elevation height altitude"
DEM = Role("dem", (*_DEM_NAMES.split(), "orog", "topo", "dem", "z"), (FLOOR + 1000, CEILING - 1000))
GEOID = Role("geoid", ("geoid_height_above_reference_ellipsoid", "geoid", "geoid_height", "undulation"), (-500, 500))


def read_height_grid(path: FilePath, role: Role, variable: str | None = None) -> HeightGrid:
    """Read a grid's coordinates. Its heights stay in the file until they are needed."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{role.option} must be the name of a file, not {type(path).__name__}")
    path = Path(path)
    try:
        with path.open("rb") as file:
            start, checksum = file.read(4), _checksum(file)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {os_cause(error)}") from None
    if not (start in _TIFF or start.startswith(CLASSIC) or h5py.is_hdf5(path)):
        raise InputError(f"{path}: not a netCDF, HDF5 or GeoTIFF file")
    opener = open_geotiff if start in _TIFF else open_netcdf
    with opener(path, role.names, variable) as stored:
        axes = globe_axes(stored.latitude, stored.longitude, str(path))
    provenance = {role.option: {"file": path.name, "variable": stored.variable, **checksum}}
    open_file = partial(opener, path.absolute(), role.names, stored.variable)
    return HeightGrid(str(path), *axes, open_file, role.limits, provenance)


def _checksum(file: BinaryIO) -> dict[str, Any]:
    size, piece, digest = os.fstat(file.fileno()).st_size, 1 << 20, hashlib.sha256()
    whole = size <= _CHECKED * piece
    for sample in range(_CHECKED):
        file.seek(sample * piece if whole else sample * (size - piece) // (_CHECKED - 1))
        digest.update(file.read(piece))
    return {"bytes": size, "sha256" if whole else "sha256_of_samples": digest.hexdigest()}
