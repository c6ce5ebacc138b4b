"""Geostationary fixed grids against PROJ, and their angles against pyorbital."""

import netCDF4
import numpy as np
import pyproj
import pytest
import xarray
from numpy.testing import assert_allclose
from pyorbital import astronomy, orbital

import gpugeo
from tests.support import ROOT, START, degrees_apart

HEIGHT = 35785831.0
MAPPING = dict(grid_mapping_name="geostationary", perspective_point_height=HEIGHT, longitude_of_projection_origin=140.7)
MAPPING |= dict(semi_major_axis=6378169.0, semi_minor_axis=6356583.8)
X, Y = np.linspace(-0.16, 0.16, 21), np.linspace(0.155, -0.155, 18)


@pytest.fixture
def angles(cli, tmp_path):
    def run(path, *options):
        outcome = cli("angles", path, "-o", tmp_path / "out.nc", "--overwrite", *options)
        assert outcome.status == 0, outcome.err
        return xarray.load_dataset(tmp_path / "out.nc", engine="netcdf4")

    return run


def fixed_grid(path, units="rad", scale=1.0, **mapping):
    with netCDF4.Dataset(path, "w") as file:
        for name, values in (("x", X), ("y", Y)):
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,)).units = units
            file[name][:] = values * scale + mapping.get("false_easting", 0) * (name == "x")
        file.createVariable("time", "f8").units = "seconds since 2024-06-18"
        file["time"][...] = 7200
        file.createVariable("crs", "i4").setncatts(MAPPING | mapping)
    return path


def by_proj(mapping, x, y):
    crs, height = pyproj.CRS.from_cf(mapping), mapping["perspective_point_height"]
    inverse = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    return inverse.transform(*np.meshgrid(x * height, y * height))[::-1]


@pytest.mark.parametrize("sweep", "xy")
@pytest.mark.parametrize(("units", "scale", "more"), [("rad", 1, {}), ("km", HEIGHT / 1e3, {"false_easting": 50.0})])
def test_either_sweep_in_radians_or_metres(angles, tmp_path, backend, sweep, units, scale, more):
    axis = {"sweep_angle_axis": sweep} if units == "rad" else {"fixed_angle_axis": "xy"[sweep == "x"]}
    out = angles(
        fixed_grid(tmp_path / "in.nc", units, scale, **axis, **more), "--dtype", "float64", "--backend", backend
    )
    latitude, longitude = by_proj(MAPPING | {"sweep_angle_axis": sweep}, X, Y)
    assert 100 < np.isinf(latitude).sum() < 200
    assert_allclose(
        [out["latitude"], out["longitude"]], np.where(np.isinf(latitude), np.nan, [latitude, longitude]), atol=1e-7
    )
    want = gpugeo.view_angles(latitude, longitude, "2024-06-18T02:00", (0, 140.7, HEIGHT), dtype="float64")
    for name, values in want.items():
        assert_allclose(out[name], values, atol=1e-2 if name == "slant_range" else 1e-6)
    assert out[out["sun_glint"].attrs["grid_mapping"]].attrs["perspective_point_height"] == HEIGHT


def test_a_grid_without_latitudes(angles, cli, tmp_path):
    path = ROOT / "tests/data/faults/fixed-grid/fixed_grid.nc"
    pixel = angles(path).sel(x=0.05, y=0.05, method="nearest")
    got = [pixel[name] for name in ("latitude", "longitude", "sensor_zenith", "sensor_azimuth")]
    assert_allclose(got, [16.6712, -57.6724, 27.917, 227.430], atol=6e-4)
    assert cli("plot", tmp_path / "out.nc", "-o", tmp_path / "map.png").status == 0
    assert {"latitude", "sun_glint"} & set(angles(path, "--fields", "latitude,longitude").variables) == {"latitude"}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({}, "needs one sweep_angle_axis"),
        (dict(sweep_angle_axis="x", fixed_angle_axis="x"), "needs one sweep_angle_axis"),
        (dict(sweep_angle_axis="x", perspective_point_height=35786.0), "must be metres"),
        (dict(sweep_angle_axis="x", units="m"), "not a view of the Earth"),
        (dict(sweep_angle_axis="x", scale=HEIGHT), "not a view of the Earth"),
    ],
)
def test_nothing_is_guessed(cli, tmp_path, changes, cause):
    outcome = cli("angles", fixed_grid(tmp_path / "in.nc", **changes), "-o", tmp_path / "out.nc")
    assert (outcome.status, cause in outcome.err) == (1, True)


def test_infinite_coordinates_are_in_space():
    found = gpugeo.view_angles([np.inf, 1e30, 5.0, 5.0], [np.inf, 1e30, -np.inf, 5.0], START, (0, 0, HEIGHT))
    assert all(np.isnan(values).tolist() == [True, True, True, False] for values in found.values())


def test_goes_16(angles, shared):
    (path,) = (shared / "sensors/geostationary").glob("OR_ABI*")
    out = angles(path)
    with xarray.open_dataset(path, engine="netcdf4") as source:
        latitude, longitude = by_proj(
            source["goes_imager_projection"].attrs, *(source[n].values.astype(float) for n in "xy")
        )
        time = np.full(latitude.shape, source["t"].values)
    assert degrees_apart(out["latitude"], out["longitude"], latitude, longitude).max() < 5e-5
    azimuth, elevation = orbital.get_observer_look(-75.2, 0.0, 35786.023, time, longitude, latitude, 0.0)
    assert degrees_apart(90 - out["sensor_zenith"], out["sensor_azimuth"], elevation, azimuth).max() < 1e-3
    # pyorbital's Sun is a short series without parallax, which is good to about 0.01 degrees.
    assert_allclose(out["solar_zenith"], astronomy.sun_zenith_angle(time, longitude, latitude), atol=0.02)
