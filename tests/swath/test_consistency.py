"""The same pixels, computed in different ways."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gpugeo
from gpugeo.astro import bodies
from gpugeo.astro.frames import EarthRotation
from gpugeo.job.inputs import Options
from gpugeo.job.options.span import Span
from gpugeo.job.prepare import prepare_plan
from gpugeo.job.run.in_memory import locate_plan
from gpugeo.spacecraft.records import Records
from gpugeo.swath.ephemeris import Ephemeris, cells_of
from gpugeo.swath.pipeline import Block, SwathBlock
from tests.support import START, conical, cross_track, metres_apart, write_attitude

ANGLES = ["sensor_zenith", "sensor_azimuth", "solar_zenith", "solar_azimuth", "sun_glint", "relative_azimuth"]
ORBITS = {"conical": conical(scan_period=11.0), "cross-track": cross_track(scan_period=11.0, nadir="geocentric")}


def assert_close(got, want, metres, degrees):
    assert metres_apart(got, want).max() < metres
    assert_allclose(got["slant_range"], want["slant_range"], atol=metres, rtol=0)
    for name in ANGLES:
        assert np.abs((got[name] - want[name] + 180) % 360 - 180).max() < degrees, name


def one_orbit(instrument, orbit, **options):
    return gpugeo.geolocate(instrument, orbit, START, 560, fields="default,relative_azimuth", **options)["S1"]


@pytest.mark.parametrize("name", ORBITS)
def test_cpu_agrees_with_numpy(name, f17):
    cpu, numpy = (one_orbit(ORBITS[name], f17, dtype="float64", backend=each) for each in ("cpu", "numpy"))
    assert_close(cpu, numpy, 1e-3, 1e-6)


@pytest.mark.parametrize("name", ORBITS)
def test_float32_agrees_with_float64(name, f17, backend):
    narrow, wide = (one_orbit(ORBITS[name], f17, dtype=each, backend=backend) for each in ("float32", "float64"))
    assert narrow["latitude"].dtype == np.float32
    assert_close(narrow, wide, 2.0, 1e-4)


@pytest.mark.parametrize("pixels", [1, 3, 15, 33])
def test_any_pixel_count(pixels, f17):
    whole = gpugeo.geolocate(conical(sample_time=0.0), f17, START, 20, backend="cpu")["S1"]
    part = gpugeo.geolocate(conical(sample_time=0.0, pixels=pixels), f17, START, 20, backend="cpu")["S1"]
    assert_array_equal(part["longitude"], whole["longitude"][:, :pixels])


SECONDS = np.arange(-10, 400, 0.1)
MOTIONS = {
    "steady": (SECONDS[[0, -1]], 0.1, -0.2, 3.0),
    "slow sway": (SECONDS[::50], 0.05 * np.sin(SECONDS[::50] / 50), 0.0, 0.0),
    "yaw turn": (SECONDS[::10], 0.0, 0.0, (np.clip(SECONDS[::10] - 50, 0, 300) * 0.6 + 270) % 360 - 180),
    "10 Hz jitter": (SECONDS, *np.random.default_rng(9).normal(0, 1e-3, (3, len(SECONDS)))),
    "one twitch": (SECONDS, np.where(np.arange(len(SECONDS)) == 102, 0.01, 0), 0.0, 0.0),
}


@pytest.mark.parametrize("sample_time", [0.00422, 0.03])
@pytest.mark.parametrize("motion", MOTIONS)
def test_in_scan_interpolation_is_within_5_cm(motion, sample_time, f17, tmp_path):
    options = Options(attitude=write_attitude(tmp_path / "a.csv", *MOTIONS[motion]), dtype="float64", backend="cpu")
    plan = prepare_plan(conical(cone=60.0, sample_time=sample_time), f17, Span(start=START, scans=200), options)
    block = Block(plan, plan.scans)
    interpolated = SwathBlock(block, "S1").locate()
    assert block.smooth.all() == (motion == "steady")
    assert block.smooth.any() or motion == "10 Hz jitter" or sample_time > 0.01
    block.smooth[:], block.rough[:] = False, True
    assert metres_apart(interpolated, SwathBlock(block, "S1").locate()).max() < 0.05


def test_the_ephemeris_table_follows_sgp4(f17):
    plan = prepare_plan(conical(), f17, Span(start=START, scans=5000), Options(backend="numpy"))
    times = plan.scans.times()
    point = Ephemeris.tabulate(f17, plan.earth, cells_of(times, (0, 0))).at(times, 0.0)
    want = f17.states(EarthRotation(times, plan.earth))
    assert (point.vector("position") - want.position).norm().max() < 2e-3
    assert (point.vector("velocity") - want.velocity).norm().max() < 1e-5


@pytest.mark.parametrize("lone", [False, True])
def test_the_ephemeris_table_follows_rounded_records(f17, lone):
    earth, times = Options().load_earth(), f17.epochs[0] + 1.875 * np.arange(100)
    rotation = EarthRotation(times, earth)
    position, velocity, *_ = f17.states(rotation)
    states = np.float32([*position, *(velocity - rotation.corotation(position))]).T.astype(float)
    if lone:  # a record on its own is interpolated with its velocity, in a higher degree
        states[[49, 51]] = np.nan
    orbit = Records(times, 1.875, (-0.9, 0.9), {}).orbit(states)
    assert orbit.is_cubic != lone
    times = (times[np.isfinite(states[:, 0]), None] + np.linspace(-0.9, 0.9, 7)).ravel()
    point = Ephemeris.tabulate(orbit, earth, cells_of(times, (0, 0))).at(times, 0.0)
    want = orbit.states(EarthRotation(times, earth))
    assert (point.vector("position") - want.position).norm().max() < 1e-3
    assert (point.vector("velocity") - want.velocity).norm().max() < 1e-5


def test_the_table_of_the_sky_follows_its_series(f17):
    earth, times = Options().load_earth(), f17.epochs[0] + np.random.default_rng(4).uniform(0, 86400, 500)
    point, rotation = (
        Ephemeris.tabulate(f17, earth, cells_of(times, (0, 0))).at(times, 0.0),
        EarthRotation(times, earth),
    )
    for name in ("sun", "moon"):
        want = rotation.to_earth_fixed("GCRF").apply(getattr(bodies, name)(times))
        assert np.degrees((point.vector(name) - want).norm() / want.norm()).max() < 0.003 / 3600
    assert np.abs((point.sidereal_angle - np.degrees(rotation.apparent_sidereal_angle) + 180) % 360 - 180).max() < 1e-6


def test_results_depend_on_neither_block_size_nor_threads_nor_other_fields(f17, tmp_path):
    attitude = write_attitude(tmp_path / "a.csv", *MOTIONS["slow sway"])

    def located(block_scans, **options):
        options = Options(attitude=attitude, backend="cpu", dtype="float64", **options)
        return locate_plan(prepare_plan(conical(), f17, Span(start=START, scans=200), options), block_scans)["S1"]

    want = located(1000, threads=1)
    for got in (located(64, threads=3), located(1000, fields="longitude,sun_glint")):
        for path, values in got.items():
            assert_array_equal(values, want[path], err_msg=path)


def test_yaw_is_interpolated_the_short_way_round(f17, tmp_path, backend):
    crossing = write_attitude(tmp_path / "a.csv", [-10, 10], yaw=[179.0, -179.0])
    still = conical(sample_time=0.0)
    got, want = (
        gpugeo.geolocate(still, f17, START, 1, attitude=each, backend=backend, dtype="float64")
        for each in (crossing, (0, 0, 180))
    )
    assert metres_apart(got["S1"], want["S1"]).max() < 1e-3
