import json

import h5py
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gpugeo
from gpugeo import GeoError, GeoWarning, InputError
from gpugeo.astro.frames import EarthRotation
from gpugeo.astro.time import format_utc
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.job.inputs import Options
from gpugeo.job.options.span import Span
from gpugeo.job.prepare import prepare_plan
from gpugeo.swath.pipeline import Block, SwathBlock
from tests.formats.makers import EARTH, F17, LEAPS, T0, aem, aem_segment, as_xml, dates, locate, write
from tests.support import REFERENCE, START, assert_matches_case, case_arguments, conical, metres_apart, write_attitude

SECONDS, ASKED, ANGLES = np.arange(0, 61, 2.0), [0, 11.3, 47.9], (3.0, -7.0, 100.0)


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def body_rotation(frame, times, roll_pitch_yaw, orbit=F17):
    """SciPy's rotation that carries the axes of a frame onto the body's, which is what CCSDS calls A to B."""
    rotation = EarthRotation(times, EARTH)
    state = orbit.states(rotation)
    r, v, down = (
        unit(state.position.stacked()),
        unit(state.velocity.stacked()),
        -WGS84.vertical(state.position).stacked(),
    )
    h, right = unit(np.cross(r, v)), unit(np.cross(down, v))
    local = {
        "LVLH": (np.cross(h, r), -h, -r),
        "RTN": (r, np.cross(h, r), h),
        "TNW": (v, np.cross(h, v), h),
        "NTW_ROTATING": (np.cross(v, h), v, h),
        "VNC_ROTATING": (v, h, np.cross(v, h)),
    }
    axes = (
        np.stack(local[frame], axis=-1)
        if frame in local
        else np.array(rotation.to_earth_fixed(frame)).transpose(2, 0, 1)
    )
    nadir = Rotation.from_matrix(np.stack([np.cross(right, down), right, down], axis=-1))
    return (
        Rotation.from_matrix(axes).inv() * nadir * Rotation.from_euler("ZYX", np.flip(roll_pitch_yaw, -1), degrees=True)
    )


def assert_same_pixels(tmp_path, text, **options):
    got = locate(F17, ASKED, attitude=write(tmp_path, text), **options)
    assert metres_apart(got, locate(F17, ASKED, attitude=ANGLES)).max() < 0.05
    assert not got["geo_warning"].any()


@pytest.mark.parametrize(
    "frame", ["EME2000", "GCRF", "TOD", "TEME", "ITRF", "LVLH", "RTN", "TNW", "NTW_ROTATING", "VNC_ROTATING"]
)
def test_each_frame(tmp_path, frame):
    rows = body_rotation(frame, T0 + SECONDS, ANGLES).as_quat() * (-1) ** np.arange(len(SECONDS))[:, None]
    assert_same_pixels(tmp_path, aem(aem_segment(dates(SECONDS), rows, REF_FRAME_A=frame)))


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize("direction", ["A2B", "B2A"])
@pytest.mark.parametrize("form", ["FIRST", "LAST", "312", "ZXZ", "xml FIRST", "xml 231"])
def test_each_form_of_version_1(tmp_path, form, direction, swapped):
    turn, word = body_rotation("EME2000", T0 + SECONDS, ANGLES), form.split()[-1]
    turn = turn.inv() if (direction == "B2A") != swapped else turn
    keys = dict(ATTITUDE_DIR=direction, TIME_SYSTEM="TAI") | (
        dict(REF_FRAME_A="SC_BODY_1", REF_FRAME_B="J2000") if swapped else {}
    )
    if word in ("FIRST", "LAST"):
        rows, names = turn.as_quat(scalar_first=word == "FIRST"), ("QC", "Q1", "Q2", "Q3")
        keys |= dict(QUATERNION_TYPE=word)
    else:
        rows, names = (
            turn.as_euler(word.translate(str.maketrans("123", "XYZ")), degrees=True),
            ("rotation1", "rotation2", "rotation3"),
        )
        keys |= dict(ATTITUDE_TYPE="EULER_ANGLE", EULER_ROT_SEQ=word)
    text = aem(aem_segment(dates(SECONDS, 37), rows, **keys), version=1)
    assert_same_pixels(tmp_path, as_xml(text, "attitudeState", names) if "xml" in form else text)


