import datetime
import tracemalloc
from contextlib import closing
from importlib.resources import files

import numpy as np
import pytest
from pyorbital.orbital import get_observer_look
from skyfield.api import load, load_file, wgs84

import gpugeo
from gpugeo import GeolocationWarning, InputError, view_angles
from gpugeo.grids.api import KNOWN_POSITION_FIELDS
from tests.grids.support import HEIGHT, NOON, apart
from tests.support import START, conical

METEOSAT = (0.0, 0.0, HEIGHT)
TIME = np.datetime64(NOON[:-1])


@pytest.mark.parametrize("satellite", [(0.0, -75.0, HEIGHT), (-8.0, 177.0, 35_800e3), (60.0, 20.0, 850e3)])
def test_view_angles_against_pyorbital(backend, satellite):
    offsets = np.concatenate([np.arange(-90.0, 91, 3), [-0.01, 0.01]])
    latitude = np.concatenate([offsets, satellite[0] + offsets[-2:], satellite[:1]])[:, None]
    longitude = satellite[1] + offsets[None, :]
    ours = view_angles(latitude, longitude, TIME, satellite, backend=backend)
    north, east, height = (np.full((1, 1), value) for value in satellite)
    azimuth, elevation = get_observer_look(east, north, height / 1e3, TIME, longitude, latitude, np.zeros((1, 1)))
    seen = elevation > 0
    for name, values in ours.items():
        np.testing.assert_array_equal(np.isfinite(values), seen | name.startswith("solar"))
    assert ours["sensor_zenith"][-1, 30] < 1e-6 and ours["sensor_azimuth"][-1, 30] == 0
    assert apart(ours, "sensor", 90 - elevation, azimuth)[seen].max() < 5e-5
    assert np.abs((ours["sensor_azimuth"] - azimuth + 180) % 360 - 180)[seen & (elevation < 89.999)].max() < 1e-4


def test_sun_and_moon_against_skyfield(backend):
    random = np.random.default_rng(1)
    latitude = np.concatenate([[0, 0, 90, -90], random.uniform(-90, 90, 150)])
    longitude = np.concatenate([[0], random.uniform(-180, 360, 153)])
    days, seconds = random.integers(0, 45 * 365, 154), random.integers(0, 86400, 154)
    times = np.datetime64("1980-01-01T00:00:00") + (days * 86400 + seconds).astype("m8[s]")
    fields = "solar_zenith,solar_azimuth,lunar_zenith,lunar_azimuth"
    ours = view_angles(latitude, longitude, times, METEOSAT, fields=fields, backend=backend)
    when = load.timescale().utc(1980, 1, 1 + days, 0, 0, seconds)
    with closing(load_file(str(files("skyfield_data") / "data" / "de421.bsp"))) as planets:
        observer = (planets["earth"] + wgs84.latlon(latitude, longitude)).at(when)
        for body, name, tolerance in (("sun", "solar", 3e-4), ("moon", "lunar", 6e-3)):
            altitude, azimuth, _ = observer.observe(planets[body]).apparent(deflectors=()).altaz()
            assert apart(ours, name, 90 - altitude.degrees, azimuth.degrees).max() < tolerance


def test_every_field_is_that_of_the_pipeline(f17, backend):
    settings = dict(fields=KNOWN_POSITION_FIELDS, dtype="float64", backend=backend)
    swath = gpugeo.geolocate(conical(scan_period=200.0, sample_time=0.0), f17, START, 40, **settings)["S1"]
    satellite = [swath[f"navigation/{name}"][:, None] for name in ("latitude", "longitude", "altitude")]
    ours = view_angles(swath["latitude"], swath["longitude"], swath["time"][:, None], satellite, **settings)
    for name in KNOWN_POSITION_FIELDS:
        np.testing.assert_allclose(ours[name], swath[name], atol=2e-3 if "lunar" in name else 1e-4, err_msg=name)


def test_any_broadcast_equals_the_flat_arrays(backend):
    random = np.random.default_rng(2)
    for shape in [(3, 4, 2, 5)] * (2 if backend == "cpu" else 15):
        shapes = [[size if random.random() < 0.5 else 1 for size in shape][random.integers(3) :] for _ in range(7)]
        limits = [(-60, 60), (-50, 50), (0, 2e5), (-3, 3), (-9, 9), (3e7, 4e7), (0, 5e3)]
        arrays = [random.uniform(*each, size) for each, size in zip(limits, shapes, strict=True)]
        arrays[2] = TIME + arrays[2].astype("m8[s]")
        flat = [array.ravel() for array in np.broadcast_arrays(*arrays)]
        settings = dict(fields="sun_glint", dtype="float64")
        got = view_angles(*arrays[:3], arrays[3:6], height=arrays[6], backend=backend, **settings)["sun_glint"]
        want = view_angles(*flat[:3], flat[3:6], height=flat[6], backend="numpy", **settings)["sun_glint"]
        assert got.shape == np.broadcast_shapes(*shapes)
        np.testing.assert_allclose(got.ravel(), want, atol=1e-9)


