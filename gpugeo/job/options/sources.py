"""Options that name the orbit, attitude, clock and Earth orientation."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.errors import InputError, within
from gpugeo.formats.attitude.reader import read_attitude, read_offset
from gpugeo.formats.iers import load_earth_orientation, load_leap_seconds
from gpugeo.formats.orbit.reader import read_orbit
from gpugeo.job.options.group import OptionGroup, option
from gpugeo.spacecraft.attitude.base import Attitude, AttitudeTable, ConstantAttitude
from gpugeo.spacecraft.orbit.base import Orbit
from gpugeo.swath.clock import ClockTable
from gpugeo.text_file import FilePath

AttitudeSource = Attitude | FilePath | Sequence[Any] | Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class SourceOptions(OptionGroup):
    """Where the spacecraft's state comes from."""

    satellite: str | int | None = option(None, "Which satellite of the orbit file.", metavar="NORAD_ID|NAME")
    attitude: AttitudeSource | None = option(
        None,
        "An attitude file, or constant ROLL,PITCH,YAW in degrees. Repeat it, or give a glob, to join files.",
        Path,
        "FILE",
        repeats=True,
    )
    attitude_offset: Any = option(
        None,
        "Turn the body further by these degrees, such as the correction of fit-attitude; or a table over time.",
        Path,
        "ROLL,PITCH,YAW|FILE",
    )
    max_tle_age: float | None = option(
        None, "Scans farther than this from the nearest element set are not located. Default: 7.", float, "DAYS"
    )
    max_attitude_gap: float | None = option(
        None,
        "Interpolate the attitude only between samples this close. Default: by their usual step.",
        float,
        "SECONDS",
    )
    clock_offset: Any = option(
        None, "Seconds to add to each scan time, or a table of time and offset.", Path, "SECONDS|FILE"
    )
    eop: FilePath | None = option(None, "Earth orientation (finals2000A, C04) in place of the packaged.", Path, "FILE")
    leap_seconds: FilePath | None = option(None, "Leap seconds in place of the packaged table.", Path, "FILE")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("max_tle_age", "max_attitude_gap"):
            value = getattr(self, name)
            if value is not None and (isinstance(value, bool) or not isinstance(value, Real) or not float(value) > 0):
                raise InputError(f"{name} must be a positive number, not {value!r}")

    def load_earth(self) -> EarthOrientation:
        return load_earth_orientation(self.eop, load_leap_seconds(self.leap_seconds))

    def load_orbit(self, orbit: Any, earth: EarthOrientation) -> Orbit:
        if not isinstance(orbit, Orbit):
            orbit = read_orbit(orbit, self.satellite, leap_seconds=earth.leap_seconds)
        return orbit if self.max_tle_age is None else orbit.with_max_age(float(self.max_tle_age))

    def load_attitude(self, earth: EarthOrientation) -> Attitude | None:
        if self.attitude is None:
            return None
        attitude: Any = read_attitude(self.attitude, self.satellite, leap_seconds=earth.leap_seconds)
        if self.max_attitude_gap is not None and hasattr(attitude, "max_gap"):
            return replace(attitude, max_gap=float(self.max_attitude_gap))
        return attitude

    def load_attitude_offset(self, earth: EarthOrientation) -> ConstantAttitude | AttitudeTable | None:
        with within("attitude_offset"):
            return None if self.attitude_offset is None else read_offset(self.attitude_offset, earth.leap_seconds)

    def load_clock(self, leap_seconds: LeapSeconds) -> float | ClockTable | None:
        """The clock's offset in seconds, or its table."""
        source: Any = self.clock_offset
        if source is None:
            return None
        with suppress(ValueError):
            if isinstance(source, str | os.PathLike | Real):
                return float(str(source))
        from gpugeo.formats.scan_times import read_clock

        with within("clock_offset"):
            return read_clock(source, leap_seconds)
