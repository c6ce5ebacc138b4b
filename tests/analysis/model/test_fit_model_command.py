"""`gpugeo fit-model`: its inputs, and the files that it writes for `gpugeo run`."""

import json
import re
import shlex

import h5py
import numpy as np
import pytest

import gpugeo
from gpugeo.instruments.reader import built_in_names
from gpugeo.instruments.writer import instrument_text
from tests.granules.made import write_pps
from tests.support import START, metres_apart, write_attitude

ORBIT = gpugeo.EXAMPLE_ORBIT
EXACT = dict(fields="latitude,longitude", dtype="float64", backend="numpy")


def positions(path, swath="S1"):
    with h5py.File(path) as file:
        return {name: file[swath][name][...] for name in ("latitude", "longitude")}


def rerun(cli, report):
    """Run the command that the report ends with."""
    (line,) = (line for line in report.splitlines() if line.startswith("  gpugeo run"))
    outcome = cli(*shlex.split(line)[1:], "--dtype", "float64", "--backend", "numpy")
    assert (outcome.status, "warning" in outcome.err) == (0, False), outcome.err
    return "fitted.h5"


def write_points(path, *columns, header="scan,pixel,latitude,longitude"):
    np.savetxt(path, np.transpose(columns), "%.9f", ",", header=header, comments="")
    return path


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("instrument", "made", "flags"),
    [
        ("ssmi", dict(attitude=(0.1, 0.2, 0.3)), ("--solve", "attitude", "--orbit", ORBIT, "--plot", "fit.png")),
        (
            "ssmi",
            dict(height=800.0, aberration=False),
            ("--solve", "scan", "--orbit", ORBIT, "--height", 800, "--no-aberration"),
        ),
        ("amsu-a", dict(yaw_steering=True), ("--solve", "orbit", "--platform", "Metop-B")),
    ],
)
def test_run_repeats_the_positions_from_the_written_files(instrument, made, flags, cli):
    gpugeo.geolocate_to_file(instrument, ORBIT, "made.h5", start=START, scans=21, **EXACT | made)
    outcome = cli("fit-model", "made.h5", "--instrument", instrument, *flags, "-o", "a model")
    assert outcome.status == 0, outcome.err
    again = rerun(cli, outcome.out)
    for swath in gpugeo.read_instrument(instrument).swaths:
        assert metres_apart(positions(again, swath), positions("made.h5", swath)).max() < 0.5
    assert "exists" in cli("fit-model", "made.h5", "--instrument", instrument, *flags, "-o", "a model").err


def test_control_points_between_pixels_give_the_clock(cli):
    """The points are where `find` says, which shares no interpolation with the fit."""
    swath = gpugeo.geolocate("ssmi", ORBIT, START, 40, **EXACT)["S1"]
    points = np.transpose([swath[name][2:18:2, 3:60:7].ravel() + 0.03 for name in ("latitude", "longitude")])
    seen = gpugeo.find("ssmi", ORBIT, points, START, scans=40, swath="S1", clock_offset=1.25, backend="numpy")
    write_points("points.csv", seen["scan"], seen["pixel"], *points[seen["point"]].T)
    flags = "--instrument", "ssmi", "--swath", "S1", "--orbit", ORBIT, "--start", START, "--solve", "clock"
    found = json.loads(cli("fit-model", "points.csv", *flags, "--json").out)
    assert found["parameters"]["clock"]["value"] == pytest.approx(1.25, abs=1e-3)
    assert (found["points"], found["rejected"], found["warnings"]) == (len(seen), 0, [])
    assert found["rms"] <= found["max"] < 30
    again = positions(rerun(cli, cli("fit-model", "points.csv", *flags, "--scans", 40, "-o", "model").out))
    assert metres_apart(again, gpugeo.geolocate("ssmi", ORBIT, START, 40, clock_offset=1.25, **EXACT)["S1"]).max() < 8


