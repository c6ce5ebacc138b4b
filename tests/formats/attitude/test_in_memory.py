"""Attitude from arrays and labelled tables, against SciPy's rotations."""

from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.spatial.transform import Rotation

import gpugeo
from gpugeo import InputError, attitude_from_angles, attitude_from_quaternions
from gpugeo.spacecraft.attitude.base import ConstantAttitude
from gpugeo.toolkit import Times
from tests.formats.attitude.test_attitude import ANGLES, ASKED, SECONDS, body_rotation
from tests.formats.makers import F17, T0, dates, locate, write
from tests.support import START, metres_apart

MOMENTS = np.array(dates([0, 10, 20]), "M8[ns]")
ROWS = np.array([[0.5, -1.0, 180.0], [0.25, -2.0, 179.0], [0.125, -3.0, 178.0]])
COLUMNS = {"yaw": ROWS[:, 2], "roll": ROWS[:, 0], "pitch": ROWS[:, 1]}
AXES = {"time": MOMENTS, "axis": ["yaw", "pitch", "roll"]}
COUNTS = ("time", [0, 10_000, 20_000], {"units": f"ms since {START}"})


def with_attributes(table, **attributes):
    table.attrs = attributes
    return table


TABLES = {
    "mapping": lambda: {**COLUMNS, "UTC": dates([0, 10, 20])},
    "records": lambda: np.rec.fromarrays([*COLUMNS.values(), MOMENTS], names=[*COLUMNS, "time"]),
    "index": lambda: pd.DataFrame(COLUMNS, index=MOMENTS)[::-1],
    "zone": lambda: pd.DataFrame({**COLUMNS, "Time": pd.to_datetime(MOMENTS, utc=True).tz_convert("Asia/Tokyo")}),
    "unit in a name": lambda: pd.DataFrame({f"{k} [rad]": np.radians(v) for k, v in COLUMNS.items()}, index=MOMENTS),
    "units of a frame": lambda: with_attributes(
        pd.DataFrame({**COLUMNS, "roll": ROWS[:, 0] * 3600, "time": MOMENTS}), units={"roll": "arcsec"}
    ),
    "time scale": lambda: with_attributes(pd.DataFrame(COLUMNS, index=dates([0, 10, 20], 37)), time_system="TAI"),
    "dataset": lambda: xr.Dataset(
        {name: ("record", np.radians(each), {"units": "radian"}) for name, each in COLUMNS.items()}, {"record": MOMENTS}
    ),
    "undecoded": lambda: xr.Dataset(
        {name: ("time", (each * 8).astype("i2"), {"scale_factor": 0.125}) for name, each in COLUMNS.items()},
        {"time": COUNTS},
    ),
    "components": lambda: xr.DataArray(np.radians(ROWS[:, ::-1]), AXES, list(AXES), attrs={"units": "rad"}).T,
    "list": lambda: [pd.DataFrame(COLUMNS, index=MOMENTS)[1:], pd.DataFrame(COLUMNS, index=MOMENTS)[:2]],
}


@pytest.mark.parametrize("name", TABLES)
def test_labels_and_units_are_followed(name):
    table = gpugeo.read_attitude(TABLES[name]())
    np.testing.assert_allclose(table.times - T0, [0, 10, 20], atol=1e-6)
    np.testing.assert_allclose(table.angles, ROWS, rtol=1e-14)


def test_one_attitude_by_its_labels():
    labelled = {"yaw": 3.0, "pitch": 2.0, "roll": 1.0}
    for given in (
        labelled,
        pd.Series(labelled),
        pd.DataFrame([labelled]),
        pd.DataFrame([{**labelled, "time": MOMENTS[0]}]).iloc[0],
        namedtuple("Angles", labelled)(**labelled),
        xr.DataArray([3, 2, 1], {"axis": list(labelled)}),
        xr.Dataset(labelled),
        xr.DataArray(np.radians([1, 2, 3]), attrs={"units": "rad"}),
        [1, xr.DataArray(7200, attrs={"units": "arcsec"}), 3],
        pd.Series([1, 2, 3]),
        np.array([1, 2, 3]),
        iter(["1", "2", "3"]),
    ):
        attitude = gpugeo.read_attitude(given)
        assert isinstance(attitude, ConstantAttitude)
        assert (attitude.roll, attitude.pitch, attitude.yaw) == pytest.approx((1, 2, 3))
    assert metres_apart(locate(F17, [0], attitude=pd.Series(labelled)), locate(F17, [0], attitude=(1, 2, 3))).max() == 0


