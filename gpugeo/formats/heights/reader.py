"""A DEM or a geoid from one file or from many, whatever their formats."""

import hashlib
import os
import re
import warnings
import zipfile
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import h5py

from gpugeo.errors import GeolocationWarning, InputError
from gpugeo.formats.hdf5.stored import CLASSIC
from gpugeo.formats.heights.files import first_bytes, height_files, local_files, tiles_named
from gpugeo.formats.heights.mosaic import Extent, Mosaic, Piece
from gpugeo.formats.heights.netcdf import open_netcdf
from gpugeo.formats.heights.raster import open_raster
from gpugeo.swath.surfaces.terrain.axes import globe_axes
from gpugeo.swath.surfaces.terrain.height_grid import CEILING, FLOOR, HeightGrid

#: A file of more than this many mebibytes is known by as many samples of one, so that it need not be read whole.
_CHECKED = 64
#: An SRTM tile is named for its south-west corner.
_SRTM = re.compile(r"([NS])(\d\d)([EW])(\d\d\d).*\.hgt(\.zip|\.gz)?", re.IGNORECASE)
#: Numbers that no file means as heights, unless it packs them into the plausible range.
_ABSURD_FILLS = (-9999, -32768, -32767, 32767, 65535, -99999, -999999, -(2**31), 2**31 - 1)


class Role(NamedTuple):
    """What a grid is for: its option, the names that its variable may have, and its range.

    `fills` mark holes in any file, whether it says so or not. `named_fills` are those that the user adds.
    """

    option: str
    names: tuple[str, ...]
    limits: tuple[float, float]
    fills: tuple[float, ...] = ()
    named_fills: tuple[float, ...] = ()


_DEM_NAMES = "surface_altitude height_above_mean_sea_level height_above_reference_ellipsoid elevation height altitude"
DEM = Role("dem", (*_DEM_NAMES.split(), "orog", "topo", "dem", "z"), (FLOOR + 1000, CEILING - 1000), (-9999, -32768))
GEOID = Role("geoid", ("geoid_height_above_reference_ellipsoid", "geoid", "geoid_height", "undulation"), (-500, 500))


def read_height_grid(source: Any, role: Role, variable: str | None = None) -> HeightGrid:
    """Read the coordinates of a file, or of the tiles in a folder, a glob or a list. Heights stay in the files."""
    for each in source if isinstance(source, list | tuple) else [source]:
        if not isinstance(each, str | os.PathLike):
            raise InputError(f"{role.option} must be the name of a file, not {type(each).__name__}")
    tiles = tiles_named(source)
    grid = _of_tiles(tiles, role, variable) if tiles[1:] else _of_file(tiles[0], role, variable)
    for doubt in grid.doubts:
        warnings.warn(doubt, GeolocationWarning, stacklevel=2)
    files, described = height_files(tiles), {"file": tiles[0].name, "variable": grid.variable}
    return grid._replace(provenance={role.option: described | (_listing(files) if files[1:] else _checksum(files[0]))})


def _of_file(path: Path, role: Role, variable: str | None) -> HeightGrid:
    start = first_bytes(local_files(path)[0])
    opener = open_netcdf if start.startswith(CLASSIC) or (start and h5py.is_hdf5(path)) else open_raster
    with opener(path, role.names, variable) as stored:
        axes = globe_axes(stored.latitude, stored.longitude, str(path))
    scale, offset, metres = stored.packing
    # A fill may be written as a stored number or as a value, but careful packing uses all stored numbers.
    usual = [fill * each * metres for fill in role.fills for each in {1, 1 if offset or stored.tagged else scale}]
    absurd = [fill * each * metres for fill in _ABSURD_FILLS for each in {1, scale}]
    absurd = [fill for fill in absurd if not role.limits[0] <= fill <= role.limits[1]]
    named = [each * metres for fill in role.named_fills for each in (fill, fill * scale + offset)]
    return HeightGrid(
        str(path),
        *axes,
        open_file=partial(opener, path.absolute(), role.names, stored.variable),
        limits=role.limits,
        fills=tuple({*usual, *absurd, *named}),
        variable=stored.variable,
        datum=stored.datum,
        doubts=(f"{path}: {stored.doubt}",) if stored.doubt else (),
    )


