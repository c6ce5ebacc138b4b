"""Attitude from a table, in a file or in memory: columns of angles or of quaternions against time."""

import re
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from gpugeo.astro.frames import FRAMES
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.formats.text.cells import PART
from gpugeo.formats.text.columns import Columns, ordered
from gpugeo.formats.text.csv_table import CsvTable
from gpugeo.formats.text.frame_names import find_frame
from gpugeo.formats.text.header import ANGLE_UNITS, TIME_NAMES, find_header
from gpugeo.formats.text.labelled import as_table, has_columns
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.rotation import euler_angles, euler_matrix
from gpugeo.spacecraft.attitude.axes import LOCAL_FRAMES
from gpugeo.spacecraft.attitude.base import AttitudeTable, ConstantAttitude, known_angles
from gpugeo.spacecraft.attitude.quaternions import QuaternionAttitude, QuaternionSegment
from gpugeo.text_file import TextFile, quoted

#: Degrees by which two attitudes for one time may differ: 15 m under a satellite at 850 km.
AGREEMENT = 1e-3
TIME = {"time": TIME_NAMES}
ANGLES = {name: (f"{name}_angle",) for name in ("roll", "pitch", "yaw")}
QUATERNION = {"qw": ("qc", "q0", "q4", "qs", "w"), "qx": ("q1", "x"), "qy": ("q2", "y"), "qz": ("q3", "z")}
_SEQUENCE = ("sequence", "euler_sequence", "rotation_sequence", "euler_rot_seq", "rotation_order", "euler_order")
_AXES = {"roll": "1", "pitch": "2", "yaw": "3", "x": "1", "y": "2", "z": "3"}
_NORM_TOLERANCE = 0.01


def read_samples(source: Any, leap_seconds: LeapSeconds) -> AttitudeTable | QuaternionAttitude:
    """From a text file or a table in memory."""
    if isinstance(source, TextFile):
        quaternions = not find_header(source, TIME | ANGLES) and bool(find_header(source, TIME | QUATERNION))
    else:
        quaternions = not has_columns(source, ANGLES) and has_columns(source, {"qw": QUATERNION["qw"]})
    if quaternions:
        return quaternion_attitude(as_table(source, TIME | QUATERNION), leap_seconds)
    return angle_attitude(as_table(source, TIME | ANGLES, {"sequence": _SEQUENCE}), leap_seconds)


def constant_attitude(source: Any) -> ConstantAttitude:
    """From one labelled roll, pitch and yaw."""
    table = as_table(source, ANGLES, {"sequence": _SEQUENCE})
    if len(table) != 1:
        raise table.file.error(f"has {len(table):,} attitudes, but no column time")
    angles, sequence = [float(table.quantity(name, ANGLE_UNITS, "deg")[0]) for name in ANGLES], _sequence(table)
    return ConstantAttitude(*(angles if sequence == "321" else in_sequence(np.array([angles]), sequence)[0].tolist()))


