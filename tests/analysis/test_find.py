"""Inverse location, against the forward pipeline and against Orekit."""

import csv
import io
from dataclasses import replace

import numpy as np
import pandas
import pytest

import gpugeo
from gpugeo.analysis.find import find
from gpugeo.instruments.instrument import Alignment, Instrument, SwathModel
from gpugeo.instruments.scan import TableScan
from gpugeo.job.example import EXAMPLE_ORBIT
from tests.support import REFERENCE_CASES, START, case_arguments, conical, cross_track, metres_apart, write_attitude

ORBIT_SCANS = 3300
FLAGS = ("--instrument", "ssmi", "--orbit", EXAMPLE_ORBIT, "--start", START)


def listed(across, along, times=None):
    rays = np.transpose([np.tan(np.radians(along)), np.tan(np.radians(across)), np.ones(len(across))])
    times = np.arange(len(rays)) * 0.01 if times is None else np.asarray(times, float)
    return Instrument("listed", 1.899, {"S1": SwathModel(TableScan(rays=rays, times=times))})


def wobble(count):
    return np.random.default_rng(1).normal(0, 0.03, count)


def tilted(instrument):
    return replace(instrument, swaths={"S1": replace(instrument.swaths["S1"], alignment=Alignment("213", (4, 1, 2)))})


INSTRUMENTS = {
    "forward": conical(),
    "aft": conical(start=251.6, step=-0.8),
    "full circle": conical(start=0.3, step=2.0),
    "more than a circle": conical(start=10.0, step=2.3),
    "cross-track": tilted(cross_track()),
    "two pixels": conical(pixels=2),
    "listed": listed(np.linspace(-17, 17, 49), wobble(49)),
    "narrow list": listed(np.linspace(-0.5, 0.5, 7), wobble(7)),
    "zigzag": listed([-10, -5, 0, 5, 10, 7, 2, -3], [0, 0, 0, 0, 0, 0.4, 0.4, 0.4]),
}


def round_trip(instrument, orbit, swath="S1", scans=ORBIT_SCANS, count=150, rows=(), **options):
    """The largest error in scan or pixel of located pixels that are found again, the swath's corners among them."""
    located = gpugeo.geolocate(instrument, orbit, START, scans, dtype="float64", backend="numpy", **options)[swath]
    random, (height, width) = np.random.default_rng(2), located.shape
    row = np.r_[0, 0, height - 1, height - 1, rows, random.integers(height, size=count)].astype(int)
    pixel = np.r_[0, width - 1, 0, width - 1, random.integers(width, size=len(row) - 4)]
    known = np.isfinite(located["latitude"][row, pixel])
    row, pixel = row[known], pixel[known]
    points = np.transpose([located[name][row, pixel] for name in ("latitude", "longitude")])
    found = find(instrument, orbit, points, START, scans=scans, swath=swath, backend="numpy", **options)
    every, index = round(scans / height), found["point"]
    error = np.maximum(np.abs(found["scan"] - row[index] * every), np.abs(found["pixel"] - pixel[index]))
    assert np.bincount(index[error < 1e-3], minlength=len(row)).tolist() == [1] * len(row)
    right = error < 1e-3
    np.testing.assert_allclose(found["sensor_zenith"][right], located["sensor_zenith"][row, pixel], atol=1e-4)
    return error[right].max()


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_a_located_pixel_is_found_again(name, f17):
    assert round_trip(INSTRUMENTS[name], f17, scans=400) < 2e-4


@pytest.mark.parametrize(
    "options", [{"attitude": (2, -3, 170)}, {"aberration": False}, {"height": 60e3}, {"ellipsoid": "6371000,6371000"}]
)
def test_options_are_honoured(options, f17):
    assert round_trip(conical(pixels=30, step=4.8), f17, **options) < 2e-4


def test_scans_of_a_sparse_swath_keep_their_numbers(f17):
    assert round_trip("ssmi", f17, scans=400) < 2e-4


def test_an_attitude_table_that_just_covers_the_scans_and_has_a_gap(f17, tmp_path):
    seconds = np.linspace(0, 99 * 1.899 + 179 * 0.00422, 95)
    roll = np.where((seconds > 70) & (seconds < 80), np.nan, 0.5 * np.sin(seconds / 9))
    table = write_attitude(tmp_path / "attitude.csv", seconds, roll, 0.2 * np.cos(seconds / 7))
    with pytest.warns(gpugeo.GeolocationWarning, match="not searched.*attitude.csv"):
        assert round_trip(conical(), f17, scans=100, rows=range(30, 50), attitude=table) < 2e-4


