"""Attitude from arrays."""

from dataclasses import replace
from typing import Any

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.backends.host import to_host
from gpugeo.errors import InputError
from gpugeo.formats.attitude.samples import ANGLES, QUATERNION, TIME, angle_attitude, quaternion_attitude
from gpugeo.formats.iers import load_leap_seconds
from gpugeo.formats.text.labelled import as_table, has_columns
from gpugeo.spacecraft.attitude.base import Attitude
from gpugeo.text_file import FilePath


def attitude_from_angles(
    times: Any,
    roll: Any = 0.0,
    pitch: Any = 0.0,
    yaw: Any = 0.0,
    sequence: str = "321",
    *,
    time_units: str | None = None,
    leap_seconds: LeapSeconds | FilePath | None = None,
) -> Attitude:
    """Make an attitude from angles that lead from the nadir frame to the body. They are interpolated linearly.

    Parameters
    ----------
    times
        At least two, in any order: strings, `datetime`s, `datetime64`s, `toolkit.Times`, or numbers in `time_units`.
    roll, pitch, yaw
        Degrees about x, y and z: one number, or one for each time. A `DataArray` may state other `units`. NaN, a
        masked value or a fill value leaves the intervals beside it without attitude.
    sequence
        The order of the turns, each about the axes that the last one left. `321` is yaw, then pitch, then roll.
    time_units
        For dates, their time scale (UTC by default). For numbers, `GPS`, `TAI93`, `CSU`, `UNIX`, `MJD`, or text
        like `seconds since 2000-01-01T12:00:00 TT`.
    leap_seconds
        A file of leap seconds to use in place of the packaged one.
    """
    table = as_table({"time": times, "roll": roll, "pitch": pitch, "yaw": yaw}, TIME | ANGLES)
    table = replace(table, settings={"sequence": str(sequence)})
    return angle_attitude(table, load_leap_seconds(leap_seconds), time_units)


def attitude_from_quaternions(
    times: Any,
    quaternions: Any,
    *,
    frame: str,
    scalar_first: bool | None = None,
    time_units: str | None = None,
    leap_seconds: LeapSeconds | FilePath | None = None,
) -> Attitude:
    """Make an attitude from quaternions that turn the axes of a frame into the body's, as those of CCSDS do.

    Between two of them the body turns at a constant rate against that frame.

    Parameters
    ----------
    times, time_units, leap_seconds
        As for `attitude_from_angles`.
    quaternions
        Four numbers, or a row of four for each time; a table with the columns `qw`, `qx`, `qy` and `qz`; or a
        `Rotation` of SciPy that takes vectors from the body to the frame.
    frame
        `nadir`; `ITRF`, `GCRF`, `EME2000`, `TOD` or `TEME`; or a local orbital frame such as `LVLH` or `RTN`.
    scalar_first
        Whether the scalar part comes first or last. Plain numbers need this, since both orders are common.
    """
    if hasattr(quaternions, "as_quat"):
        quaternions, scalar_first = quaternions.as_quat(), False
    if has_columns(quaternions, {"qw": QUATERNION["qw"]}):
        columns = dict(as_table(quaternions, QUATERNION).cells)
    else:
        columns = _by_position(quaternions, scalar_first)
    table = replace(as_table({"time": times, **columns}, TIME | QUATERNION), settings={"frame": str(frame)})
    return quaternion_attitude(table, load_leap_seconds(leap_seconds), time_units)


def _by_position(quaternions: Any, scalar_first: bool | None) -> dict[str, Any]:
    try:
        values = to_host(quaternions, float)
    except (TypeError, ValueError):
        raise InputError("the quaternions must be an array of numbers") from None
    if values.shape[-1:] != (4,):
        raise InputError(f"the quaternions must have rows of four, not the shape {values.shape}")
    if scalar_first is None:
        raise InputError("say where the scalar part is: scalar_first=True for (w, x, y, z), or False for (x, y, z, w)")
    names = ("qw", "qx", "qy", "qz") if scalar_first else ("qx", "qy", "qz", "qw")
    return {name: values[..., place] for place, name in enumerate(names)}
