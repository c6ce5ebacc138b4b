"""Several attitude files as one, long ones, and the labels of an AEM."""

import re
import tracemalloc

import h5py
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gpugeo
from gpugeo import GeolocationWarning, InputError
from tests.formats.makers import EARTH, F17, T0, TLE, aem, aem_segment, as_xml, dates, locate, write
from tests.support import START, metres_apart, write_attitude


def rolling(folder, form, name, seconds, bias=0.0):
    roll = np.asarray(seconds) / 100 + bias
    if form == "table":
        return write_attitude(folder / name, seconds, roll)
    rows = Rotation.from_euler("X", roll[:, None], degrees=True).as_quat()
    return write(folder, aem(aem_segment(dates(seconds), rows, REF_FRAME_A="LVLH")), name)


@pytest.mark.parametrize("form", ["table", "aem"])
@pytest.mark.parametrize("second", [60, 50, 30, 35])
def test_files_that_agree_join_without_a_seam(tmp_path, form, second):
    asked = [5, 33, 49, 55, 61, 85]
    want = locate(F17, asked, attitude=rolling(tmp_path, form, "whole", np.arange(0, 101, 10)))
    early = rolling(tmp_path, form, "day1", np.arange(0, 51, 10))
    late = rolling(tmp_path, form, "day2", np.arange(second, 101, 10), 1e-4)
    for given in ([early, late], (late, early), str(tmp_path / "day*")):
        got = locate(F17, asked, attitude=given)
        assert metres_apart(got, want).max() < 5
        assert not got["geo_warning"].any()


@pytest.mark.parametrize("form", ["table", "aem"])
def test_where_files_disagree_the_last_holds_with_a_warning(tmp_path, form):
    old = rolling(tmp_path, form, "old", np.arange(0, 101, 10))
    new = rolling(tmp_path, form, "new", [35, 45, 55], 0.5)
    with pytest.warns(GeolocationWarning, match="old and new overlap.* 0.5 degrees"):
        got = locate(F17, [10, 40], attitude=[old, new])
    assert metres_apart(got, locate(F17, [10, 40], attitude=old))[0].max() < 1e-3
    assert metres_apart(got, locate(F17, [10, 40], attitude=new))[1].max() < 1e-3


def test_a_file_fills_the_gap_of_a_later_one(tmp_path):
    outer = rolling(tmp_path, "table", "outer", [*range(10), *range(900, 910)])
    inner = rolling(tmp_path, "table", "inner", np.arange(10, 900))
    assert gpugeo.read_attitude([inner, outer]).times.tolist() == (T0 + np.arange(910)).tolist()


def test_a_repeated_flag_joins(tmp_path, cli):
    files = [rolling(tmp_path, "table", f"{first}.csv", [first, first + 2]) for first in (-1, 1)]
    options = "--instrument", "avhrr-gac", "--orbit", write(tmp_path, TLE), "--start", START, "--scans", 4
    flags = "--attitude", files[0], "--attitude", files[1], "--attitude-offset", "-0.1,0,0"
    assert cli("run", *options, *flags, "--backend", "numpy", "-o", tmp_path / "o.h5").status == 0
    with h5py.File(tmp_path / "o.h5") as file:
        np.testing.assert_allclose(file["S1/navigation/geodetic_roll"], np.arange(4) / 200 - 0.1, atol=1e-3)


def test_what_cannot_be_joined(tmp_path):
    with pytest.raises(InputError, match="joined only if"):
        gpugeo.read_attitude([rolling(tmp_path, form, form, [0, 9]) for form in ("table", "aem")])
    with pytest.warns(GeolocationWarning, match="the last one holds"):
        assert gpugeo.read_attitude(["1,0,0", "2,0,0"]).roll == 2


def labelled_aem(sequence, *records):
    keys = dict(REF_FRAME_A="LVLH", ATTITUDE_DIR="A2B", ATTITUDE_TYPE="EULER_ANGLE", EULER_ROT_SEQ=sequence)
    rows = [[{"X": 1, "Y": -2, "Z": 3}[axis] for axis in axes] for axes in records]
    text = aem(aem_segment(dates([0, 9]), rows, **keys), version=1)
    labels = iter("".join(records))
    xml = as_xml(text, "attitudeState", ("rotation1", "rotation2", "rotation3"))
    return re.sub(r"<rotation\d", lambda tag: f'{tag[0]} angle="{next(labels)}_ANGLE"', xml)


