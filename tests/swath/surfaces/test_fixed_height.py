"""Pixels at a given height, checked with ERFA and PROJ."""

import json
from dataclasses import replace

import erfa
import h5py
import numpy as np
import pyproj
import pytest

import gpugeo
from gpugeo.flags import GeoError, GeoWarning
from gpugeo.job.example import EXAMPLE_ORBIT
from gpugeo.job.inputs import Options
from gpugeo.job.options.span import Span
from gpugeo.job.prepare import prepare
from gpugeo.job.run.in_memory import locate_plan
from tests.support import START, conical, cross_track
from tests.swath.surfaces.terrain.support import FIELDS, cartesian, run


def test_ten_kilometres_at_53_degrees_moves_the_point_13_towards_the_satellite(backend):
    ground, raised = (run(conical(cone=44.77), height=height, backend=backend) for height in (None, 10_000))
    bearing, _, metres = pyproj.Geod(ellps="WGS84").inv(
        *(swath[name] for swath in (ground, raised) for name in ("longitude", "latitude"))
    )
    np.testing.assert_allclose(ground["sensor_zenith"], 53, atol=0.1)
    np.testing.assert_allclose(metres, 13_240, atol=60)
    np.testing.assert_allclose((bearing - ground["sensor_azimuth"] + 180) % 360, 180, atol=0.01)


@pytest.mark.parametrize("height", [-430, 10_000, 60_000, 350_000])
def test_the_point_is_on_the_ray_at_that_geodetic_height_with_its_own_normal(height, backend):
    """All pixels are seen at mid-scan, from the position that `navigation` gives. The last ones graze the surface."""
    instrument = cross_track(scan_period=150.0, pixels=300, start=0.0, step=0.25, sample_time=0.0)
    instrument = replace(instrument, nadir="geocentric")
    got = run(instrument, scans=41, height=height, aberration=False, backend=backend)
    sensor, hit = got["navigation/position"][:, None], np.isfinite(got["latitude"])
    assert got["sensor_zenith"][hit].max() > 88
    assert np.all(got["geo_error"] == GeoError.RAY_MISSES_EARTH)
    assert np.all(got["height"][hit] == height)
    assert np.isnan(got["height"][~hit]).all()
    # The point is rebuilt at the height asked for, so any error in height takes it off the ray, or along it.
    to_sensor = sensor - cartesian(got)
    length = np.linalg.norm(to_sensor, axis=-1)
    assert np.abs(length - got["slant_range"])[hit].max() < 1e-4
    off_nadir = np.arctan2(np.linalg.norm(np.cross(to_sensor, sensor), axis=-1), np.sum(to_sensor * sensor, axis=-1))
    assert (np.abs(off_nadir - np.radians(np.arange(300) * 0.25)) * length)[hit].max() < 1e-3
    up = erfa.s2c(*np.radians([got["longitude"][hit], got["latitude"][hit]]))
    np.testing.assert_allclose(np.degrees(erfa.sepp(up, to_sensor[hit])), got["sensor_zenith"][hit], atol=1e-8)


def test_each_pixel_may_have_its_own_height(backend):
    choice = np.random.default_rng(0).integers(3, size=(12, 180))
    heights = np.ma.masked_array(np.array([0, 2500, 16000])[choice])
    heights[4, 7] = np.ma.masked
    got = run(conical(), height=heights, backend=backend)
    want = np.choose(choice, [run(conical(), height=each, backend=backend)["latitude"] for each in (0, 2500, 16000)])
    want[4, 7] = np.nan
    np.testing.assert_array_equal(got["latitude"], want)
    assert (got["geo_warning"] == GeoWarning.NO_TERRAIN).tolist() == [scan == 4 for scan in range(12)]


def test_heights_by_swath_follow_their_scans_across_blocks():
    heights = {"S1": np.arange(5 * 64.0).reshape(5, 64), "S2": np.arange(10.0)[:, None]}
    options = Options(height=heights, fields=FIELDS, dtype="float64", backend="numpy")
    for plan in prepare("ssmi", EXAMPLE_ORBIT, Span(start=START, scans=10), options).plans:
        for name, arrays in locate_plan(plan, block_scans=3).items():
            assert np.all(arrays["height"] == heights[name])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(height=np.zeros((11, 180))), r"shape \(11, 180\), but swath S1 has \(scans, pixels\) = \(12, 180\)"),
        (dict(height={"s1": 0}), "no entry for swath S1"),
        (dict(height="high"), "must be metres"),
        (dict(height=True), "must be metres"),
        (dict(height=np.nan), "not nan"),
        (dict(height=[0, np.inf]), "not inf"),
        (dict(height=0, dem="a.nc"), "give height or dem, not both"),
        (dict(height=0, geoid="a.nc"), "give height or geoid, not both"),
        (dict(dem_variable="z"), "needs a dem"),
        (dict(dem="a.nc", dem_floor=np.nan), "dem_floor must be from"),
        (dict(dem=np.zeros((2, 2))), "dem must be the name of a file"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(gpugeo.InputError, match=message):
        run(conical(), **options)


def test_the_command_adds_the_height_field_and_records_the_surface(cli, tmp_path):
    arguments = "--instrument", "ssmi", "--orbit", EXAMPLE_ORBIT, "--start", START, "--scans", 4, "--backend", "numpy"
    assert cli("run", *arguments, "--height", 11000, "-o", tmp_path / "a.h5").status == 0
    with h5py.File(tmp_path / "a.h5") as file:
        assert np.all(file["S2/height"][...] == 11000)
        assert json.loads(file.attrs["surface"])["height"] == 11000
    assert "height" not in run(conical(), fields=None, backend="numpy")


@pytest.mark.parametrize("shape", [(30, 1354), (30, 1), (3, 1), (1354,)])
def test_heights_for_several_detectors_lie_as_the_fields_do(shape):
    heights = np.random.default_rng(1).uniform(0, 9000, shape)
    options = dict(height=heights, fields="height", dtype="float64", backend="numpy", platform="none")
    (got,) = gpugeo.geolocate("modis", EXAMPLE_ORBIT, START, 3, **options).values()
    np.testing.assert_array_equal(
        got["height"], np.broadcast_to(heights.repeat(10 if shape[0] == 3 else 1, 0), (30, 1354))
    )
