"""Heights in any raster that GDAL reads, if its axes are longitude and latitude."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gpugeo.errors import InputError, check_choice, import_extra
from gpugeo.formats.heights.datums import horizontal_doubt, vertical_datum, vertical_unit
from gpugeo.formats.heights.units import metres_in
from gpugeo.swath.surfaces.terrain.axes import require_size
from gpugeo.swath.surfaces.terrain.height_grid import Heights, StoredGrid

#: `local_files` refuses what names a server. Should a name hide from it, GDAL may open no address, has no proxy that
#: it could reach, and runs no code that a VRT brings.
_SETTINGS = {
    "GDAL_CACHEMAX": 96 << 20,
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "offline://",
    "GDAL_HTTPS_PROXY": "offline://",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
    "CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO",
    "GDAL_DISABLE_READDIR_ON_OPEN": "TRUE",  # a folder may hold thousands of tiles
}
_ONLINE_DRIVERS = re.compile(r"HTTP|WM.*|WCS|DAAS|EEDA.*|PL[MS].*|STAC.*|GTI|OGCAPI|NGW|PostGIS.*|GeoRaster|KML.*|MRF")


@contextmanager
def _gdal(path: Path) -> Iterator[Any]:
    """GDAL's settings for one use of a file. They cannot last while it is open, since files close in any order."""
    rasterio = import_extra("rasterio", "geotiff")
    try:
        with rasterio.Env(**_SETTINGS) as environment:
            yield environment
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        cause = str(error.__cause__ or error)
        if "not recognized as" in cause:
            cause = "it is not a netCDF or HDF5 file, nor a raster that GDAL knows"
        raise InputError(f"{path}: cannot be read: {cause}") from None


@contextmanager
def open_raster(path: Path, names: Sequence[str], chosen: str | None) -> Iterator[StoredGrid]:
    """The band with the number `chosen`, by default the first. The file must have passed `files.local_files`."""
    with _gdal(path) as environment, warnings.catch_warnings():
        import rasterio

        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)  # refused below
        drivers = [name for name in environment.drivers() if not _ONLINE_DRIVERS.fullmatch(name)]
        file = rasterio.io.DatasetReader(
            f"{'/vsigzip/' * (path.suffix.lower() == '.gz')}{path.absolute()}", driver=drivers
        )
    with closing(file):
        with _gdal(path):
            grid = _band_of(file, path, chosen or "1")
        yield grid


def _band_of(file: Any, path: Path, chosen: str) -> StoredGrid:
    check_choice(f"band of {path}:", chosen, [str(band) for band in file.indexes])
    require_size(file.shape, str(path))
    band, system, transform = int(chosen) - 1, file.crs.to_wkt() if file.crs else "", file.transform
    doubt = _check_axes(file, path) or horizontal_doubt(system)
    units = file.units[band]
    size, sign = vertical_unit(system)
    metres = sign * (metres_in(units, str(path)) if units else size)
    scale, offset, missing = file.scales[band], file.offsets[band], file.nodatavals[band]
    masked = not {flag.name for flag in file.mask_flag_enums[band]} & {"all_valid", "nodata"}
    if "complex" in file.dtypes[band]:
        raise InputError(f"{path}: holds complex numbers, which are no heights")

    # GDAL hangs if it is asked for a row of a text grid beyond one that is damaged, so those are read in order.
    rows_passed = 0 if file.driver in ("AAIGrid", "GRASSASCIIGrid", "ISG") else file.height

    def read(rows: slice, columns: slice) -> Heights:
        nonlocal rows_passed
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        with _gdal(path), np.errstate(over="ignore"):
            if rows_passed < rows.start:
                file.read(band + 1, window=((rows_passed, rows.start), (0, 1)))
                rows_passed = rows.start
            stored = file.read(band + 1, window=window)
            holes = ~np.isfinite(stored) | (stored == (np.nan if missing is None else float(missing)))
            if masked:
                holes |= file.read_masks(band + 1, window=window) == 0
        if (scale, offset, metres) != (1, 0, 1):
            stored = (stored.astype(np.float64) * scale + offset) * metres
        return np.where(holes, np.float32(np.nan), stored)

    # GDAL's transform leads to a pixel's corner, also where the file says that pixels are points.
    latitude = transform.f + (np.arange(file.height) + 0.5) * transform.e
    longitude = transform.c + (np.arange(file.width) + 0.5) * transform.a
    datum = vertical_datum(system, file.tags() | file.tags(band + 1))
    return StoredGrid(chosen, latitude, longitude, read, (scale, offset, metres), datum, doubt, missing is not None)


def _check_axes(file: Any, path: Path) -> str | None:
    """Refuse all but degrees of longitude and latitude. If that can only be presumed, say so."""
    crs, transform = file.crs, file.transform
    if crs:
        in_degrees = crs.is_geographic and math.isclose(crs.units_factor[1], math.radians(1))
        in_degrees = in_degrees and not {"pm", "o_proj"} & set(crs.to_dict())
    else:
        west, south, east, north = np.abs(file.bounds)
        in_degrees = max(west, east) <= 360 + abs(transform.a) and max(south, north) <= 90 + abs(transform.e)
    if transform.is_identity or not (crs or in_degrees):
        raise InputError(f"{path}: does not say where its pixels are, or in which coordinate system")
    if not in_degrees or transform.b or transform.d:
        raise InputError(f"{path}: not a latitude-longitude grid; convert it with 'gdalwarp -t_srs EPSG:4326'")
    return None if crs else "names no coordinate system (CRS), so its bounds are taken as degrees on WGS84"