@pytest.mark.parametrize("folder", REFERENCE_CASES, ids=lambda folder: folder.name)
def test_orekits_pixels_are_found(folder, cli, tmp_path):
    want = np.genfromtxt(folder / "expected.csv", delimiter=",", names=True)
    want = want[want["sensor_zenith"] < 80]
    np.savetxt(tmp_path / "points.csv", want[["latitude", "longitude"]], "%.10f", ",", header="lat,lon", comments="")
    words = case_arguments(folder)
    words = [w for before, w in zip(["", *words], words, strict=False) if not {before, w} & {"--dtype", "--fields"}]
    outcome = cli("find", *words, "--points", tmp_path / "points.csv", "--backend", "numpy")
    assert outcome.status == 0, outcome.err
    got = np.genfromtxt(io.StringIO(outcome.out), delimiter=",", names=True)
    index = got["point"].astype(int)
    error = np.maximum(*(np.abs(got[name] - want[name][index]) for name in ("scan", "pixel")))
    assert set(index[error < 1e-3]) == set(range(len(want)))


@pytest.mark.parametrize("name", ["forward", "full circle", "cross-track"])
def test_every_overpass_is_found_and_no_other(name, f17, backend):
    """A pass whose pixels come within a pixel's size of a point is an overpass, and one that stays away is none."""
    instrument, scans = INSTRUMENTS[name], 2 * ORBIT_SCANS
    swath = gpugeo.geolocate(instrument, f17, START, scans, fields="latitude,longitude")["S1"]
    points = [(90, 0), (-90, 0), (85, 180), (-75, -180), (80, 30), (-66, 100), (0, -95), (20, 80), (0, 0)]
    found = find(instrument, f17, points, START, scans=scans, backend=backend)
    assert len(found) > 3
    for index, (latitude, longitude) in enumerate(points):
        mine = found[found["point"] == index]
        point = {"latitude": latitude, "longitude": longitude}
        nearest = tuple(mine[axis].round().astype(int) for axis in ("scan", "pixel"))
        assert np.all(metres_apart({key: swath[key][nearest] for key in point}, point) < 30e3)
        rows, pixels = np.nonzero(np.abs(swath["latitude"][:, 2:-2] - latitude) < 0.1)
        close = rows[metres_apart({key: swath[key][rows, pixels + 2] for key in point}, point) < 7e3]
        assert all(np.any(np.abs(mine["scan"] - row) < 20) for row in close)


def test_a_full_circle_sees_its_very_edge(f17):
    """Fore and aft looks merge there, and the miss never changes its sign."""
    instrument = conical(pixels=400, start=70.0, step=0.1, sample_time=1e-3)
    swath = gpugeo.geolocate(instrument, f17, START, 101, fields="latitude,longitude")["S1"]
    points = np.transpose([swath["latitude"][50], swath["longitude"][50]])[100:300]
    found = find(instrument, f17, points, START, scans=101)
    assert set(found["point"][np.abs(found["scan"] - 50) < 0.3]) == set(range(200))
    assert np.bincount(found["point"]).max() == 2


def test_listed_scan_times_with_a_gap_and_fill(f17):
    seconds = np.r_[0:20, 60:80] * 1.9 + np.random.default_rng(3).uniform(-0.1, 0.1, 40)
    times = np.datetime64(START[:-1], "us") + (seconds * 1e6).astype("m8[us]")
    regular = gpugeo.geolocate(conical(), f17, START, 80, backend="numpy")["S1"]
    times[5] = np.datetime64("NaT", "s")
    swath = gpugeo.geolocate(conical(), f17, scan_times=times, backend="numpy")["S1"]
    rows = [0, 4, 6, 19, 20, 39]
    points = np.transpose(
        [np.r_[swath[name][rows, 90], regular[name][[5, 40], 90]] for name in ("latitude", "longitude")]
    )
    with pytest.warns(gpugeo.GeolocationWarning, match="no valid time"):
        found = find(conical(), f17, points, scan_times=times, backend="numpy")
    assert found["scan"] == pytest.approx(rows, abs=1e-3)


