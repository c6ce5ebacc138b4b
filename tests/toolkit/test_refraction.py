import json

import erfa
import h5py
import numpy as np
import pytest
from pyproj import Geod
from scipy.integrate import quad

import gpugeo
from gpugeo import toolkit
from gpugeo.geometry.horizon import zenith
from gpugeo.geometry.refraction import Air
from gpugeo.geometry.vector import Vector
from gpugeo.job.example import EXAMPLE_ORBIT
from tests.support import START, cross_track, metres_apart
from tests.swath.surfaces.terrain.support import write_grid

# Noerdlinger, Table 6-5: zenith angle in space and at the surface, and the displacement in metres.
TABLE = np.array([
    (10, 9.997066, 0.549), (20, 19.993944, 1.223), (30, 29.990394, 2.221),
    (40, 39.986039, 3.983), (45, 44.983363, 5.464), (50, 49.980174, 7.725),
    (55, 54.976243, 11.399), (60, 59.971192, 17.846), (61, 60.969996, 19.697),
    (62, 61.968722, 21.816), (63, 62.967361, 24.257), (64, 63.965905, 27.080),
    (65, 64.964340, 30.366), (70, 69.954333, 58.380), (75, 74.938025, 136.072),
    (76, 75.933417, 166.728), (77, 76.928121, 207.384), (78, 77.921967, 262.469),
    (79, 78.914723, 338.977), (80, 79.906069, 448.379), (81, 80.895543, 610.332),
    (82, 81.882461, 860.316), (83, 82.865762, 1266.534), (84, 83.843713, 1970.638),
    (85, 84.813286, 2974.066), (86, 85.768718, 4858.394), (87, 86.697712, 8677.416),
    (88, 87.569758, 17538.457), (89, 88.295108, 41818.325), (90, 88.619113, 113429.256),
])  # fmt: skip


def test_table_6_5(xp):
    surface, displacement = map(xp.to_numpy, toolkit.refract(xp.asarray(TABLE[:, 0])))
    assert np.abs(surface - TABLE[:, 1]).max() <= 0.5e-6
    assert np.abs(displacement - TABLE[:, 2]).max() <= 2.1e-3


def test_nadir_is_not_bent_and_rays_from_below_are_nan():
    surface, displacement = toolkit.refract([0.0, -1.0, 90.01, np.nan, np.inf])
    np.testing.assert_array_equal([surface, displacement], [[0.0] + [np.nan] * 4] * 2)


def density(height):
    """Relative to sea level, by integrating the barometric law through Appendix D's temperatures."""

    def temperature(h):
        return 288.115 - 0.0065 * min(h, 10500.0)

    drop = quad(lambda h: 28.825 * 9.805 / 8314.3 / temperature(h), 0, height, points=[min(height, 10500.0)])[0]
    return np.exp(-drop) * temperature(0) / temperature(height)


@pytest.mark.parametrize("height", [-400.0, 3000.0, 10500.0])
def test_the_troposphere_follows_the_barometric_law(height):
    index = np.sin(np.radians(70)) / np.sin(np.radians(toolkit.refract(70.0, height)[0]))
    assert index - 1 == pytest.approx(0.0002905 * density(height), rel=1e-8)


def test_the_stratosphere_keeps_the_scale_height_of_the_tropopause():
    heights = np.array([10499.0, 10500.0, 20000.0, 30000.0])
    bend = 10.0 - toolkit.refract(10.0, heights)[0]
    slopes = np.diff(np.log(bend)) / np.diff(heights)
    np.testing.assert_allclose(slopes, slopes[0], rtol=1e-3)
    assert toolkit.refract(89.0, 1e6) == pytest.approx((89.0, 0.0), abs=1e-6)


def lifted(true):
    angle = np.radians(true)
    return zenith(Air(0.0).lift(Vector(np.sin(angle), 0 * angle, np.cos(angle))))


def test_a_distant_body_is_lifted_as_erfa_has_it():
    seen = np.radians(lifted(true := np.linspace(0, 80, 41)))
    a, b = erfa.refco(1013.25, 0.0, 0.0, 0.574)  # the index of the model is that of air at about 0 C
    expected = (a * np.tan(seen) + b * np.tan(seen) ** 3) * 0.0002905 / (a - b)
    np.testing.assert_allclose(np.radians(true) - seen, expected, rtol=5e-3, atol=1e-15)