@pytest.mark.parametrize("case", ["oem_crosstrack", "oem_leap_second", "tle_conical_aberration"])
def test_an_aem_of_a_reference_case_gives_its_pixels(tmp_path, cli, case):
    folder = REFERENCE / case
    arguments, table = case_arguments(folder), gpugeo.read_attitude(folder / "attitude.csv")
    if gpugeo.read_instrument(folder / "instrument.toml").nadir != "geodetic":
        frame, turn = "LVLH", Rotation.from_euler("ZYX", table.angles[:, ::-1], degrees=True)
    else:
        orbit = gpugeo.read_orbit(arguments[arguments.index("--orbit") + 1])
        frame, turn = "EME2000", body_rotation("EME2000", table.times, table.angles, orbit)
    text = aem(aem_segment([format_utc(time, LEAPS) for time in table.times], turn.as_quat(), REF_FRAME_A=frame))
    arguments[arguments.index("--attitude") + 1] = write(tmp_path, text)
    assert cli("run", *arguments, "--dtype", "float64", "--compression", "none", "-o", tmp_path / "o.h5").status == 0
    with h5py.File(tmp_path / "o.h5") as file:
        # An AEM is interpolated as quaternions and not as the angles of the case, so it has the wider tolerance.
        assert_matches_case(folder, file["S1"], json.loads((folder / "case.json").read_text())["position_tolerance_m"])
        assert json.loads(file.attrs["attitude"])["frame"] == frame


def test_two_samples_serve_an_inertially_fixed_spacecraft(tmp_path):
    held = body_rotation("GCRF", np.array([T0]), ANGLES).as_quat().repeat(2, axis=0)
    path = write(tmp_path, aem(aem_segment(dates([-40000, 40000]), held, REF_FRAME_A="GCRF")))
    assert metres_apart(locate(F17, [0], attitude=path), locate(F17, [0], attitude=ANGLES)).max() < 1e-3


def test_a_higher_degree_follows_sparse_samples_better(tmp_path):
    seconds, asked = np.arange(0, 1201, 60.0), np.arange(10, 1200, 45.0)
    rows, want = body_rotation("EME2000", T0 + seconds, ANGLES).as_quat(), locate(F17, asked, attitude=ANGLES)
    paths = [write(tmp_path, aem(aem_segment(dates(seconds), rows, INTERPOLATION_DEGREE=n)), f"{n}") for n in (1, 5)]
    linear, cubic = (metres_apart(locate(F17, asked, attitude=path), want).max() for path in paths)
    assert cubic < 1 < linear < 20


@pytest.mark.parametrize("degree", [1, 3])
def test_a_twitch_between_the_nodes_of_a_scan_is_seen(tmp_path, degree):
    seconds = np.arange(-1, 20, 0.02)
    turn = Rotation.from_euler("X", (np.arange(len(seconds))[:, None] == 160) * 0.01, degrees=True)
    text = aem(aem_segment(dates(seconds), turn.as_quat(), REF_FRAME_A="LVLH", INTERPOLATION_DEGREE=degree))
    options = Options(attitude=write(tmp_path, text), backend="numpy", dtype="float64")
    plan = prepare_plan(conical(), F17, Span(start=START, scans=5), options)
    block = Block(plan, plan.scans)
    assert block.smooth.tolist() == [True, False, True, True, True]
    whole = SwathBlock(block, "S1").locate()["latitude"]
    np.testing.assert_array_equal(SwathBlock(Block(plan, plan.scans[1:3]), "S1").locate()["latitude"], whole[1:3])


def level(seconds, **keys):
    return aem_segment(dates(seconds), [[0, 0, 0, 1]] * len(seconds), **dict(REF_FRAME_A="LVLH") | keys)


