"""Scan times and a clock's offsets, from files or from memory."""

import datetime
import os
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.counts import any_times_to_tai, is_fill
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.backends.host import to_host
from gpugeo.errors import GeolocationWarning, InputError
from gpugeo.formats.text.columns import MISSING
from gpugeo.formats.text.csv_table import CsvTable, read_rows
from gpugeo.formats.text.header import DURATION_UNITS, TIME_NAMES, Header, find_header, top_lines
from gpugeo.formats.text.labelled import as_table, has_columns, stated_unit
from gpugeo.formats.text.rows import is_value
from gpugeo.swath.clock import LARGEST_OFFSET, ClockTable
from gpugeo.text_file import TextFile, is_content, quoted

_TIME = {"time": (*TIME_NAMES, "scan_times", "times", "scan_start", "start_time", "start")}
_CLOCK = {"time": TIME_NAMES, "offset": ("clock_offset", "correction")}
_TITLE = re.compile(r"time|scan|utc|date|epoch|second|[:=]", re.IGNORECASE)
_SCALE = re.compile(r"(?<![a-z])(gps|tai|tdb|tt)(?![a-z])", re.IGNORECASE)
_DAY_ALONE = re.compile(r"\s*(\d+[-/.]\d+[-/.]\d+|\d{4}-\d{3})\s*")
_NO_TIME_OF_DAY = "the times are dates without a time of day: put both in one column named time"
_NOT_A_TITLE = re.compile(r"\b(no|not|bad|invalid|missing|unknown)(\b|_)", re.IGNORECASE)


def read_scan_times(file: TextFile, leap_seconds: LeapSeconds, units: str | None) -> NDArray[np.float64]:
    """One time a line, or a table with a column `time`. A row that is not a time is NaN, with a warning."""
    header = find_header(file, _TIME) or _of_unnamed_series(file) or _above_list(file)
    table = read_rows(file, header, lenient=True)
    if header.width > 1 and all(_DAY_ALONE.fullmatch(cell) for cell in table.cells["time"]):
        raise file.error(_NO_TIME_OF_DAY, header.line)
    times = table.times("time", leap_seconds, units, lenient=True)
    title = "\n".join(line for line in top_lines(file)[: header.line] if is_content(line))
    if header.width == 1 and not table.time_units("time", units) and (scale := _SCALE.search(title)):
        message = f"{file.path}: its title mentions {scale[0]}, but its dates are read as UTC: give --time-units"
        warnings.warn(message, GeolocationWarning, stacklevel=2)
    bad = np.flatnonzero(np.isnan(times))
    if len(bad) == len(times):
        raise _fault(table, bad.tolist(), leap_seconds, units)
    causes = [str(_fault(table, bad[:1].tolist(), leap_seconds, units))] if len(bad) else []
    if len(rows := _blank_scans(table, times)):
        causes.append(f"{file.path}, line {table.lines[rows[0] - 1] + 1}: is blank, where a scan is due")
        times = np.insert(times, rows, np.nan)
    if causes:
        count = f"{len(bad) + len(rows):,} of {len(times):,}"
        warnings.warn(
            f"{count} scans have no valid time and are flagged; {causes[0]}", GeolocationWarning, stacklevel=2
        )
    return times


def _blank_scans(table: CsvTable, times: NDArray[np.float64]) -> NDArray[np.intp]:
    """The rows before which a scan's time was written as a blank line, as the step across the line shows.

    A row is named once for each such line. Other blank lines only set the text apart.
    """
    blanks = np.bincount(np.searchsorted(table.lines, table.empty), minlength=len(times) + 1)[1:-1]
    steps = np.diff(times)
    plain = steps[(blanks == 0) & np.isfinite(steps)]
    if not blanks.any() or not len(plain):
        return np.zeros(0, np.intp)
    usual = np.median(plain)
    due = np.abs(steps - (blanks + 1) * usual) < abs(usual) / 2
    return np.repeat(np.arange(1, len(times)), blanks * due)