@pytest.mark.parametrize("start", ["2016-12-31T22:00:00", "2016-06-01T00:00:00"])
def test_everything_may_vary_by_pixel(backend, start):
    """So many pixels are left to the kernel, and so few are prepared by the host. One span has a leap second."""
    random, count = np.random.default_rng(3), 40_000
    latitude, longitude, east = np.float32(random.uniform(-70, 70, (3, count)))
    times = np.datetime64(start, "ns") + random.integers(0, 14_400_000, count).astype("m8[ms]")
    times[5] = "NaT"
    many = view_angles(latitude, longitude, times, (0, east, HEIGHT), backend=backend)
    few = view_angles(latitude[:99], longitude[:99], times[:99].astype(str), (0, east[:99], HEIGHT), backend="numpy")
    for name in few:
        np.testing.assert_allclose(many[name][:99], few[name], rtol=1e-6, atol=1e-4)


def test_a_leap_second_is_a_second():
    times = ["2016-12-31T23:59:59Z", "2016-12-31T23:59:60Z", datetime.datetime(2017, 1, 1)]
    hours = view_angles(0, 90, times, METEOSAT, fields="local_solar_time", dtype="float64", backend="numpy")
    np.testing.assert_allclose(np.diff(hours["local_solar_time"]) * 3600, 1, atol=1e-3)


@pytest.mark.parametrize("sparse", [True, False])
def test_a_grid_takes_no_memory_but_its_fields(sparse, monkeypatch):
    monkeypatch.setattr("gpugeo.backends.pages._LARGE", np.inf)  # or the trace would count untouched pages
    latitude, longitude = np.meshgrid(np.linspace(-70, 70, 900), np.arange(-90, 90, 0.2), indexing="ij", sparse=sparse)
    view_angles(latitude, longitude, TIME, METEOSAT, fields="sensor_zenith")
    tracemalloc.start()
    zenith = view_angles(latitude, longitude, TIME, METEOSAT, fields="sensor_zenith")["sensor_zenith"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert zenith.shape == (900, 900) and peak < 1.3 * zenith.nbytes


def test_one_odd_pixel_of_a_mesh_counts():
    latitude, longitude = np.meshgrid(np.linspace(-50, 50, 200), np.linspace(-50, 50, 200), indexing="ij")
    latitude[77, 88] = longitude[77, 88] = 0.0
    zenith = view_angles(latitude, longitude, TIME, METEOSAT, fields="sensor_zenith", backend="numpy")["sensor_zenith"]
    assert np.argwhere(zenith == 0).tolist() == [[77, 88]]


def test_what_is_missing_is_nan(backend):
    latitude = np.ma.masked_equal([10, -999, np.nan, 10, 10, 10], -999)
    times, east = [NOON, NOON, NOON, None, np.datetime64("NaT", "s"), NOON], [0, 0, 0, 0, 0, np.nan]
    got = view_angles(latitude, 5, times, (0, east, HEIGHT), backend=backend)
    assert np.isfinite(got["sensor_azimuth"]).tolist() == [True, False, False, True, True, False]
    assert np.isfinite(got["solar_azimuth"]).tolist() == [True, False, False, False, False, True]


def test_odd_shapes():
    settings = dict(backend="numpy", dtype=np.float64, fields="default,longitude")
    scalar = view_angles(0, 540, NOON, (0, 180, HEIGHT), height=1000, **settings)
    assert scalar["slant_range"].shape == () and scalar["slant_range"] == HEIGHT - 1000 and scalar["longitude"] == -180
    assert view_angles(np.empty((0, 3)), 0, NOON, METEOSAT, **settings)["sun_glint"].shape == (0, 3)
    assert view_angles(0, 0, np.empty(0, "M8[s]"), METEOSAT, **settings)["sun_glint"].shape == (0,)
    assert np.isnan(view_angles(0, 0, np.datetime64("NaT", "s"), METEOSAT, **settings)["solar_zenith"])


def test_a_time_past_the_earth_orientation_table_warns():
    with pytest.warns(GeolocationWarning, match="orientation is not known at 2090"):
        view_angles(0, 0, "2090-01-01", METEOSAT, backend="numpy")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (dict(latitude=[0, 91]), "latitude must be from -90 to 90 .* not 91"),
        (dict(longitude=-999.0), "longitude must be from"),
        (dict(longitude=9999.0), "longitude must be from"),
        (dict(latitude="north"), "latitude must be numbers"),
        (dict(latitude=[[1], [2, 3]]), "latitude is not an array"),
        (dict(satellite=(0, 0, 35786)), "satellite height .* not 35786; is it in km"),
        (dict(satellite=(140, 0, HEIGHT)), "satellite latitude must be"),
        (dict(satellite=(0, 0)), "three values"),
        (dict(satellite=-75.0), "three values"),
        (dict(latitude=[1, 2], longitude=[1, 2, 3]), r"latitude \(2,\), longitude \(3,\)"),
        (dict(time=1.7e9), "time: .* no stated epoch"),
        (dict(time=np.datetime64("1960-01-01T00:00:00")), "time: .* before"),
        (dict(time=np.datetime64("2500-01-01T00:00:00")), "time: .*2500"),
        (dict(fields="range_rate"), "needs an orbit"),
        (dict(dtype="int16"), "dtype"),
        (dict(hieght=3), "unknown option"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(InputError, match=words):
        view_angles(**dict(latitude=0, longitude=0, time=NOON, satellite=METEOSAT, backend="numpy") | changes)