def _of_tiles(paths: list[Path], role: Role, variable: str | None) -> HeightGrid:
    pieces = []
    places: dict[tuple[Extent, Extent], Path] = {}
    datums: dict[str | None, Path] = {}
    doubts: dict[str, str] = {}  # one of each kind
    for path in paths:
        if not (extents := _srtm_extents(path)):
            grid = _of_file(path, role, variable)
            extents = Extent.of(grid.latitude), Extent.of(grid.longitude)
            datums.setdefault(grid.datum, path)
            for doubt in grid.doubts:
                doubts.setdefault(doubt.removeprefix(str(path)), doubt)
        if (other := places.setdefault(extents, path)) != path:
            doubts.setdefault("twice", f"{other} and {path} cover the same ground; the second only fills holes")
        pieces.append(Piece(*extents, partial(_of_file, path.absolute(), role, variable)))
    datums.pop(None, None)
    if len(datums) > 1:
        stated = ", but ".join(f"{path} has heights above {datum}" for datum, path in datums.items())
        raise InputError(f"tiles must share their vertical datum: {stated}")
    name = f"{paths[0]} and {len(paths) - 1:,} more"
    mosaic = Mosaic(pieces, name)
    axes = globe_axes(mosaic.latitude, mosaic.longitude, name)
    grid = HeightGrid(name, *axes, mosaic.open, role.limits, variable=variable, doubts=tuple(doubts.values()))
    return grid._replace(datum=next(iter(datums), None))


def _srtm_extents(path: Path) -> tuple[Extent, Extent] | None:
    """Where an SRTM tile lies, by its name and size alone. One that is damaged fails only if rays come to it."""
    if not (name := _SRTM.fullmatch(path.name)) or not path.is_file():
        return None
    size = path.stat().st_size
    if path.suffix.lower() == ".gz":
        with path.open("rb") as file:
            file.seek(max(size - 4, 0))
            size = int.from_bytes(file.read(), "little")
    elif name[5]:
        with suppress(OSError, zipfile.BadZipFile, ValueError), zipfile.ZipFile(path) as archive:
            size = max(member.file_size for member in archive.infolist())
    rows, columns = {2 * 3601 * 3601: (3600, 3600), 2 * 3601 * 1801: (3600, 1800)}.get(size, (1200, 1200))
    south, west = (int(name[at + 1]) * (-1 if name[at] in "SWsw" else 1) for at in (1, 3))
    return Extent(south, south + 1, 1 / rows), Extent(west, west + 1, 1 / columns)


def _checksum(path: Path) -> dict[str, Any]:
    status = path.stat()
    return _checksum_of_version(path.absolute(), status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(16)
def _checksum_of_version(path: Path, size: int, *_: int) -> dict[str, Any]:
    """Fits and notebooks use one file for many short runs."""
    piece, digest = 1 << 20, hashlib.sha256()
    whole = size <= _CHECKED * piece
    with path.open("rb") as file:
        for sample in range(_CHECKED):
            file.seek(sample * piece if whole else sample * (size - piece) // (_CHECKED - 1))
            digest.update(file.read(piece))
    return {"bytes": size, "sha256" if whole else "sha256_of_samples": digest.hexdigest()}


def _listing(files: list[Path]) -> dict[str, Any]:
    sizes = [path.stat().st_size for path in files]
    listed = "".join(f"{path.name} {size}\n" for path, size in zip(files, sizes, strict=True))
    digest = hashlib.sha256(os.fsencode(listed)).hexdigest()
    return {"files": len(files), "bytes": sum(sizes), "sha256_of_names_and_sizes": digest}