def test_a_spin_axis_from_control_points(cli, tmp_path):
    scan = "lines = 50\npixels = 50\nline_step = 0.36\npixel_step = 0.36\nsample_time = 1e-3\n"
    (tmp_path / "spinner.toml").write_text(f"scan_period = 30.0\n[swaths.S1]\n{scan}")
    made = gpugeo.geolocate("spinner.toml", "geostationary:140", START, 50, spin_axis=(120, 89.6), **EXACT)["S1"]
    line, pixel = (each[::97] for each in np.nonzero(np.isfinite(made["latitude"])))
    columns = line, pixel, made["latitude"][line, pixel], made["longitude"][line, pixel]
    write_points("landmarks.csv", *columns, header="Line,Column,Lat,Lon")
    flags = "--instrument", "spinner.toml", "--orbit", "geostationary:140", "--start", START, "--scans", 50
    found = json.loads(cli("fit-model", "landmarks.csv", *flags, "--solve", "attitude", "--json").out)
    assert found["spin_axis"] == pytest.approx({"right_ascension": 120, "declination": 89.6, "frame": "TOD"}, abs=1e-3)
    outcome = cli("fit-model", "landmarks.csv", *flags, "--solve", "spin-axis", "-o", "model")
    assert "--spin-axis 120.0000,89.600000,TOD" in outcome.out
    assert np.nanmedian(metres_apart(positions(rerun(cli, outcome.out)), made)) < 2


def test_a_granule_brings_its_instrument_orbit_and_attitude(cli, tmp_path):
    seconds = np.arange(-10.0, 60.0, 2.0)
    table = write_attitude(tmp_path / "attitude.csv", seconds, 0.2 * np.sin(seconds / 9), 0.0, 180.0)
    options = dict(attitude=table, dtype="float64", backend="numpy", aberration=False, nadir="patt-gregg")
    path = write_pps(tmp_path / "gmi.h5", {"S1": gpugeo.geolocate("gmi", ORBIT, START, 20, **options)["S1"]}, "GMI")
    found = json.loads(cli("fit-model", path, "--solve", "attitude", "--no-aberration", "--json").out)
    assert max(abs(each["value"]) for each in found["parameters"].values()) < 1e-3
    assert found["rms"] < 20


@pytest.mark.parametrize("name", built_in_names())
def test_a_written_instrument_is_read_as_the_same(name, tmp_path):
    instrument = gpugeo.read_instrument(name)
    instrument = instrument.on(list(instrument.platforms)[-1]) if instrument.platforms else instrument
    (tmp_path / "again.toml").write_text(instrument_text(instrument, 'a "note"\nof two lines'), encoding="utf-8")
    assert gpugeo.read_instrument(tmp_path / "again.toml").describe() == instrument.describe() | {"platform": None}


@pytest.mark.parametrize(
    ("table", "flags", "cause"),
    [
        ("pixel,lat,lon\n1,2,3", (), "no column scan"),
        ("scan,pixel,lat,lon\n0,1,2,3\n0,64,2,3", (), "line 3: .* is not from 0 to 63"),
        ("scan,pixel,lat,lon\n-2,1,2,3", (), "counted from 0"),
        ("scan,pixel,lat,lon\n0,1,91,3", (), "is not from -90 to 90"),
        ("scan,pixel,lat,lon\n8,1,2,3", ("--scans", 4), "a point lies in row 4 of S1, which has 2"),
        ("scan,pixel,lat,lon,swath\n0,1,2,3,S7", (), "unknown swath"),
        ("scan,pixel,lat,lon\n0,1,2,3", ("-o", "points.csv"), "is not a folder"),
    ],
)
def test_refusals(table, flags, cause, cli, tmp_path):
    (tmp_path / "points.csv").write_text(table)
    common = "--instrument", "ssmi", "--swath", "S1", "--orbit", ORBIT, "--start", START, "--solve", "clock"
    outcome = cli("fit-model", "points.csv", *common, *flags)
    assert outcome.status == 1
    assert re.search(cause, outcome.err), outcome.err
