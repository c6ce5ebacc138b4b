"""Inputs and measures that many tests use."""

import json
from pathlib import Path

import numpy as np

from gpugeo.instruments.instrument import Instrument, SwathModel
from gpugeo.instruments.scan import ConeScan

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
REFERENCE = ROOT / "tests" / "data" / "reference"
REFERENCE_CASES = sorted(path.parent for path in REFERENCE.glob("*/case.json"))
START = "2024-06-18T00:00:00Z"


def conical(nadir="geodetic", scan_period=1.899, **changes):
    """An instrument like SSMIS, with one swath S1."""
    cone = dict(pixels=180, axis=(0, 0, 1), reference=(1, 0, 0), cone=45.0, start=-71.6, step=0.8, sample_time=0.00422)
    return Instrument("test", scan_period, {"S1": SwathModel(ConeScan(**cone | changes))}, nadir)


def cross_track(**changes):
    """A scanner that sweeps across the track, with one swath S1."""
    sweep = dict(pixels=111, axis=(1, 0, 0), reference=(0, 0, 1), cone=90.0, start=-55.0, step=1.0, sample_time=5e-4)
    return conical(**sweep | changes)


def degrees_apart(latitude1, longitude1, latitude2, longitude2):
    """The angle between two directions, by the haversine formula."""
    a, b, c, d = (np.radians(np.asarray(each, float)) for each in (latitude1, longitude1, latitude2, longitude2))
    half = np.sin((a - c) / 2) ** 2 + np.cos(a) * np.cos(c) * np.sin((b - d) / 2) ** 2
    return np.degrees(2 * np.arcsin(np.sqrt(half)))


def metres_apart(first, second):
    """The distance between the positions in two mappings that have `latitude` and `longitude`."""
    angle = degrees_apart(first["latitude"], first["longitude"], second["latitude"], second["longitude"])
    return np.radians(angle) * 6378137.0


def write_attitude(path, seconds, roll=0.0, pitch=0.0, yaw=0.0, start=START):
    """Write an attitude table whose times are seconds after `start`."""
    times = np.datetime64(start.rstrip("Z"), "us") + np.round(np.asarray(seconds) * 1e6).astype("timedelta64[us]")
    rows = zip(*np.broadcast_arrays(times, roll, pitch, yaw), strict=True)
    path.write_text("time,roll,pitch,yaw\n" + "".join(f"{t}Z,{r:.12f},{p:.12f},{y:.12f}\n" for t, r, p, y in rows))
    return path


def case_arguments(folder):
    """The arguments of `gpugeo run` for a reference case, with its files named in full."""
    words = json.loads((folder / "case.json").read_text())["arguments"]
    return [str(folder / word) if (folder / word).is_file() else word for word in words]


def assert_matches_case(folder, swath, metres=None):
    """Compare a swath (any mapping of arrays) with a reference case, by default to the figures of the README."""
    metres, degrees = metres or (1.0 if (folder / "orbit.tle").exists() else 0.05), 0.0004
    want = np.genfromtxt(folder / "expected.csv", delimiter=",", names=True)
    where = want["scan"].astype(int), want["pixel"].astype(int)
    got = {name: swath[name][...][where] for name in want.dtype.names[2:]}
    hit = np.isfinite(want["latitude"])
    for values in got.values():
        np.testing.assert_array_equal(np.isfinite(values), hit)
    want, got = want[hit], {name: values[hit] for name, values in got.items()}
    assert metres_apart(got, want).max() <= metres
    assert np.abs(got["slant_range"] - want["slant_range"]).max() <= metres
    assert np.abs(got["sun_glint"] - want["sun_glint"]).max() <= degrees
    for zenith, azimuth in (("sensor_zenith", "sensor_azimuth"), ("solar_zenith", "solar_azimuth")):
        apart = degrees_apart(90 - got[zenith], got[azimuth], 90 - want[zenith], want[azimuth])
        assert apart.max() <= degrees