@pytest.mark.parametrize("records", [("XYZ", "XYZ"), ("ZYX", "ZYX"), ("YZX", "ZXY")])
def test_the_labels_of_an_aem_say_which_angle_is_which(tmp_path, records):
    got = locate(F17, [4], attitude=write(tmp_path, labelled_aem("321", *records)))
    assert metres_apart(got, locate(F17, [4], attitude=(1, -2, 3), nadir="geocentric")).max() < 1e-3


def test_labels_that_contradict_the_sequence_and_a_segment_of_one_record(tmp_path):
    with pytest.raises(InputError, match="labelled 'X, Y, Z', but EULER_ROT_SEQ turns about Z, X, Z"):
        gpugeo.read_attitude(write(tmp_path, labelled_aem("313", "XYZ", "XYZ")))
    segments = (aem_segment(dates(seconds), [[0, 0, 0, 1]] * len(seconds)) for seconds in ([0, 9], [20]))
    with pytest.warns(GeolocationWarning, match="left out 1 segment"):
        gpugeo.read_attitude(write(tmp_path, aem(*segments)))


@pytest.mark.parametrize("form", ["table", "aem"])
def test_rows_made_in_parts_are_those_made_at_once(tmp_path, monkeypatch, form):
    chance = np.random.default_rng(0)
    seconds = np.cumsum(chance.choice([1, 1, 1, 1, 1, 1, 4, 90], 200))
    path = rolling(tmp_path, form, "a", seconds, chance.normal(0, 0.1, 200))
    path.write_text(path.read_text().replace("META_STOP", "INTERPOLATION_DEGREE = 3\nMETA_STOP"))
    cells = T0 + np.array([[-5.0, 100], [600, 700], [seconds[-20], 1e4]])
    whole = gpugeo.read_attitude(path).knots(cells, EARTH).table
    monkeypatch.setattr("gpugeo.spacecraft.attitude.base._PART", 16)
    parts = gpugeo.read_attitude(path).knots(cells, EARTH).table
    assert len(parts.starts) < len(whole.starts)
    times = np.concatenate([np.linspace(*cell, 300) for cell in cells])
    for column in range(whole.width):
        np.testing.assert_array_equal(parts.row_at(times)[column], whole.row_at(times)[column])


@pytest.mark.parametrize("form", ["table", "aem"])
def test_a_long_attitude_takes_at_most_four_times_its_file(tmp_path, monkeypatch, form):
    """The file and its pieces are both scaled down, as tracing memory is slow."""
    for name in ("formats.text.cells.PART", "astro.dates._PART", "astro.time._PART", "spacecraft.attitude.base._PART"):
        monkeypatch.setattr(f"gpugeo.{name}", 400)
    for name in ("_SHORT", "_PIECE"):
        monkeypatch.setattr(f"gpugeo.text_file.{name}", 25_000)
    moments = np.datetime_as_string(np.datetime64(START[:-1], "ms") + np.arange(15_000) * 100).tolist()
    if form == "table":
        text = "time,roll,pitch,yaw\n" + "Z,0.01234,-0.12345,179.98765\n".join([*moments, ""])
    else:
        rows = " 0.056482 0.209807 -0.912091 0.347679\n".join([*moments, ""])
        text = aem(aem_segment([], [])).replace("DATA_STOP", f"{rows}DATA_STOP")
    path = write(tmp_path, text)
    gpugeo.read_attitude(write(tmp_path, text[:3000].rpartition("\n")[0] + "\nDATA_STOP" * (form == "aem"), "short"))
    tracemalloc.start()
    try:
        assert len(gpugeo.read_attitude(path).knots(T0 + np.array([[0.0, 128.0]]), EARTH).table.starts) > 1280
        assert tracemalloc.get_traced_memory()[1] < 4 * len(text)
    finally:
        tracemalloc.stop()
