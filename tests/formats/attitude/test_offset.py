"""A further turn on top of any attitude, against SciPy's product of rotations."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gpugeo
from gpugeo import GeoError, GeoWarning, InputError
from tests.formats.makers import F17, aem, aem_segment, dates, locate, write
from tests.support import START, metres_apart, write_attitude

BASE, OFFSET, ASKED = (3.0, -7.0, 170.0), (0.5, 2.0, -4.0), [0, 11.3, 47.9]


def rotation(angles):
    return Rotation.from_euler("ZYX", np.flip(angles, -1), degrees=True)


def both(first, then):
    return tuple((rotation(first) * rotation(then)).as_euler("ZYX", degrees=True)[::-1])


@pytest.mark.parametrize("form", ["none", "constant", "table", "quaternions", "steered"])
def test_on_top_of_each_kind_of_attitude(tmp_path, form):
    message = aem(aem_segment(dates([0, 60]), [rotation(BASE).as_quat()] * 2, REF_FRAME_A="LVLH"))
    attitude, options = {
        "none": (None, {}),
        "constant": (BASE, {}),
        "table": (write_attitude(tmp_path / "a.csv", [0, 60], *BASE), {}),
        "quaternions": (write(tmp_path, message), {"nadir": "geocentric"}),
        "steered": (BASE, {"yaw_steering": True}),
    }[form]
    got = locate(F17, ASKED, attitude=attitude, attitude_offset=OFFSET, **options)
    want = locate(F17, ASKED, attitude=both(BASE if attitude else (0, 0, 0), OFFSET), **options)
    assert metres_apart(got, want).max() < 1e-3


def test_the_correction_of_a_fit_is_taken_as_it_is(tmp_path):
    correction, want = {"yaw": -4.0, "roll": 0.5, "pitch": 2.0}, locate(F17, [0], attitude=OFFSET)
    report = write(tmp_path, json.dumps({"roll": 9, "pitch": 9, "yaw": 9, "correction": correction}, indent=2))
    fit = type("Fit", (), {"correction": correction, "roll": 9})()
    for offset in (correction, report, fit, "0.5, 2,-4"):
        assert metres_apart(locate(F17, [0], attitude_offset=offset), want).max() < 1e-3


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
def test_a_table_is_interpolated_over_any_gap_but_never_beyond_its_ends(tmp_path, backend):
    table = write_attitude(tmp_path / "o.csv", [-6, -5, -4, -3, -2, -1, 0, 1000], pitch=[0] * 7 + [2])
    options = dict(attitude=BASE, attitude_offset=table, backend=backend, dtype="float64")
    swaths = gpugeo.geolocate(gpugeo.read_instrument("avhrr"), F17, scan_times=dates([500, 1001]), **options)
    want = gpugeo.geolocate("avhrr", F17, scan_times=dates([500]), attitude=both(BASE, (0, 1, 0)), backend="numpy")
    assert metres_apart(swaths["S1"], want["S1"])[0, 900] < 2
    assert swaths["S1"]["geo_error"][1] & GeoError.NO_ATTITUDE
    assert not swaths["S1"]["geo_warning"].any()
    assert json.loads(swaths.attrs["attitude"])["offset"]["file"] == "o.csv"
    with pytest.raises(InputError, match=r"offset is unknown: o\.csv has no attitude then"):
        locate(F17, [2000], attitude_offset=table)


def test_the_limit_counts_the_offset():
    swath = locate(F17, [0], attitude=(1, 0, 0), attitude_offset=(1, 0, 0), attitude_limit=1.5)
    assert swath["geo_warning"].tolist() == [GeoWarning.ATTITUDE_OUT_OF_RANGE]


def test_what_is_no_offset(tmp_path):
    message = write(tmp_path, aem(aem_segment(dates([0, 60]), [[0, 0, 0, 1]] * 2)))
    for offset, cause in ((message, "not quaternions"), ((1, 2), "neither a file"), ({"roll": 1}, "no column pitch")):
        with pytest.raises(InputError, match=f"attitude_offset: .*{cause}"):
            gpugeo.geolocate("ssmi", F17, START, 1, attitude_offset=offset)
