"""Status tables: CSV with the mode and target of GPM's attitude control system, and its ephemeris's stale flags."""

import numpy as np

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.formats.text.columns import in_time_order
from gpugeo.formats.text.csv_table import read_csv
from gpugeo.formats.text.header import TIME_NAMES
from gpugeo.spacecraft.attitude.pointing import StatusTable, pointing_flags
from gpugeo.text_file import FilePath, read_text

_SOURCES = ("pvt", "geons", "obp", "ges")


def read_status(path: FilePath, leap_seconds: LeapSeconds) -> StatusTable:
    """Read the columns time, acs_mode and target, and pvt_stale and geons_stale with ephemeris, the source in use."""
    required = {"time": TIME_NAMES, "acs_mode": ("mode",), "target": ("acs_target",)}
    optional = {"pvt_stale": ("ptsol_stale",), "geons_stale": (), "ephemeris": ("ephemeris_used",)}
    table = read_csv(read_text(path), required=required, optional=optional)
    times = table.times("time", leap_seconds)
    columns = [table.numbers(name, missing=True) for name in ("acs_mode", "target")]
    for name, values in zip(("acs_mode", "target"), columns, strict=True):
        table.require(~(values % 1 > 0), name, "is not a whole number")
    in_use = np.array([text.lower() for text in table.texts("ephemeris")]) if "ephemeris" in table else None
    if in_use is not None:
        table.require(np.isin(in_use, _SOURCES), "ephemeris", f"is none of {', '.join(_SOURCES).upper()}")
    for source in _SOURCES[:2]:
        name, stale = f"{source}_stale", np.zeros(len(table))
        if name in table:
            if in_use is None:
                raise table.file.error(f"{name} counts only while that source is in use: add the column 'ephemeris'")
            stale = table.numbers(name)
            table.require((stale == 0) | (stale == 1), name, "is neither 0 nor 1")
        columns.append(stale * (in_use == source))
    rows = in_time_order(table, times, np.transpose(columns))
    return StatusTable(times[rows], pointing_flags(*(column[rows] for column in columns)))