def angle_attitude(table: CsvTable, leap_seconds: LeapSeconds, time_units: str | None = None) -> AttitudeTable:
    """From the columns `TIME` and `ANGLES`."""
    if (frame := table.setting("frame", "ref_frame") or "nadir").lower() != "nadir":
        cause = "but a table's angles are from the nadir frame: use an AEM, or quaternions"
        raise table.file.error(f"the frame is {quoted(frame)}, {cause}")
    times, table = table.times("time", leap_seconds, time_units), _without_times(table)
    angles = np.empty((len(times), 3))
    for place, name in enumerate(ANGLES):
        angles[:, place], size = table.numbers(name, missing=True), table.unit(name, ANGLE_UNITS, "deg")
        for part in np.array_split(angles[:, place], 1 + len(times) // PART):
            part[:] = known_angles(part) * size
        if np.isnan(angles[:, place]).all():
            raise table.file.error(f"the column {name} has no values")
    return AttitudeTable(*_in_order(table, times, angles, AGREEMENT), table.file.describe(), sequence=_sequence(table))


def quaternion_attitude(
    table: CsvTable, leap_seconds: LeapSeconds, time_units: str | None = None
) -> QuaternionAttitude:
    """From the columns `TIME` and `QUATERNION`, which turn the axes of the setting `frame` into the body's."""
    name = table.setting("frame", "ref_frame", "reference_frame") or ""
    frame = "nadir" if name.lower() == "nadir" else find_frame(name, local=True)
    if frame is None:
        cause = f"the frame {quoted(name)} is not supported" if name else "the quaternions' frame is not stated"
        known = ", ".join(("nadir", *FRAMES, *LOCAL_FRAMES))
        raise table.file.error(f"{cause}: give one of {known}, as in '# frame = GCRF' or the attribute frame")
    times, table = table.times("time", leap_seconds, time_units), _without_times(table)
    values = np.empty((len(times), 4))
    for place, column in enumerate(QUATERNION):
        values[:, place] = table.numbers(column, missing=True)
    times, values = _in_order(table, times, normalised(table, values), np.radians(AGREEMENT / 2))
    return QuaternionAttitude([QuaternionSegment(times, values, (times[0], times[-1]))], frame, table.file.describe())


def normalised(rows: Columns, quaternions: Floats) -> Floats:
    """Scale quaternions to unit length, in place. Four zeros, or a fill value, stand for a missing one."""
    with np.errstate(all="ignore"):
        norm = np.sqrt(np.einsum("ij,ij->i", quaternions, quaternions))
        doubtful = np.flatnonzero((np.abs(norm - 1) > _NORM_TOLERANCE) & (norm > 0))
        for at in doubtful[~np.isnan(known_angles(quaternions[doubtful])).all(axis=1)][:1]:
            raise rows.error(f"the quaternion has length {norm[at]:.6g}, not 1", int(at))
        norm[doubtful] = np.nan
        quaternions /= norm[:, None]
    return quaternions


def in_sequence(angles: Floats, sequence: str, wanted: str = "321") -> Floats:
    """Rows of roll, pitch and yaw in one sequence, as those that give the same turn in another."""
    found = euler_angles(wanted, euler_matrix(sequence, [angles[:, int(axis) - 1] for axis in sequence]))
    return np.stack([found[wanted.index(axis)] for axis in "123"], axis=1)


def _sequence(table: CsvTable) -> str:
    """The order of the turns in a setting or a column. It may be written 321, 3-2-1, ZYX, or yaw, pitch, roll."""
    column = {str(cell) for cell in islice(table.cells.get("sequence", ()), PART)}
    if not all(re.fullmatch("[123]{3}", _as_digits(text)) for text in column):  # it numbers packets, perhaps
        column = set()
    stated = {*column, table.setting(*_SEQUENCE) or ""} - {""}
    if len(stated) > 1:
        raise table.file.error(f"states more than one sequence: {', '.join(map(quoted, sorted(stated)[:3]))}")
    text = stated.pop() if stated else "321"
    sequence = _as_digits(text)
    if sorted(sequence) != ["1", "2", "3"]:
        raise table.file.error(
            f"the sequence {quoted(text)} must turn once about each axis, like 321 or ZYX for yaw, pitch and roll;"
            " give any other as quaternions or as an AEM"
        )
    return sequence


def _as_digits(sequence: str) -> str:
    return re.sub("|".join(_AXES), lambda name: _AXES[name[0]], re.sub(r"[\s,;>-]", "", sequence.lower()))


def _without_times(table: CsvTable) -> CsvTable:
    """The table without its widest column, whose memory the numbers can then have."""
    return replace(table, cells={name: cells for name, cells in table.cells.items() if name != "time"})


def _in_order(table: CsvTable, times: Floats, values: Floats, tolerance: float) -> tuple[Floats, Floats]:
    _, times, values = ordered(table, times, values, tolerance)
    if len(times) < 2:
        raise table.file.error("an attitude table needs at least two times")
    return times, values
