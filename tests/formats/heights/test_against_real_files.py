"""Real DEMs and geoids as they come, against SciPy on heights that other code has read, and against PROJ."""

import zipfile

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
from scipy import ndimage

from gpugeo.flags import GeoWarning
from tests.formats.heights.support import look_at
from tests.swath.surfaces.terrain.support import bilinear

pytestmark = pytest.mark.filterwarnings("ignore:.*names no coordinate system")


def srtm(data, south, west):
    heights = np.frombuffer(data, ">i2").reshape(1201, 1201)[::-1]
    return south + np.arange(1201) / 1200, west + np.arange(1201) / 1200, np.where(heights == -32768, np.nan, heights)


def azores(folder):
    names = "N38W029", "N38W028"
    west, east = (srtm(zipfile.Path(folder / f"{n}.SRTMGL3.hgt.zip", f"{n}.hgt").read_bytes(), 38, -29) for n in names)
    return west[0], -29 + np.arange(2401) / 1200, np.hstack([west[2], east[2][:, 1:]])


def dted(path):
    """Records of one meridian each, in sign and magnitude, after 3,428 bytes of headers."""
    words = np.fromfile(path, ">u2", offset=3428).reshape(1201, -1)[:, 4:-2].T.astype(float)
    heights = np.where(words == 0xFFFF, np.nan, np.where(words >= 0x8000, 0x8000 - words, words))
    return np.arange(1201) / 1200, 6 + np.arange(1201) / 1200, heights


def ascii_grid(path):
    columns, rows, west, south, step = (float(line.split()[1]) for line in path.read_text().splitlines()[:5])
    centres = (first + (np.arange(count) + 0.5) * step for first, count in ((south, rows), (west, columns)))
    return *centres, np.loadtxt(path, skiprows=6)[::-1]


def bonn(path):
    with rasterio.open(path) as file:
        return 49 + (np.arange(360) + 0.5) / 120, 5 + (np.arange(480) + 0.5) / 120, file.read(1)[::-1]


def netcdf(path, *names, metres=1):
    with netCDF4.Dataset(path) as file:
        latitude, longitude, heights = (file[name][...].filled(np.nan).astype(float) for name in names)
    return latitude, longitude, heights * metres


FILES = {
    "N44E005.hgt": (lambda path: srtm(path.read_bytes(), 44, 5), 44.5, 5.5, 0.7),
    "N38W02*": (lambda path: azores(path.parent), 38.55, -28.05, 0.6),
    "n00_e006_3arc_v2.dt1": (dted, 0.22, 6.6, 0.3),
    "gebco_2022.asc": (ascii_grid, 33.2, -118.2, 0.8),
    "bonn_gtopo.tif": (bonn, 50.5, 7, 1.5),
    "etopo60.cdf": (lambda path: netcdf(path, "ETOPO60Y", "ETOPO60X", "ROSE"), 30, 85, 3),
    "HI_topo_02.nc": (lambda path: netcdf(path, "lat", "lon", "z", metres=1000), 20, -156, 3),
}


def egm96(shared, north, east):
    shift = pyproj.Transformer.from_pipeline(f"+proj=vgridshift +grids={shared}/terrain/egm96_15.gtx +multiplier=1")
    north, east = np.broadcast_arrays(north, (east + 180) % 360 - 180)
    return shift.transform(east, north, np.zeros(north.shape))[2]


@pytest.mark.parametrize("name", FILES)
def test_dems(shared, tmp_path, name):
    (read, *view), path = FILES[name], shared / "terrain" / name
    swath = look_at(tmp_path, *view, scans=100, dem=path, geoid=shared / "terrain" / "egm96_15.gtx")
    latitude, longitude, heights = read(path)
    ground = bilinear(latitude, longitude, heights + egm96(shared, latitude[:, None], longitude))
    known = np.isfinite(want := ground(swath["latitude"], swath["longitude"]))
    assert known.mean() > 0.9
    assert np.ptp(want[known]) > 500
    np.testing.assert_allclose(swath["height"][known], want[known], rtol=0, atol=1e-3)
    np.testing.assert_array_equal(swath["geo_warning"], np.where(known.all(axis=1), 0, GeoWarning.TERRAIN_VOID_FILLED))


@pytest.mark.parametrize("name", ["egm96_15.gtx", "us_nga_egm96_15.tif"])
def test_geoids(shared, tmp_path, name):
    swath = look_at(tmp_path, -17, 180, 3, geoid=shared / "terrain" / name)
    np.testing.assert_allclose(swath["height"], egm96(shared, swath["latitude"], swath["longitude"]), rtol=0, atol=1e-4)


def test_a_real_void_takes_the_heights_of_its_rim(shared, tmp_path):
    latitude, longitude, heights = srtm((shared / "terrain" / "N44E005.hgt").read_bytes(), 44, 5)
    labels = ndimage.label(np.isnan(heights))[0]
    void = labels == np.bincount(labels[labels > 0]).argmax()
    rim, (row, column) = heights[ndimage.binary_dilation(void) & ~void], np.median(np.argwhere(void), 0).astype(int)
    swath = look_at(tmp_path, latitude[row], longitude[column], 0.06, 60, dem=shared / "terrain" / "N44E005.hgt")
    inside = bilinear(latitude, longitude, void)(swath["latitude"], swath["longitude"]) > 0.999
    assert inside.sum() > 10
    assert np.nanmin(rim) < swath["height"][inside].min() < swath["height"][inside].max() < np.nanmax(rim)
