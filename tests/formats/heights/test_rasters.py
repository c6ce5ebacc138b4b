"""DEMs in GDAL's formats and in tiles, against SciPy's interpolation."""

import gzip
import json
import pickle
import shutil
import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest
import rasterio.shutil

import gpugeo
from gpugeo.formats.heights import reader
from gpugeo.formats.heights.files import height_files
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.job.example import EXAMPLE_ORBIT
from gpugeo.job.options.ground import GroundOptions
from tests.formats.heights.support import look_at, write_raster
from tests.support import START
from tests.swath.surfaces.terrain.support import bilinear, write_grid

#: Two SRTM tiles side by side, from 44 to 45 north and from 5 to 7 east.
LATITUDE, LONGITUDE = 44 + np.arange(1201) / 1200, 5 + np.arange(2401) / 1200
HEIGHTS = np.random.default_rng(3).integers(200, 260, (1201, 2401), np.int16)
GROUND = bilinear(LATITUDE, LONGITUDE, HEIGHTS)


def assert_on(ground, swath):
    assert not swath["geo_warning"].any()
    np.testing.assert_allclose(swath["height"], ground(swath["latitude"], swath["longitude"]), rtol=0, atol=2e-4)


@pytest.fixture(scope="module")
def tiles(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tiles")
    HEIGHTS[::-1, :1201].astype(">i2").tofile(folder / "N44E005.hgt")
    with zipfile.ZipFile(folder / "N44E006.SRTMGL3.hgt.zip", "w") as archive:
        archive.writestr("N44E006.hgt", HEIGHTS[::-1, 1200:].astype(">i2").tobytes())
    (folder / "N47E009.hgt").write_text("damaged, but under no ray")
    (folder / "README.txt").write_text("Tiles.")
    return folder


@pytest.mark.filterwarnings("ignore:.*above sea level")
@pytest.mark.parametrize(("name", "driver"), [("a.dt1", "DTED"), ("a.vrt", "VRT"), ("a.bil", "EHdr"), ("a", "Zarr")])
def test_formats(tmp_path, tiles, name, driver):
    rasterio.shutil.copy(tiles / "N44E005.hgt", tmp_path / name, driver=driver)
    assert_on(GROUND, look_at(tmp_path, 44.5, 5.5, 0.3, dem=tmp_path / name))


def test_a_gzipped_srtm_tile(tmp_path, tiles):
    (tmp_path / "N44E005.hgt.gz").write_bytes(gzip.compress((tiles / "N44E005.hgt").read_bytes(), 1))
    assert_on(GROUND, look_at(tmp_path, 44.5, 5.5, 0.3, dem=tmp_path / "N44E005.hgt.gz"))


def test_bounds_without_a_coordinate_system_are_taken_as_degrees(tmp_path):
    path = write_raster(tmp_path / "a.asc", HEIGHTS[300::-1, :301], 5, 44.25, 1 / 1200, "AAIGrid", None)
    with pytest.warns(gpugeo.GeolocationWarning, match=r"a\.asc: names no coordinate system"):
        assert_on(GROUND, look_at(tmp_path, 44.12, 5.12, 0.1, dem=path))


def test_a_mask_makes_holes(tmp_path):
    path = write_raster(tmp_path / "a.tif", HEIGHTS[::-1, :1201], 5, 45, 1 / 1200)
    with rasterio.open(path, "r+") as file:
        file.write_mask(np.broadcast_to(np.arange(1201) < 600, (1201, 1201)))
    swath = look_at(tmp_path, 44.5, 5.5, 0.3, dem=path)
    np.testing.assert_array_equal(swath["height"] == 0, swath["longitude"] > LONGITUDE[599])


@pytest.mark.parametrize("form", ["folder", "glob", "list"])
def test_tiles_join_and_only_those_under_the_rays_are_opened(tmp_path, tiles, form):
    dem = {"folder": tiles, "glob": f"{tiles}/*", "list": sorted(tiles.glob("N*"))}[form]
    swath = look_at(tmp_path, 44.5, 6, 0.05, dem=dem)
    assert swath["longitude"].min() < 6 < swath["longitude"].max()
    assert_on(GROUND, swath)
    assert np.all(look_at(tmp_path, 50, 12, 0.3, dem=dem)["height"] == 0)
    with pytest.raises(gpugeo.InputError, match=r"N47E009\.hgt: cannot be read"):
        look_at(tmp_path, 47.5, 9.5, 0.3, dem=dem)


def test_a_repeated_option_gives_tiles_and_they_are_recorded(tmp_path, cli):
    both = [write_raster(tmp_path / f"{at}.tif", np.full((90, 90), at + 100.0), at, 44.5, 1) for at in (3.5, 93.5)]
    arguments = "--instrument", "ssmi", "--orbit", EXAMPLE_ORBIT, "--start", START, "--scans", 2
    assert cli("run", *arguments, "--dem", both[0], "--dem", both[1], "-o", tmp_path / "a.h5").status == 0
    with h5py.File(tmp_path / "a.h5") as file:
        heights = file["S2/height"][...]
        assert (heights.min(), heights.max()) == pytest.approx((103.5, 193.5))
        assert json.loads(file.attrs["surface"])["dem"]["files"] == 2


def test_tiles_of_two_spacings_across_the_antimeridian(tmp_path):
    """Each is a part of one plane, and stops a step short of the next, as those of the Copernicus DEM do."""

    def plane(north, east):
        return 500 + 300 * (north - 60) + 200 * (east % 360 - 180)

    for name, west, step in ("west.tif", 179, 0.01), ("east.tif", -180, 0.015625):
        heights = plane(61 - np.arange(100)[:, None] * 0.01, west + np.arange(round(1 / step)) * step)
        write_raster(tmp_path / name, heights, west, 61, (step, 0.01))
    swath = look_at(tmp_path, 60.5, 180, 0.4, dem=tmp_path)
    assert np.ptp(swath["longitude"]) > 359
    assert_on(plane, swath)


def test_tiles_that_do_not_belong_together(tmp_path):
    def tile(name, west=5, crs="EPSG:4326"):
        return write_raster(tmp_path / name, HEIGHTS[:9, :9], west, 45, 0.1, crs=crs)

    with pytest.warns(gpugeo.GeolocationWarning, match=r"a_dem\.tif and .*a_num\.tif cover the same ground"):
        reader.read_height_grid([tile("a_dem.tif"), tile("a_num.tif")], reader.DEM)
    with pytest.raises(gpugeo.InputError, match=r"b\.tif has heights above the ellipsoid, but .*c\.tif has .* sea"):
        reader.read_height_grid([tile("b.tif", 5, "EPSG:4979"), tile("c.tif", 6, "EPSG:4326+5773")], reader.DEM)


def test_the_files_of_a_vrt_include_its_sources(tmp_path, tiles):
    shutil.copy(tiles / "N44E005.hgt", tmp_path)
    rasterio.shutil.copy(tmp_path / "N44E005.hgt", tmp_path / "a.vrt", driver="VRT")
    assert [path.name for path in height_files(tmp_path / "a.vrt")] == ["a.vrt", "N44E005.hgt"]
    assert len(height_files(tiles)) == 3


def test_a_surface_can_be_sent_to_another_process(tmp_path, tiles, monkeypatch):
    geoid = write_grid(tmp_path / "geoid.nc", np.arange(-90.0, 91), np.arange(360.0), np.full((181, 360), 50.0))
    surface = GroundOptions(dem=tiles, geoid=geoid).load_surface(WGS84)
    monkeypatch.setattr(GroundOptions, "load_surface", lambda *_: surface)
    first, surface = look_at(tmp_path, 44.5, 6, 0.05), pickle.loads(pickle.dumps(surface))
    np.testing.assert_array_equal(look_at(tmp_path, 44.5, 6, 0.05)["height"], first["height"])
    assert_on(lambda *place: GROUND(*place) + 50, first)


@pytest.mark.parametrize("kind", ["vrt", "h5"])
def test_a_small_file_that_declares_a_huge_grid_is_refused_at_once(tmp_path, kind):
    path, side = tmp_path / f"huge.{kind}", 10**8
    if kind == "vrt":
        band = "<GeoTransform>0,1e-7,0,9,0,-1e-7</GeoTransform><VRTRasterBand dataType='Int16' band='1'/>"
        path.write_text(f"<VRTDataset rasterXSize='{side}' rasterYSize='{side}'>{band}</VRTDataset>")
    else:
        with h5py.File(path, "w") as file:
            for name, shape in ("lat", (side,)), ("lon", (side,)), ("z", (side, side)):
                file.create_dataset(name, shape, "f4", chunks=(64,) * len(shape))
    tracemalloc.start()
    with pytest.raises(gpugeo.InputError, match="100,000,000 x 100,000,000 nodes are too many: the limit is 2,000,000"):
        reader.read_height_grid(path, reader.DEM)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.parametrize("shuffle", [False, True])
def test_deflated_chunks_read_as_in_hdf5(tmp_path, shuffle):
    """Some were never written, and those at the edges are not full."""
    storage = dict(shape=(300, 290), dtype=">i2", chunks=(70, 64), compression="gzip", shuffle=shuffle, fillvalue=7)
    path = write_grid(tmp_path / "a.nc", LATITUDE[:300], LONGITUDE[:290], None, options=storage)
    with h5py.File(path, "r+") as file:
        file["z"][100:] = HEIGHTS[100:300, :290]
        want = file["z"][...]
    with reader.read_height_grid(path, reader.DEM).open() as grid:
        np.testing.assert_array_equal(grid.at_nodes(np.arange(4, 301), np.arange(9, 290)), want[3:, 9:])


def test_a_damaged_zipped_tile_is_refused(tmp_path, tiles):
    data = bytearray((tiles / "N44E006.SRTMGL3.hgt.zip").read_bytes())
    data[len(data) // 2] ^= 1
    (tmp_path / "N44E006.hgt.zip").write_bytes(data)
    with pytest.raises(gpugeo.InputError, match=r"N44E006\.hgt\.zip: cannot be read: N44E006\.hgt is damaged"):
        reader.read_height_grid(tmp_path / "N44E006.hgt.zip", reader.DEM)


def test_a_text_grid_that_is_cut_short_is_refused(tmp_path):
    path = write_raster(tmp_path / "a.asc", HEIGHTS[:300, :20], 5, 45, 0.01, "AAIGrid")
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(gpugeo.InputError, match=r"a\.asc: cannot be read"):
        look_at(tmp_path, 42.1, 5.1, 0.05, dem=path)