@pytest.mark.parametrize("form", ["table", "aem"])
def test_gaps(tmp_path, form):
    seconds = np.concatenate([np.arange(0, 51, 5), np.arange(80, 131, 5), np.arange(500, 551, 5)])
    path = write_attitude(tmp_path / "a.csv", seconds) if form == "table" else write(tmp_path, aem(level(seconds)))
    asked = [-1, 48, 60, 130, 131, 500, 551]
    swath = locate(F17, asked, attitude=path)
    assert (swath["geo_error"] & GeoError.NO_ATTITUDE != 0).tolist() == [1, 0, 0, 0, 1, 0, 1]
    assert swath["geo_warning"].tolist() == [0, 0, GeoWarning.ATTITUDE_GAP_BRIDGED, 0, 0, 0, 0]
    assert np.isnan(locate(F17, asked, attitude=path, max_attitude_gap=400)["latitude"][:, 0]).sum() == 2
    with pytest.raises(InputError, match="gap from 2024-06-18T00:02:10Z to 2024-06-18T00:08:20Z"):
        locate(F17, [300], attitude=path)


def test_segments_are_not_joined_and_the_later_holds(tmp_path):
    turned = aem_segment(dates([4, 6]), [[0, 0, 1, 0]] * 2, REF_FRAME_A="LVLH")
    path = write(tmp_path, aem(level([0, 10]), level([11, 20], USEABLE_STOP_TIME=dates([15])[0]), turned))
    asked = [3, 5, 7, 10.5, 15, 16]
    distance = metres_apart(locate(F17, asked, attitude=path), locate(F17, asked, nadir="geocentric"))[:, 0]
    assert np.nan_to_num(distance > 1e5).tolist() == [0, 1, 0, 0, 0, 0]
    assert np.isnan(distance).tolist() == [0, 0, 0, 1, 0, 1]


def test_choosing_among_objects(tmp_path):
    path = write(tmp_path, aem(level([0, 9], OBJECT_NAME="DMSP F17"), level([20, 29], OBJECT_NAME="DMSP F18")))
    assert np.isnan(locate(F17, [5, 25], attitude=path, satellite="F17")["latitude"][:, 0]).tolist() == [0, 1]


def test_a_positive_fill_value_is_no_angle(tmp_path):
    rows = "".join(f"{date},{roll},0,0\n" for date, roll in zip(dates([0, 10, 20]), (0, 0, 9999), strict=True))
    swath = locate(F17, [5, 15], attitude=write(tmp_path, f"time,roll,pitch,yaw\n{rows}"))
    assert (swath["geo_error"] & GeoError.NO_ATTITUDE != 0).tolist() == [False, True]


def test_a_missing_or_fill_angle_costs_the_intervals_beside_it(tmp_path):
    path = write_attitude(tmp_path / "a.csv", np.arange(8)[::-1], roll=[0, -9999.9, 0, 0, 0, np.nan, 0, 0])
    assert np.isnan(locate(F17, np.arange(7) + 0.5, attitude=path)["latitude"][:, 0]).tolist() == [0, 1, 1, 0, 0, 1, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (aem(level([0, 9]), version=1), "no ATTITUDE_DIR"),
        (aem(level([0, 9], ATTITUDE_DIR="A2B"), version=1), "no QUATERNION_TYPE"),
        (aem(level([0, 9], REF_FRAME_A="NSW_ROTATING")), "'NSW_ROTATING'"),
        (aem(level([0, 9], REF_FRAME_B="ITRF")), "one must be the spacecraft's"),
        (aem(level([0, 9]), level([9, 19], REF_FRAME_A="ITRF")), "other frames than the first"),
        (aem(level([0, 9])).replace("1.0000", "0.9000"), "line 9: the quaternion has length 0.9"),
        (aem(level([0, 9]))[:-10], "cut short"),
        (aem(aem_segment(dates([0, 9]), [[0, 0, 0, 1], [0, 0, 1, 0.1]])), "turns by 169 degrees"),
    ],
)
def test_refused_by_name(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        locate(F17, [1], attitude=write(tmp_path, text))
