"""Which scans are asked for."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gpugeo.astro.counts import one_time_to_tai
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import EARLIEST, LATEST, Time
from gpugeo.errors import InputError, within
from gpugeo.job.options.group import OptionGroup, option
from gpugeo.swath.scans import Scans
from gpugeo.text_file import read_text

#: The most scans on one grid, which a campaign may cut into runs: a century at 30 a second.
MAX_GRID_SCANS = 10**11


@dataclass(frozen=True, kw_only=True)
class Span(OptionGroup):
    """The scans of a run."""

    start: Time | None = option(None, "Start of the first scan, as in 2024-06-18T00:00:00Z.", metavar="UTC")
    end: Time | None = option(None, "Scans start before this time.", metavar="UTC")
    scans: int | None = option(None, "How many scans, in place of --end.", int, "N")
    scan_times: Any = option(None, "The start of each scan, in place of --start and --end.", Path, "FILE")
    time_units: str | None = option(
        None,
        "What the scan times count: GPS, TAI93, CSU, UNIX, MJD or 'seconds since DATE SCALE'; for dates, their scale.",
        metavar="UNITS",
    )

    def resolve(self, period: float, leap_seconds: LeapSeconds) -> Scans:
        """The scans, for an instrument with this scan period."""
        if self.scan_times is not None:
            if any(value is not None for value in (self.start, self.end, self.scans)):
                raise InputError(
                    "scan times take the place of a start, an end and a number of scans: give one or the other"
                )
            return self._listed(leap_seconds)
        if self.time_units is not None:
            raise InputError("time units apply only to scan times; a start and an end are in UTC")
        if self.start is None or (self.end is None) == (self.scans is None):
            raise InputError("give a start, and either an end or a number of scans; or give the scan times")
        with within("start"):
            start = one_time_to_tai(self.start, leap_seconds)
        with within("end"):
            end = None if self.end is None else one_time_to_tai(self.end, leap_seconds)
        count = int(self.scans or 0) if end is None else (end - start) / period
        if count > MAX_GRID_SCANS:
            raise InputError(f"that is too many scans: the limit is {MAX_GRID_SCANS:,} even for a campaign")
        scans = (
            Scans(range(max(int(count), 0)), start, period)
            if end is None
            else Scans.until(start, max(start, end), period)
        )
        if not len(scans):
            raise InputError("scans must be at least 1" if end is None else "the end must be after the start")
        if start < EARLIEST or start + (len(scans) - 1) * period > LATEST:
            raise InputError(f"the {len(scans):,} scans pass the limit on dates, which is the year 2200")
        return scans

    def _listed(self, leap_seconds: LeapSeconds) -> Scans:
        if isinstance(self.scan_times, str | os.PathLike):
            from gpugeo.formats.scan_times import read_scan_times

            file = read_text(self.scan_times)
            times = read_scan_times(file, leap_seconds, self.time_units)
            return replace(Scans.at(times), source={"scan_times": file.describe()})
        from gpugeo.formats.scan_times import scan_times_in_memory

        with within("scan_times"):
            return Scans.at(scan_times_in_memory(self.scan_times, leap_seconds, self.time_units))
