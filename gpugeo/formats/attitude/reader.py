"""Attitude files, recognised by their content: a CCSDS AEM, or a table of time, roll, pitch and yaw."""

import numpy as np

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.formats.iers import load_leap_seconds
from gpugeo.formats.text.recognise import ccsds_kind
from gpugeo.spacecraft.attitude import Attitude, AttitudeTable, known_angles
from gpugeo.text_file import FilePath, TextFile, quoted, read_text

_ANGLES = ("roll", "pitch", "yaw")


def read_attitude(
    path: FilePath, satellite: str | int | None = None, *, leap_seconds: LeapSeconds | FilePath | None = None
) -> Attitude:
    """Read a CCSDS AEM, or a table of UTC times and roll, pitch and yaw in degrees from the nadir frame.

    Parameters
    ----------
    path
        The file, plain or gzipped.
    satellite
        A name or identifier, needed if an AEM holds several objects.
    leap_seconds
        A file of leap seconds to use in place of the packaged one.
    """
    file, table = read_text(path), load_leap_seconds(leap_seconds)
    kind = ccsds_kind(file, "AEM")
    if kind == "AEM":
        from gpugeo.formats.attitude.aem import read_aem

        return read_aem(file, satellite, table)
    if kind:
        raise file.error(f"is a CCSDS {kind}, but an attitude is an AEM or a table of time, roll, pitch and yaw")
    return _read_table(file, table)


def _read_table(file: TextFile, leap_seconds: LeapSeconds) -> AttitudeTable:
    from gpugeo.formats.text.columns import in_time_order
    from gpugeo.formats.text.csv_table import ANGLE_UNITS, TIME_NAMES, read_csv

    table = read_csv(file, {"time": TIME_NAMES} | {name: (f"{name}_angle",) for name in _ANGLES})
    if (frame := table.setting("frame", "ref_frame") or "nadir").lower() != "nadir":
        raise file.error(f"the frame is {quoted(frame)}, but a table's angles are from the nadir frame: use an AEM")
    times = table.times("time", leap_seconds)
    angles = np.stack([table.quantity(name, ANGLE_UNITS, "deg", missing=True) for name in _ANGLES], axis=1)
    order = in_time_order(table, times, angles)
    if len(order) < 2:
        raise file.error("an attitude table needs at least two times")
    angles = known_angles(angles[order])
    for name, column in zip(_ANGLES, angles.T, strict=True):
        if np.isnan(column).all():
            raise file.error(f"the column {name} has no values")
    return AttitudeTable(times[order], angles, file.describe())
