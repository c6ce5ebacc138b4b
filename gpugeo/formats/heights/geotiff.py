"""Heights in a GeoTIFF whose axes are longitude and latitude."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gpugeo.errors import InputError, check_choice, import_extra
from gpugeo.formats.heights.units import metres_in
from gpugeo.swath.surfaces.terrain.height_grid import Heights, StoredGrid

_BLOCK_CACHE = 96 << 20


@contextmanager
def open_geotiff(path: Path, names: Sequence[str], chosen: str | None) -> Iterator[StoredGrid]:
    """The band with the number `chosen`, by default the first."""
    rasterio = import_extra("rasterio", "geotiff")
    try:
        with rasterio.Env(GDAL_CACHEMAX=_BLOCK_CACHE):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)  # refused below
                file = rasterio.open(path.absolute(), driver="GTiff")
            with file:
                yield _band_of(file, path, chosen or "1")
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path}: cannot be read: {error.__cause__ or error}") from None


def _band_of(file: Any, path: Path, chosen: str) -> StoredGrid:
    check_choice(f"band of {path}:", chosen, [str(band) for band in file.indexes])
    crs, transform, band = file.crs, file.transform, int(chosen) - 1
    if crs is None or transform.is_identity:
        raise InputError(f"{path}: does not say where its pixels are, or in which coordinate system")
    in_degrees = crs.is_geographic and math.isclose(crs.units_factor[1], math.radians(1))
    if not in_degrees or transform.b or transform.d or {"pm", "o_proj"} & set(crs.to_dict()):
        raise InputError(f"{path}: not a latitude-longitude grid; convert it with 'gdalwarp -t_srs EPSG:4326'")
    metres = metres_in(file.units[band] or "", str(path))
    scale, offset = file.scales[band] * metres, file.offsets[band] * metres

    def read(rows: slice, columns: slice) -> Heights:
        stored = file.read(band + 1, window=((rows.start, rows.stop), (columns.start, columns.stop)), masked=True)
        return stored.astype(np.float64).filled(np.nan) * scale + offset

    # GDAL's transform leads to a pixel's corner, also where the file says that pixels are points.
    latitude = transform.f + (np.arange(file.height) + 0.5) * transform.e
    return StoredGrid(chosen, latitude, transform.c + (np.arange(file.width) + 0.5) * transform.a, read)
