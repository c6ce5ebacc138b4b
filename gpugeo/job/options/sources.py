"""Options that name the orbit, attitude, clock and Earth orientation."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.errors import InputError, within
from gpugeo.formats.attitude.reader import read_attitude
from gpugeo.formats.iers import load_earth_orientation, load_leap_seconds
from gpugeo.formats.orbit.reader import read_orbit
from gpugeo.job.options.group import OptionGroup, option
from gpugeo.spacecraft.attitude import Attitude, AttitudeTable, ConstantAttitude
from gpugeo.spacecraft.orbit import Orbit
from gpugeo.swath.clock import ClockTable
from gpugeo.text_file import FilePath, read_text

AttitudeSource = Attitude | FilePath | Sequence[float]


@dataclass(frozen=True, kw_only=True)
class SourceOptions(OptionGroup):
    """Where the spacecraft's state comes from."""

    satellite: str | int | None = option(None, "Which satellite of the orbit file.", metavar="NORAD_ID|NAME")
    attitude: AttitudeSource | None = option(
        None, "An attitude file, or constant ROLL,PITCH,YAW in degrees.", Path, "FILE"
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
    clock_offset: float | FilePath | None = option(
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
        source: Any = self.attitude
        if isinstance(source, str | os.PathLike) and (str(source).count(",") != 2 or os.path.exists(source)):  # noqa: PTH110 (never raises)
            source = read_attitude(source, self.satellite, leap_seconds=earth.leap_seconds)
        if self.max_attitude_gap is not None and hasattr(source, "max_gap"):
            return replace(source, max_gap=float(self.max_attitude_gap))
        if source is None or isinstance(source, Attitude):
            return source
        if isinstance(source, dict) and source.keys() == {"roll", "pitch", "yaw"}:
            return ConstantAttitude(**source)
        try:
            roll, pitch, yaw = map(float, str(source).split(",") if isinstance(source, str | os.PathLike) else source)
        except (TypeError, ValueError):
            raise InputError(f"the attitude {source} is neither a file nor a roll, pitch and yaw") from None
        return ConstantAttitude(roll, pitch, yaw)

    def load_attitude_offset(self, earth: EarthOrientation) -> ConstantAttitude | AttitudeTable | None:
        if self.attitude_offset is None:
            return None
        offset = replace(self, attitude=self.attitude_offset, max_attitude_gap=1e12).load_attitude(earth)
        if not isinstance(offset, ConstantAttitude | AttitudeTable):
            raise InputError("attitude_offset must be roll, pitch and yaw, or a table of them over time")
        return offset

    def load_clock(self, leap_seconds: LeapSeconds) -> float | ClockTable | None:
        """The clock's offset in seconds, or its table."""
        source: Any = self.clock_offset
        if source is None:
            return None
        with suppress(ValueError):
            return float(str(source))
        from gpugeo.formats.scan_times import read_clock

        with within("clock_offset"):
            return read_clock(read_text(source), leap_seconds)
