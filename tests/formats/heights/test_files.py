"""One terrain, stored in many ways by the libraries that people use, gives one result."""

import json

import h5py
import netCDF4
import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine

import gpugeo
from gpugeo.formats.hdf5.cf import unpack
from gpugeo.job.example import EXAMPLE_ORBIT
from tests.batch.support import arrays_of, assert_same_bits, joined, write_campaign
from tests.support import START, conical
from tests.swath.surfaces.terrain.support import cartesian, run, write_grid

INSTRUMENT = conical(pixels=24, start=-3.0, step=0.25)
STEP = 1 / 60
LATITUDE, LONGITUDE = -11 + STEP * np.arange(200), 91 + STEP * np.arange(140)
HEIGHTS = np.random.default_rng(2).integers(-200, 1500, (200, 140)) * 2.0
HEIGHTS[90:110, 50:70] = np.nan
NORTH_UP = Affine(STEP, 0, LONGITUDE[0] - STEP / 2, 0, -STEP, LATITUDE[-1] + STEP / 2)


@pytest.fixture(scope="module")
def want(tmp_path_factory):
    swath = run(INSTRUMENT, dem=write_grid(tmp_path_factory.mktemp("dem") / "dem.nc", LATITUDE, LONGITUDE, HEIGHTS))
    assert 0 < np.count_nonzero(swath["geo_warning"]) < 12
    return swath


def assert_same(want, path, metres=1e-3, **options):
    got = run(INSTRUMENT, dem=path, **options)
    assert np.linalg.norm(cartesian(got) - cartesian(want), axis=-1).max() < metres
    np.testing.assert_array_equal(got["geo_warning"], want["geo_warning"])


def filled(values, marker, dtype):
    return np.where(np.isnan(values), marker, values).astype(dtype)


@pytest.mark.parametrize(
    ("heights", "more"),
    [
        (HEIGHTS, dict(transposed=True)),
        (filled(HEIGHTS, -32768, "i2"), dict(_FillValue=np.int16(-32768), units="metres")),
        (filled(HEIGHTS, -999.9, "f4"), dict(missing_value=-999.9)),
        (filled(HEIGHTS, -9999, ">i4"), dict(valid_range=[-500, 9000])),
        (filled(HEIGHTS / 2 + 200, 65535, "u2"), dict(scale_factor=2.0, add_offset=-400.0)),
        (HEIGHTS / 1000, dict(units="km")),
        (HEIGHTS / 0.3048, dict(units="ft")),
        (HEIGHTS * 9.80665, dict(units="m**2 s**-2")),
        (-HEIGHTS, dict(positive="down")),
    ],
)
def test_packing_and_units(tmp_path, want, heights, more):
    assert_same(want, write_grid(tmp_path / "dem.nc", LATITUDE, LONGITUDE, heights, **more))


def test_a_floor_covers_the_sea_bed_and_leaves_holes(tmp_path):
    want = run(INSTRUMENT, dem=write_grid(tmp_path / "sea.nc", LATITUDE, LONGITUDE, np.maximum(HEIGHTS - 1000, 0)))
    assert_same(want, write_grid(tmp_path / "bed.nc", LATITUDE, LONGITUDE, HEIGHTS - 1000), dem_floor=0)


def test_descending_axes_and_a_turn_more(tmp_path, want):
    assert_same(want, write_grid(tmp_path / "dem.nc", LATITUDE[::-1], LONGITUDE[::-1] - 360, HEIGHTS[::-1, ::-1]))


def test_coordinates_in_float32_are_made_even_again(tmp_path, want):
    assert_same(want, write_grid(tmp_path / "dem.nc", LATITUDE.astype("f4"), LONGITUDE.astype("f4"), HEIGHTS), 0.1)


@pytest.mark.filterwarnings("ignore:.*above sea level")
@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET"])
def test_files_of_the_netcdf_library(tmp_path, want, kind):
    with netCDF4.Dataset(tmp_path / "dem.nc", "w", format=kind) as file:
        for name, values in ("time", [0.0]), ("lon", LONGITUDE), ("lat", LATITUDE):
            file.createDimension(name, None if name == "time" else len(values))
            file.createVariable(name, "f8", name)[:] = values
        file.createVariable("mask", "i1", ("lat", "lon"))[:] = 1
        grid = file.createVariable("hgt", "i2", ("time", "lon", "lat"), fill_value=-1000)
        grid.setncatts({"standard_name": "surface_altitude", "scale_factor": 0.5})
        grid[0] = np.ma.masked_array(np.nan_to_num(HEIGHTS.T), np.isnan(HEIGHTS.T))
    assert_same(want, tmp_path / "dem.nc")
    np.testing.assert_allclose(run(INSTRUMENT, dem=tmp_path / "dem.nc", dem_variable="mask")["height"], 1, atol=1e-3)
    (tmp_path / "cut.nc").write_bytes((tmp_path / "dem.nc").read_bytes()[:20000])
    with pytest.raises(gpugeo.InputError, match=r"cut\.nc: cannot be read"):
        run(INSTRUMENT, dem=tmp_path / "cut.nc")


def test_plain_hdf5_in_a_group(tmp_path, want):
    with h5py.File(tmp_path / "dem.h5", "w") as file:
        file["grid/Latitude"], file["grid/Longitude"], file["grid/ground"] = LATITUDE, LONGITUDE, HEIGHTS.T
    assert_same(want, tmp_path / "dem.h5")


