"""Counting what was located and what was flagged, as the blocks go by."""

import warnings
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.time import format_span, format_utc
from gpugeo.errors import GeolocationWarning, InputError
from gpugeo.flags import GeoError, count_flags
from gpugeo.swath.misses import why_all_miss
from gpugeo.swath.plan import Plan
from gpugeo.swath.scans import Scans

_NO_STATE = GeoError.BAD_SCAN_TIME | GeoError.NO_EPHEMERIS_AT_MID_SCAN | GeoError.NO_ATTITUDE_AT_MID_SCAN


@dataclass
class Tally:
    """Totals over all swaths. A scan counts once for each plan that it belongs to."""

    scans: int = 0
    pixels: int = 0
    #: How many scans have each flag, by its name in lower case.
    flagged: Counter[str] = field(default_factory=Counter)
    _any_state: bool = field(default=False, repr=False)
    #: How many scans of each plan have gone by.
    _plans: Counter[Plan] = field(default_factory=Counter, repr=False)
    #: Whether some swath had a scan without any error, and else the first scan in which a ray missed, with its plan.
    _any_whole: bool = field(default=False, repr=False)
    _missed: tuple[Plan, Scans] | None = field(default=None, repr=False)

    def add(self, plan: Plan, errors: list[NDArray[np.int32]], warnings: list[NDArray[np.int32]]) -> None:
        """Count a plan's next block, given each swath's flags on the host."""
        self._any_whole = self._any_whole or not all(error.all() for error in errors)
        if not (self._any_whole or self._missed):
            (missed,) = np.nonzero(np.bitwise_or.reduce(errors) & int(GeoError.RAY_MISSES_EARTH))
            self._missed = (plan, plan.scans[self._plans[plan] + int(missed[0]) :][:1]) if len(missed) else None
        self._plans[plan] += len(errors[0])
        self.scans += len(errors[0])
        self.pixels += len(errors[0]) * plan.pixels_per_scan
        self._any_state = self._any_state or any(not np.all(error & int(_NO_STATE)) for error in errors)
        self.flagged.update(count_flags(np.bitwise_or.reduce(errors), np.bitwise_or.reduce(warnings)))

    def notes(self) -> tuple[str, ...]:
        """Sentences for the summary about the surface, such as the share of pixels that met terrain."""
        plans = list(self._plans)
        return plans[0].surface.notes(plans) if plans else ()

    def require_located(self, plan: Plan) -> None:
        """Fail with the cause if no scan had an orbit and an attitude.

        Else warn if the IERS tables fell short, or if all rays missed the Earth.
        """
        span, leap_seconds = plan.scans.span(), plan.earth.leap_seconds
        if self._any_state:
            if doubt := _doubt(plan.earth, span[1] if span else None, self.flagged["earth_orientation_unknown"]):
                warnings.warn(doubt, GeolocationWarning, stacklevel=4)
            if self._missed and not self._any_whole:
                missed, sample = self._missed
                if why := why_all_miss([missed, *(each for each in self._plans if each is not missed)], sample):
                    warnings.warn(f"all rays miss the Earth: {why}", GeolocationWarning, stacklevel=4)
            return
        if span is None:
            raise InputError("no scan can be located: none has a valid time")
        source = (
            plan.orbit
            if self.flagged["no_ephemeris_at_mid_scan"] >= self.flagged["no_attitude_at_mid_scan"]
            else plan.attitude
        )
        cause = source.explain(span[0] + sum(plan.window) / 2, leap_seconds)
        raise InputError(f"no scan can be located: at {format_utc(span[0], leap_seconds, 3)}, {cause}")


def _doubt(earth: EarthOrientation, last: float | None, uncovered: int) -> str:
    """What the tables leave in doubt, given the last scan's time and how many scans have no Earth orientation."""
    doubts, leap_seconds = [], earth.leap_seconds
    if uncovered:
        doubts.append(
            f"{uncovered:,} scans are flagged because the IERS Earth orientation table has no values for them (it runs"
            f" from {format_span(earth.span, leap_seconds)}): UT1 may be 0.9 s off, which with polar motion moves"
            " positions by up to 440 m; upgrade astropy-iers-data or give --eop"
        )
    expiry = None if leap_seconds.expires is None else float(leap_seconds.to_tai(leap_seconds.expires, 0.0))
    for time, cause in (
        (earth.disagreement, "the tables of Earth orientation and of leap seconds disagree about a leap second before"),
        (expiry, "the table of leap seconds expired on"),
    ):
        if time is not None and last is not None and last >= time:
            doubts.append(
                f"{cause} {format_utc(time, leap_seconds, 0)[:10]}: each leap second that it lacks moves positions by"
                " 7 km where UTC meets another time scale; upgrade astropy-iers-data or give --leap-seconds"
            )
            break
    return ". Also, ".join(doubts)