def test_the_sun_sets_34_minutes_of_arc_late_and_the_night_is_left_alone():
    assert lifted(np.array(90 + 34.5 / 60)) == pytest.approx(90.0, abs=1e-3)
    true = np.linspace(84.5, 180, 20000)
    steps = np.diff(lifted(true)) / np.diff(true)
    assert 0.8 < steps.min() < steps.max() < 1.11
    np.testing.assert_allclose(lifted(true)[true > 96], true[true > 96], atol=1e-12)


@pytest.mark.parametrize("height", [None, 4000.0])
def test_swaths_are_bent_from_nadir_to_past_the_limb(f17, backend, height):
    instrument = cross_track(pixels=1281, start=-64.0, step=0.1, sample_time=1e-4)
    options = dict(dtype="float64", backend=backend, aberration=False, height=height)
    options |= dict(scan_times=["2024-06-18T00:00", "2024-06-18T00:13", "2024-06-18T00:25"])
    straight, bent = (gpugeo.geolocate(instrument, f17, refraction=on, **options)["S1"] for on in (False, True))
    hit = np.isfinite(straight["latitude"])
    assert not hit.all() and straight["sensor_zenith"][hit].min() < 1e-6 and straight["sensor_zenith"][hit].max() > 88
    for name in ("latitude", "sensor_azimuth", "solar_zenith", "sun_glint"):
        np.testing.assert_array_equal(np.isfinite(bent[name]), hit)
    surface, displacement = toolkit.refract(straight["sensor_zenith"][hit], height or 0.0)
    np.testing.assert_allclose(bent["sensor_zenith"][hit], surface, atol=1e-9)
    places = (each[name][hit] for each in (straight, bent) for name in ("longitude", "latitude"))
    heading, _, moved = Geod(ellps="WGS84").inv(*places)
    np.testing.assert_allclose(moved * (1 + (height or 0) / 6371e3), displacement, rtol=1e-5, atol=1e-6)
    assert np.abs((heading - straight["sensor_azimuth"][hit] + 180) % 360 - 180)[moved > 1].max() < 1e-3
    assert np.all((bent["slant_range"] <= straight["slant_range"] + 1e-6)[hit])
    if height:
        np.testing.assert_array_equal(bent["height"][hit], height)


def test_on_terrain_the_air_is_that_of_the_height(f17, tmp_path):
    latitude, longitude = np.arange(-20.0, 21), np.arange(70.0, 121)
    dem = write_grid(tmp_path / "dem.nc", latitude, longitude, np.tile(100 * (longitude - 70), (41, 1)), units="m")
    options = dict(dem=dem, dtype="float64", backend="numpy")
    straight, bent = (
        gpugeo.geolocate(cross_track(), f17, START, 1, refraction=on, **options)["S1"] for on in (False, True)
    )
    assert np.ptp(bent["height"]) > 2000
    surface, displacement = toolkit.refract(straight["sensor_zenith"], straight["height"])
    np.testing.assert_allclose(bent["sensor_zenith"], surface, atol=1e-9)
    np.testing.assert_allclose(metres_apart(bent, straight), displacement, rtol=2e-3, atol=1e-6)
    np.testing.assert_allclose(bent["height"], 100 * (bent["longitude"] - 70), atol=0.05)


def test_the_command_bends_the_sun_but_not_day_and_night(f17, cli, tmp_path):
    fields = "default,day_night,lunar_zenith"
    arguments = [
        "--instrument",
        "ssmis",
        "--start",
        "2024-06-18T00:00:00Z",
        "--scans",
        "30",
        "--refraction",
        "--fields",
    ]
    assert cli("run", *arguments, fields, "--orbit", EXAMPLE_ORBIT, "-o", tmp_path / "out.h5").status == 0
    with h5py.File(tmp_path / "out.h5") as file:
        name = next(iter(file))
        bent = {field: file[name][field][...] for field in ("latitude", "longitude", "solar_zenith", "day_night")}
        assert json.loads(file.attrs["options"])["refraction"] is True
    straight = gpugeo.geolocate("ssmis", f17, START, 30, fields=fields, dtype="float64", backend="numpy")[name]
    assert straight["solar_zenith"].min() < 89 and straight["solar_zenith"].max() > 92
    np.testing.assert_allclose(bent["solar_zenith"], lifted(straight["solar_zenith"]), atol=3e-4)
    assert np.mean(bent["day_night"] != straight["day_night"]) < 1e-3
    displacement = toolkit.refract(straight["sensor_zenith"])[1]
    assert metres_apart(bent, straight).mean() == pytest.approx(displacement.mean(), 0.02)