def write_geotiff(path, crs="EPSG:4326", transform=NORTH_UP, **tags):
    layout = dict(driver="GTiff", height=200, width=140, count=1, dtype="int16", compress="deflate", tiled=True)
    with rasterio.open(path, "w", **layout, crs=crs, transform=transform, nodata=-32768) as file:
        file.write(filled(HEIGHTS[::-1] / 2 - 50, -32768, "i2"), 1)
        file.scales, file.offsets = [2.0], [100.0]
        file.update_tags(**tags)
    return path


@pytest.mark.filterwarnings("ignore:.*above sea level")
@pytest.mark.parametrize(("crs", "pixel"), [("EPSG:4326", "Area"), ("EPSG:4326+3855", "Point"), ("EPSG:4979", "Area")])
def test_geotiff(tmp_path, want, crs, pixel):
    assert_same(want, write_geotiff(tmp_path / "dem.tif", crs, AREA_OR_POINT=pixel))


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: None, "cannot be read: No such file"),
        (lambda path: path.mkdir(), "cannot be read"),
        (lambda path: path.write_text(""), "nor a raster that GDAL knows"),
        (lambda path: path.write_bytes(b"II*\0 and no more"), "cannot be read"),
        (lambda path: path.write_bytes(write_geotiff(path).read_bytes()[:9000]), "cannot be read"),
        (lambda path: write_geotiff(path, "EPSG:32646"), "not a latitude-longitude grid"),
        (lambda path: write_geotiff(path, "EPSG:4807"), "not a latitude-longitude grid"),
        (lambda path: write_geotiff(path, None, Affine(30, 0, 5e5, 0, -30, 4e6)), "does not say where"),
        (lambda path: h5py.File(path, "w").close(), "holds no single grid"),
        (lambda path: write_grid(path, LATITUDE, LONGITUDE, HEIGHTS, units="K"), "units 'K' are not a length"),
        (lambda path: write_grid(path, LATITUDE, LONGITUDE, HEIGHTS, scale_factor="two"), "is not a number"),
        (lambda path: write_grid(path, LATITUDE, LONGITUDE, filled(HEIGHTS, -20000, "i2")), "-20000 m at latitude"),
        (lambda path: write_grid(path, np.roll(LATITUDE, 1), LONGITUDE, HEIGHTS), "must rise or fall"),
        (lambda path: write_grid(path, LATITUDE * 10, LONGITUDE, HEIGHTS), "beyond the pole"),
        (lambda path: write_grid(path, LATITUDE[:1], LONGITUDE, HEIGHTS[:1]), "two or more"),
        (lambda path: [write_grid(path, LATITUDE, LONGITUDE, HEIGHTS, name) for name in "ab"], "--dem-variable"),
    ],
)
def test_bad_files_are_named_and_leave_no_output(tmp_path, cli, write, message):
    write(tmp_path / "dem")
    arguments = "--instrument", "ssmi", "--orbit", EXAMPLE_ORBIT, "--start", START, "--scans", 4, "--backend", "numpy"
    status, _, error = cli("run", *arguments, "--dem", tmp_path / "dem", "-o", tmp_path / "out.h5")
    assert status == 1
    assert error.startswith(f"gpugeo: error: {tmp_path / 'dem'}: ")
    assert message in error
    assert {path.name for path in tmp_path.iterdir()} <= {"dem"}


def test_the_height_field_is_added_and_the_grid_recorded(tmp_path):
    path = write_grid(tmp_path / "dem.nc", LATITUDE, LONGITUDE, HEIGHTS)
    swaths = gpugeo.geolocate(INSTRUMENT, EXAMPLE_ORBIT, START, 2, dem=path, backend="numpy")
    assert swaths["S1"]["height"].dtype == np.float32
    assert set(json.loads(swaths.attrs["surface"])["dem"]) == {"file", "variable", "bytes", "sha256"}


def test_a_damaged_chunk_is_blamed_on_its_own_file(tmp_path):
    files = {name: tmp_path / f"{name}.nc" for name in ("dem", "geoid")}
    for path in files.values():
        write_grid(path, LATITUDE, LONGITUDE, HEIGHTS / 100, options=dict(compression="gzip", chunks=HEIGHTS.shape))
    with h5py.File(files["dem"], "r+") as file:
        file["z"].id.write_direct_chunk((0, 0), b"not deflated")
    with pytest.raises(gpugeo.InputError, match=r"dem\.nc: cannot be read"):
        run(INSTRUMENT, **files)


def test_the_granules_of_a_campaign_equal_one_run(tmp_path, cli):
    write_grid(tmp_path / "dem.nc", np.arange(-90, 91.0), np.arange(360.0), np.resize(HEIGHTS, (181, 360)))
    assert cli("reprocess", write_campaign(tmp_path, dem="dem.nc")).status == 0
    inputs = "--instrument", tmp_path / "tiny.toml", "--orbit", EXAMPLE_ORBIT, "--dem", tmp_path / "dem.nc"
    assert cli("run", *inputs, "--start", START, "--end", "2024-06-18T03:00:00Z", "-o", tmp_path / "a.h5").status == 0
    assert np.ptp(joined(tmp_path / "out")["B/height"]) > 2000
    assert_same_bits(joined(tmp_path / "out"), arrays_of(tmp_path / "a.h5"))


def test_unpacking_agrees_with_the_netcdf_library(tmp_path):
    stored = np.arange(-128, 128).astype("i1")
    attributes = dict(_Unsigned="true", scale_factor=0.25, add_offset=-3.0, missing_value=np.int8([5, 9]))
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("n", 256)
        variable = file.createVariable("v", "i1", "n", fill_value=-1)
        variable[:] = stored
        variable.setncatts(attributes | {"valid_range": np.int8([2, -10])})
        want = variable[:].filled(np.nan)
        np.testing.assert_array_equal(unpack(stored, vars(variable), "a.nc"), want)
    assert np.isnan(want).sum() == 13