@pytest.mark.parametrize("sequence", ["123", "132", "213", "231", "312", "321"])
def test_each_sequence(tmp_path, sequence):
    axes = sequence.translate(str.maketrans("123", "XYZ"))
    turn = Rotation.from_euler(axes, [ANGLES[int(axis) - 1] for axis in sequence], degrees=True)
    want = locate(F17, ASKED, attitude=turn.as_euler("ZYX", degrees=True)[::-1])
    text = f"# sequence = {axes}\ntime,roll,pitch,yaw\n" + "".join(f"{time},3,-7,100\n" for time in dates([0, 60]))
    constant = dict(zip(("roll", "pitch", "yaw", "sequence"), (*ANGLES, sequence), strict=True))
    for attitude in (attitude_from_angles(dates([0, 60]), *ANGLES, sequence), write(tmp_path, text), constant):
        assert metres_apart(locate(F17, ASKED, attitude=attitude), want).max() < 1e-3


def test_angles_broadcast_and_may_be_missing(xp):
    roll = xr.DataArray([1.0, -9999.9, 2.0], attrs={"units": "mrad"})
    table = attitude_from_angles(Times(MOMENTS), roll, xp.asarray([1.0, 2.0, 3.0]), 180)
    np.testing.assert_allclose(table.angles, [[0.0572958, 1, 180], [np.nan, 2, 180], [0.1145916, 3, 180]], rtol=1e-6)
    counted = attitude_from_angles(
        [0, 10, 20], yaw=np.ma.array([1, 2, 3], mask=[0, 0, 1]), time_units=f"s since {START}"
    )
    assert table.times.tolist() == counted.times.tolist() == [T0, T0 + 10, T0 + 20]
    assert np.isnan(counted.angles[:, 2]).tolist() == [0, 0, 1]
    assert table.describe() != counted.describe()


@pytest.mark.parametrize("form", ["last", "first", "rotation", "labels", "dataset", "file", "nadir"])
def test_quaternions(tmp_path, form):
    turn, times = body_rotation("GCRF", T0 + SECONDS, ANGLES), dates(SECONDS)
    labelled = pd.DataFrame(turn.as_quat(), pd.Index(times, name="time"), ["qx", "qy", "qz", "qw"])
    level = Rotation.from_euler("ZYX", ANGLES[::-1], degrees=True)
    attitude = {
        "last": lambda: attitude_from_quaternions(times, turn.as_quat(), frame="GCRF", scalar_first=False),
        "first": lambda: attitude_from_quaternions(
            times, turn.as_quat(scalar_first=True), frame="icrf", scalar_first=True
        ),
        "rotation": lambda: attitude_from_quaternions(times, turn, frame="GCRF"),
        "labels": lambda: attitude_from_quaternions(times, labelled, frame="GCRF"),
        "dataset": lambda: labelled.to_xarray().assign_attrs(frame="GCRF"),
        "file": lambda: write(tmp_path, "# frame = GCRF\n" + labelled.to_csv()),
        "nadir": lambda: attitude_from_quaternions(times, level, frame="nadir"),
    }[form]()
    assert metres_apart(locate(F17, ASKED, attitude=attitude), locate(F17, ASKED, attitude=ANGLES)).max() < 0.05


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: attitude_from_angles(MOMENTS, [1, 2]), "sequences of one length"),
        (lambda: attitude_from_angles(MOMENTS[0]), "at least two times"),
        (lambda: attitude_from_angles(MOMENTS, np.zeros((2, 3))), "one dimension"),
        (lambda: attitude_from_angles(MOMENTS, sequence="313"), "once about each axis"),
        (lambda: attitude_from_angles([1.0, 2.0]), "numbers need an epoch"),
        (lambda: attitude_from_angles([START, "soon"]), "row 1: 'soon' is not a time"),
        (lambda: attitude_from_angles(MOMENTS, [0, np.inf, 0]), "row 1: roll 'inf'"),
        (lambda: attitude_from_angles(MOMENTS, pd.Series([1, 2, 3]), pd.Series([1, 2, 3])[::-1]), "different indexes"),
        (lambda: attitude_from_angles(MOMENTS, xr.DataArray([1, 2, 3], attrs={"units": "K"})), "unit of roll"),
        (lambda: attitude_from_quaternions(MOMENTS, [0, 0, 0, 1], frame="GCRF"), "where the scalar part is"),
        (lambda: attitude_from_quaternions(MOMENTS, [0, 0, 0, 2], frame="GCRF", scalar_first=False), "length 2"),
        (lambda: attitude_from_quaternions(MOMENTS, [0, 0, 0, 1], frame="ECI", scalar_first=False), "'ECI'"),
        (lambda: gpugeo.read_attitude(pd.DataFrame(COLUMNS)), "no column time"),
        (lambda: gpugeo.read_attitude(pd.DataFrame(ROWS)), "neither a file"),
        (lambda: gpugeo.read_attitude(pd.Series({"roll": 1, "pitch": 2, "jaw": 3})), "no column yaw"),
    ],
)
def test_refused_by_name(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
