"""Files of scan times, and of a clock's offsets."""

import re
import warnings

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.errors import GeolocationWarning, InputError
from gpugeo.formats.text.columns import MISSING
from gpugeo.formats.text.csv_table import DURATION_UNITS, TIME_NAMES, CsvTable, Header, find_header, read_csv, read_rows
from gpugeo.swath.clock import LARGEST_OFFSET, ClockTable
from gpugeo.text_file import TextFile, is_content, quoted

_TIME = {"time": (*TIME_NAMES, "scan_times", "times", "scan_start", "start_time", "start")}
_TITLE = re.compile(r"time|scan|utc|date|epoch|second|[:=]", re.IGNORECASE)
_DAY_ALONE = re.compile(r"\s*(\d+[-/.]\d+[-/.]\d+|\d{4}-\d{3})\s*")
_NOT_A_TITLE = re.compile(r"\b(no|not|bad|invalid|missing|unknown)(\b|_)", re.IGNORECASE)


def read_scan_times(file: TextFile, leap_seconds: LeapSeconds, units: str | None) -> NDArray[np.float64]:
    """One time a line, or a table with a column `time`. A row that is not a time is NaN, with a warning."""
    header = find_header(file, _TIME) or _above_list(file)
    table = read_rows(file, header, lenient=True)
    if header.width > 1 and all(_DAY_ALONE.fullmatch(cell) for cell in table.cells["time"]):
        raise file.error("the times are dates without a time of day: put both in one column named time", header.line)
    times = table.times("time", leap_seconds, units, lenient=True)
    bad = np.flatnonzero(np.isnan(times))
    if len(bad) == len(times):
        raise _fault(table, bad.tolist(), leap_seconds, units)
    if len(bad):
        warnings.warn(
            f"{len(bad):,} of {len(times):,} scans have no valid time and are flagged;"
            f" {_fault(table, bad[:1].tolist(), leap_seconds, units)}",
            GeolocationWarning,
            stacklevel=2,
        )
    return times


def _fault(table: CsvTable, rows: list[int], leap_seconds: LeapSeconds, units: str | None) -> InputError:
    """What is wrong with the first of these rows that holds anything."""
    row = next((row for row in rows if table.cells["time"][row].strip().lower() not in MISSING), rows[0])
    try:
        table.take([row]).times("time", leap_seconds, units)
    except InputError as error:
        return error
    return table.error(f"{quoted(table.cells['time'][row])} is not written like the other times", row)


def _above_list(file: TextFile) -> Header:
    """A header in the place of whatever title a plain list has. A first time that is merely bad is no title."""
    lines, title = file.text[: 1 << 16].split("\n"), 0
    for number, (line, following) in enumerate(zip(lines, [*lines[1:], ""], strict=True), 1):
        text = line.strip().strip('",;')
        if is_content(line) and (
            re.match(r"[-+.]?\d|\w{3,9}\.? +\d\d?,? +\d{4}", text) or text.lower() in MISSING - {""}
        ):
            break
        is_title = (_TITLE.search(text) or not following.strip(' ,;"')) and not _NOT_A_TITLE.search(text)
        title = number if is_title or (not is_content(line) and title == number - 1) else title
    return Header(title, "", 1, {"time": 0}, {})


def read_clock(file: TextFile, leap_seconds: LeapSeconds) -> ClockTable:
    """A table of `time` and `offset` in seconds. Two rows at one time make a step."""
    table = read_csv(file, {"time": TIME_NAMES, "offset": ("clock_offset", "correction")})
    times, offsets = table.times("time", leap_seconds), table.quantity("offset", DURATION_UNITS, "s")
    table.require(np.abs(offsets) <= LARGEST_OFFSET, "offset", f"is more than {LARGEST_OFFSET:g} s")
    if times.min() == times.max():
        raise file.error("a table of clock offsets needs at least two times")
    order = np.argsort(times, kind="stable")
    return ClockTable(times[order], offsets[order], file.describe())
