"""Users' own tables of leap seconds and of the Earth's orientation."""

import re
from dataclasses import replace

import numpy as np

from gpugeo.astro.dates import calendar_days
from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.iers import FINALS_COLUMNS, expiry_day, packaged_earth_orientation, packaged_leap_seconds
from gpugeo.astro.leap_seconds import DAY, EPOCH_MJD, LeapSeconds
from gpugeo.formats.text.columns import Columns, in_time_order
from gpugeo.text_file import FilePath, TextFile, quoted, read_text

#: A row of each table of leap seconds, as its date and TAI - UTC; and how that date becomes days since 2000-01-01.
_LEAP_ROWS = (
    (r"(\d{5})(?:\.0*)?\s+\d\d?\s+\d\d?\s+\d{4}\s+(\d\d?)", lambda mjd: mjd - EPOCH_MJD),  # IERS Leap_Second.dat
    (r"\d{4}.*=JD\s*(\d{7}\.5)\s+TAI-UTC=\s*(\d\d?\.\d*)\s*S.*", lambda jd: jd - 2400000.5 - EPOCH_MJD),  # tai-utc.dat
    (r"(\d{10})\s+(\d\d?)(?:\s*#.*)?", lambda seconds: seconds / DAY - 36524),  # leap-seconds.list, from 1900
)
_FIRST_LEAP_DAY = int(calendar_days(1972, 1))
_EOP = ("MJD", "x_pole", "y_pole", "UT1-UTC")
_FINALS_ROW = re.compile(r"[ \d]\d[ \d]\d[ \d]\d \d{5}\.\d\d( |$)")
_C04_ROW = re.compile(r"\d{4}\s+\d\d?\s+\d\d?\s+(?:\d\d?\s+)?(\d{5}(?:\.\d*)?)\s+(\S+)\s+(\S+)\s+(\S+)\s")


def load_leap_seconds(source: LeapSeconds | FilePath | None) -> LeapSeconds:
    """The table itself, that in a file, or by default the packaged one."""
    if source is None:
        return packaged_leap_seconds()
    return source if isinstance(source, LeapSeconds) else read_leap_seconds(read_text(source))


def load_earth_orientation(path: FilePath | None, leap_seconds: LeapSeconds) -> EarthOrientation:
    """The table in a file, or by default the packaged one."""
    if path is not None:
        return read_earth_orientation(read_text(path), leap_seconds)
    packaged = packaged_earth_orientation()
    return packaged if leap_seconds is packaged.leap_seconds else replace(packaged, leap_seconds=leap_seconds)


def read_leap_seconds(file: TextFile) -> LeapSeconds:
    """The IERS's Leap_Second.dat, the USNO's tai-utc.dat or NTP's leap-seconds.list, from 1972 on."""
    file.require_at_most(1 << 20, "a table of leap seconds")
    rows: list[tuple[float, float]] = []
    for number, line in file.lines():
        found = [
            (to_day(float(row[1])), float(row[2])) for form, to_day in _LEAP_ROWS if (row := re.fullmatch(form, line))
        ]
        if line[0].isdigit() and not found:
            raise file.error(
                f"{quoted(line)} is not a row of Leap_Second.dat, tai-utc.dat or leap-seconds.list", number
            )
        if found and found[0][0] >= _FIRST_LEAP_DAY:
            day, offset = found[0]
            if day % 1 or (rows and (day <= rows[-1][0] or abs(offset - rows[-1][1]) != 1)):
                raise file.error("each row must be on a later day than the one before, and one second from it", number)
            rows.append(found[0])
    if not rows:
        raise file.error("has no leap seconds; expected Leap_Second.dat, tai-utc.dat or leap-seconds.list")
    days, offsets = np.array(rows).T
    return LeapSeconds(days, offsets, _source(file), expiry_day(file.text))


def read_earth_orientation(file: TextFile, leap_seconds: LeapSeconds) -> EarthOrientation:
    """finals2000A (its Bulletin A values) or any layout of C04, as text or as CSV."""
    file.require_at_most(32 << 20, "a table of Earth orientation")
    columns = _eop_columns(file)
    table = np.stack([columns.numbers(name, missing=True) for name in _EOP], axis=1)
    for name, values, (low, high) in zip(_EOP, table.T, ((3e4, 1.3e5), (-2, 2), (-2, 2), (-1, 1)), strict=True):
        columns.require(~((values < low) | (values > high)), name, f"is not between {low:g} and {high:g}")
    table = table[in_time_order(columns, table[:, 0], table)]
    table = table[~np.isnan(table).any(axis=1) & (table[:, 0] >= leap_seconds.days[0] + EPOCH_MJD)]
    if len(table) < 2:
        raise file.error("has fewer than two rows of Earth orientation since 1972; expected finals2000A or C04")
    mjd, pole_x, pole_y, ut1_minus_utc = table.T.copy()
    return EarthOrientation(mjd, pole_x, pole_y, ut1_minus_utc, leap_seconds, _source(file))


def _eop_columns(file: TextFile) -> Columns:
    if re.search(r"x_pole", file.top[:4096], re.IGNORECASE):
        from gpugeo.formats.text.csv_table import read_csv

        return read_csv(file, dict.fromkeys(_EOP, ()))
    numbers, rows = [], []
    for number, line in enumerate(file.text.split("\n"), 1):
        if _FINALS_ROW.match(line):  # its fields may touch
            if FINALS_COLUMNS[1].start < len(line.rstrip()) < FINALS_COLUMNS[-1].stop:
                raise file.error("the row is cut short", number)
            rows.append([line[place] for place in FINALS_COLUMNS])
        elif row := _C04_ROW.match(line.lstrip()):
            rows.append(list(row.groups()))
        elif rows and line.lstrip()[:1].isdigit():
            raise file.error(f"{quoted(line)} is not a row of finals2000A or C04", number)
        else:
            continue
        numbers.append(number)
    return Columns(file, numbers, {name: [row[place] for row in rows] for place, name in enumerate(_EOP)})


def _source(file: TextFile) -> str:
    return f"{file.path.name} (sha256 {file.sha256})"
