"""Options that adapt an instrument to a mission."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.errors import GeolocationWarning, InputError
from gpugeo.geometry.nadir import NADIRS
from gpugeo.geometry.trig import wrapped
from gpugeo.instruments.instrument import Instrument, Platform
from gpugeo.instruments.reader import read_instrument
from gpugeo.instruments.varying import with_mirror_side, with_start_phases
from gpugeo.job.options.group import OptionGroup, option
from gpugeo.spacecraft.attitude.base import Attitude, AttitudeTable, ConstantAttitude
from gpugeo.spacecraft.attitude.control import ControlledAttitude
from gpugeo.spacecraft.attitude.pointing import StatusTable
from gpugeo.spacecraft.orbit.base import Orbit
from gpugeo.text_file import FilePath


@dataclass(frozen=True, kw_only=True)
class MissionOptions(OptionGroup):
    """How the instrument is flown."""

    platform: str | None = option(
        None,
        "Apply this satellite's attitude, steering and alignments; see 'gpugeo instruments'."
        " Default: the one that the orbit names. 'none' applies no platform.",
        metavar="NAME",
    )
    nadir: str | None = option(None, "Which way is down, in place of the instrument's own choice.", choices=NADIRS)
    yaw_steering: bool | None = option(
        None, "Keep the body's x axis along the ground track, as Metop does. Default: the platform's way.", bool
    )
    mirror_side: int | None = option(
        None, "MODIS, VIIRS: the side of the mirror in the first scan. Default: the mean of both.", int, "0|1"
    )
    start_phases: FilePath | None = option(
        None,
        "A table with the column start_phase: the degrees at which each scan starts, one row a scan.",
        Path,
        "FILE",
    )
    attitude_limit: float | None = option(
        None, "Flag scans whose attitude is farther than this from level flight, forwards or back.", float, "DEGREES"
    )
    status: FilePath | None = option(
        None, "A table of GPM's ACS mode, target and stale flags: adds pointing flags to each scan.", Path, "FILE"
    )
    shadow_search: bool = option(
        False, "Add sun/time_since_shadow_entry, from a search along the orbit: exact, but slower.", bool
    )
    fallback_orbit: Orbit | FilePath | Sequence[Orbit | FilePath] | None = option(
        None, "Orbits to use in turn, flagged, where the main one has no state.", Path, "FILE[,FILE]", repeats=True
    )

    def load_instrument(self, source: Instrument | FilePath | Mapping[str, Any]) -> Instrument:
        instrument = source if isinstance(source, Instrument) else read_instrument(source)
        if self.platform is not None and not self.declines_platform:
            instrument = instrument.on(self.platform)
        if self.mirror_side is not None:
            instrument = with_mirror_side(instrument, self.mirror_side)
        if self.start_phases is not None:
            from gpugeo.formats.start_phases import read_start_phases

            instrument = with_start_phases(instrument, read_start_phases(self.start_phases))
        return replace(instrument, nadir=self.nadir or instrument.nadir)

    @property
    def declines_platform(self) -> bool:
        return self.platform is not None and str(self.platform).casefold() == "none"

    def check_steering(self, instrument: Instrument, attitude: Attitude | None) -> None:
        """Warn of a table that seems to hold the yaw steering which the orbit's platform adds to it unasked."""
        unasked = instrument.platform_from_orbit and instrument.mounting.yaw_steering and self.yaw_steering is None
        if unasked and isinstance(attitude, AttitudeTable) and (np.abs(wrapped(attitude.angles[:, 2])) > 0.5).any():
            warnings.warn(
                f"{instrument.platform} steers in yaw, and the attitude's yaw is added to that: give --no-yaw-steering"
                " if the table holds the steering already, or else --yaw-steering",
                GeolocationWarning,
                stacklevel=4,
            )

    def controlled_attitude(self, attitude: Attitude | None, platform: Platform) -> Attitude:
        """An attitude, or else the platform's mean one, with the steering and the limit that apply."""
        attitude = attitude or ConstantAttitude(*platform.attitude)
        steered = platform.yaw_steering if self.yaw_steering is None else bool(self.yaw_steering)
        if not steered and self.attitude_limit is None:
            return attitude
        return ControlledAttitude(attitude, steered, self.attitude_limit)

    def files(self) -> list[Any]:
        return [*super().files(), *self.fallback_sources()]

    def fallback_sources(self) -> Sequence[Orbit | FilePath]:
        sources = self.fallback_orbit
        if isinstance(sources, str | os.PathLike):
            return [sources] if os.path.exists(sources) else os.fspath(sources).split(",")  # noqa: PTH110 (never raises)
        if sources is not None and not isinstance(sources, Orbit | list | tuple):
            raise InputError(f"fallback_orbit must be an orbit, a file or a list of them, not {sources!r}")
        return [sources] if isinstance(sources, Orbit) else sources or []

    def load_status(self, leap_seconds: LeapSeconds) -> StatusTable | None:
        if self.status is None:
            return None
        from gpugeo.formats.attitude.status import read_status

        return read_status(self.status, leap_seconds)