def test_the_swath_ends_half_a_pixel_beyond_its_last(f17):
    beyond = gpugeo.geolocate(conical(pixels=2, start=71.92, step=0.16), f17, START, 9, dtype="float64")["S1"]
    points = np.transpose([beyond["latitude"][4], beyond["longitude"][4]])
    found = find(conical(), f17, points, START, scans=9)
    assert found["point"].tolist() == [0]
    assert found["pixel"] == pytest.approx(179.4, abs=1e-3)
    assert found["time_tai"] == pytest.approx(beyond["time_tai"][4], abs=1e-3)


@pytest.mark.filterwarnings("default::gpugeo.GeolocationWarning")
def test_time_beyond_the_orbit_is_reported(cli):
    outcome = cli("find", *FLAGS, "--end", "2024-07-01", "--point", "71.3,-156.8")
    assert outcome.status == 0
    assert "hours of scans were not searched" in outcome.err
    assert "old_elements" in outcome.err
    assert len(outcome.out.splitlines()) > 40
    outcome = cli("find", *FLAGS[:-1], "2025-01-01", "--scans", 9, "--point", "0,0")
    assert (outcome.status, outcome.out) == (1, "")
    assert "no scan can be searched" in outcome.err


def test_names_stay_text(cli, tmp_path):
    names = ["=SUM(A1)", "007", 'Ny-Ålesund, "N"', "-1+2", "a\x1b[2J"]
    with (tmp_path / "points.csv").open("w", newline="") as file:
        csv.writer(file).writerows([["Name", "Lat", "Lon"], *([name, 85, 180] for name in names)])
    outcome = cli("find", *FLAGS, "--scans", 9000, "--points", tmp_path / "points.csv")
    header, *rows = csv.reader(io.StringIO(outcome.out))
    assert header == ["point", "swath", "time", "scan", "pixel", "sensor_zenith"]
    assert list(dict.fromkeys(row[0] for row in rows)) == ["'=SUM(A1)", "007", names[2], "'-1+2", "a [2J"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "either --point"),
        (("--point", "91,0"), "latitude 91"),
        (("--point", "nan,0"), "latitude nan"),
        (("--point", "north"), "LAT,LON"),
        (("--points", "missing.csv"), "missing.csv"),
        (("--point", "0,0", "--swath", "S9"), "unknown swath"),
    ],
)
def test_refusals(arguments, cause, cli):
    outcome = cli("find", *FLAGS, "--scans", 5, *arguments)
    assert (outcome.status, outcome.out) == (1, "")
    assert cause in outcome.err


def test_an_instrument_that_does_not_scan_is_refused(f17):
    with pytest.raises(gpugeo.InputError, match="no width"):
        find(conical(pixels=1), f17, (0, 0), START, scans=5)


def test_a_radar_that_turns_round_reverses_its_rays(f17, tmp_path):
    seconds = np.arange(-2.0, 45.0)
    table = write_attitude(tmp_path / "turn.csv", seconds, yaw=np.clip((seconds - 15) * 18, 0, 180))
    swath = gpugeo.geolocate("kupr", f17, START, 60, attitude=table, dtype="float64", backend="numpy")["FS"]
    points = np.transpose([swath[name][[5, 55], 10] for name in ("latitude", "longitude")])
    found = find("kupr", f17, points, START, scans=60, attitude=table, backend="numpy")
    np.testing.assert_allclose(found[["scan", "pixel"]].tolist(), [(5, 10), (55, 10)], atol=1e-3)


def test_centuries_are_refused(cli):
    outcome = cli("find", *FLAGS[:-1], "1973-01-01", "--end", "2199-01-01", "--point", "0,0")
    assert outcome.status == 1
    assert "226.0 years, but the limit for one search is 50" in outcome.err


def test_points_of_any_library_and_by_their_labels(xp, f17):
    swath = gpugeo.geolocate(conical(), f17, START, 9, dtype="float64", backend="numpy", height=500.0)["S1"]
    latitude, longitude = swath["latitude"][4, [20, 90]], swath["longitude"][4, [20, 90]]
    table = pandas.DataFrame({"lon": longitude, "lat": latitude, "name": ["first", "second"]})
    for points, names in (xp.asarray(np.transpose([latitude, longitude])), [0, 1]), (table, ["first", "second"]):
        found = find(conical(), f17, points, START, scans=9, height=xp.asarray([500, 500]), backend="numpy")
        assert found["point"].tolist() == names
        assert found["pixel"] == pytest.approx([20, 90], abs=1e-3)