def scan_times_in_memory(given: Any, leap_seconds: LeapSeconds, units: str | None) -> NDArray[np.float64]:
    """From a sequence of one time a scan, or from the column `time` of a table. A value that is no time is NaN."""
    frame = hasattr(type(given), "columns")
    is_table = frame or isinstance(given, Mapping) or getattr(getattr(given, "dtype", None), "names", None)
    if is_table and (has_columns(given, _TIME) or not frame or len(given.columns) != 1):
        times = as_table(given, _TIME).times("time", leap_seconds, units, lenient=True)
        if not leap_seconds.to_utc(times)[1].any() and (np.diff(times) == 0).any():
            raise InputError(_NO_TIME_OF_DAY)
        return times
    name = getattr(given, "name", None)  # that of a `Series` may end in its units
    if isinstance(name, str) and np.ndim(given) == 1 and len(given) and has_columns({name: given}, _TIME):
        return as_table({name: given}, _TIME).times("time", leap_seconds, units, lenient=True)
    times = any_times_to_tai(given[given.columns[0]] if frame else given, leap_seconds, units, lenient=True)
    if times.ndim != 1 or not len(times):
        raise InputError(f"must be a file or a sequence of one time a scan, not an array of shape {times.shape}")
    return times


def _fault(table: CsvTable, rows: list[int], leap_seconds: LeapSeconds, units: str | None) -> InputError:
    """What is wrong with the first of these rows that holds anything."""
    row = next((row for row in rows if table.cells["time"][row].strip().lower() not in MISSING), rows[0])
    try:
        table.take([row]).times("time", leap_seconds, units)
    except InputError as error:
        return error
    return table.error(f"{quoted(table.cells['time'][row])} is not written like the other times", row)


def _of_unnamed_series(file: TextFile) -> Header | None:
    """What pandas writes above dates whose column has no name: `0`, or `,0` with the index."""
    first, *rows = file.top.split("\n", 20)[:20]
    if first not in ("0", ",0") or not any(re.search(r"\d:\d\d", row) for row in rows):
        return None
    return Header(1, first[:-1], len(first), {"time": len(first) - 1}, {}, ("time",))


def _above_list(file: TextFile) -> Header:
    """A header in the place of whatever title a plain list has. A first time that is bad or empty is no title."""
    lines, title, names_times = file.top[: 1 << 16].split("\n"), 0, True
    for number, (line, following) in enumerate(zip(lines, [*lines[1:], ""], strict=True), 1):
        text = line.strip().strip('",;')
        if not is_content(line) or not (text or names_times):
            title += title == number - 1
        elif re.match(r"[-+.]?\d", text) or is_value(text) or text.lower() in MISSING:
            break
        elif re.search(r"[^\W\d_]{3}", text) and not _NOT_A_TITLE.search(text):
            names_times = bool(_TITLE.search(text) or (following == '""' and re.fullmatch(r"[a-z]\w*", text)))
            title = number if names_times or not following.strip(' ,;"') else title
    return Header(title, "", 1, {"time": 0}, {}, ("time",))


def read_clock(source: Any, leap_seconds: LeapSeconds) -> float | ClockTable:
    """A table of `time` and `offset` in seconds, in which two rows at one time make a step; or one duration."""
    if isinstance(source, datetime.timedelta):
        return source.total_seconds()
    if not isinstance(source, str | os.PathLike | TextFile) and getattr(source, "ndim", None) == 0:
        single = as_table({f"offset [{stated_unit(source) or 's'}]": to_host(source)}, {"offset": ()})
        return float(single.quantity("offset", DURATION_UNITS)[0])
    if getattr(source, "ndim", None) == 1 and hasattr(source, "rename"):
        source = source.rename("offset")  # a `Series` or `DataArray` over time
    table = as_table(source, _CLOCK)
    times, offsets = table.times("time", leap_seconds), table.quantity("offset", DURATION_UNITS, "s")
    fill = is_fill(table.numbers("offset")) & (np.abs(offsets) > 900)
    table.require(fill | (np.abs(offsets) <= LARGEST_OFFSET), "offset", f"is more than {LARGEST_OFFSET:g} s")
    if fill.any():
        cause = table.error(f"left out {fill.sum():,} row(s) whose offset is a fill value", int(fill.argmax()))
        warnings.warn(str(cause), GeolocationWarning, stacklevel=2)
    times, offsets = times[~fill], offsets[~fill]
    if not len(times) or times.min() == times.max():
        raise table.file.error("a table of clock offsets needs at least two times")
    order = np.argsort(times, kind="stable")
    return ClockTable(times[order], offsets[order], table.file.describe())
