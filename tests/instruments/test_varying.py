"""Tachometer points, arrays of other libraries, and the order of the radars' rays."""

import json

import numpy as np
import pytest

import gpugeo
from gpugeo import GeoError, InputError
from gpugeo.toolkit import with_rays, with_spin
from tests.support import START, conical, metres_apart

GMI = gpugeo.read_instrument("gmi")
PIXEL_TIMES = 0.099473 + 0.0036 * np.arange(221)


def phases(**spin):
    return with_spin(GMI, "S1", **spin).swaths["S1"].scan.phases


def test_arrays_of_any_library(xp):
    start, rate, times = np.array([-70.0, -75.0]), np.array([192.0, 180.0]), np.array([0.0, 1.0])
    got = phases(start_angle=xp.asarray(start), spin_rate=xp.asarray(rate))
    np.testing.assert_allclose(got, start[:, None] + rate[:, None] * 0.0036 * np.arange(221))
    np.testing.assert_allclose(phases(tachometer=(xp.asarray(times), xp.asarray([-90, 90]))), PIXEL_TIMES * 180 - 90)
    scan = with_rays(conical(), "S1", xp.asarray(np.eye(3)[:2]), xp.asarray(times)).swaths["S1"].scan
    assert type(scan.rays) is np.ndarray and scan.rays.tolist() == np.eye(3)[:2].tolist() and scan.window == (0, 1)


def test_32_tachometer_points_follow_a_spin_that_wobbles():
    def angle(seconds):
        return -95 + 192 * seconds + 0.2 * np.sin(seconds * 3.35)

    times = np.tile(np.arange(32) * 1.875 / 32, (4, 1))
    angles = angle(times) % 360
    angles[1, 5], angles[2, 1:-1], angles[3, :4] = np.nan, np.nan, np.nan
    errors = np.abs(phases(tachometer=(times, angles)) - angle(PIXEL_TIMES))
    assert errors[0].max() < 0.001 < errors[1].max() < 0.004 and errors[2].max() < 0.25
    np.testing.assert_array_equal(np.isnan(errors[3]), times[3, 4] > PIXEL_TIMES)


@pytest.mark.parametrize(
    ("spin", "words"),
    [
        (dict(tachometer=([[0, 1], [1, 0]], [0, 1])), "in scan 1 do not"),
        (dict(tachometer=([0, 1, 2], [0, 1])), "a pair of arrays"),
        (dict(tachometer=3), "a pair of arrays"),
        (dict(tachometer=([0], [0])), "at least two points"),
        (dict(tachometer=([0, 1], [0, 1]), spin_rate=192), "go with neither"),
    ],
)
def test_faults_in_tachometer_points(spin, words):
    with pytest.raises(InputError, match=words):
        phases(**spin)


def test_the_first_ray_stays_on_the_right_through_a_turn(f17, backend, tmp_path):
    rows = (
        f"{np.datetime64(START[:-1]) + np.timedelta64(s, 's')},0,0,{yaw}"
        for s, yaw in ((0, 0), (2, 0), (5, 180), (9, 180))
    )
    (tmp_path / "turn.csv").write_text("time,roll,pitch,yaw\n" + "\n".join(rows) + "\n")
    forwards, backwards, turning = (
        gpugeo.geolocate("kupr", f17, START, 10, attitude=attitude, backend=backend, dtype="float64")
        for attitude in (None, (0, 0, 180), tmp_path / "turn.csv")
    )
    assert metres_apart(forwards["FS"], backwards["FS"]).max() < 20e3  # of a swath 500 km wide
    assert metres_apart(turning["FS"], forwards["FS"])[:2].max() < 0.1
    assert metres_apart(turning["FS"], backwards["FS"])[8:].max() < 0.1
    assert turning["FS"]["geo_error"][4] & GeoError.BAD_RAY
    assert json.loads(turning.attrs["instrument_model"])["swaths"]["FS"]["scan"]["yaw"] == "by scan"


def test_a_status_table_gives_each_scan_its_mode_and_target(f17, tmp_path):
    start = np.datetime64(START[:-1])
    (tmp_path / "status.csv").write_text(f"time,acs_mode,target\n{start + 2},4,1\n{start + 4},5,3\n")
    swath = gpugeo.geolocate("gmi", f17, START, 3, status=tmp_path / "status.csv", backend="numpy")["S1"]
    assert (swath["acs_mode"].tolist(), swath["acs_target"].tolist()) == ([-9999, 4, 5], [-9999, 1, 3])
