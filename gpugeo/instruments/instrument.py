"""An instrument and its swaths."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.errors import InputError, check_choice
from gpugeo.geometry.nadir import NADIRS
from gpugeo.geometry.rotation import EULER_SEQUENCES, euler_angles, euler_matrix
from gpugeo.geometry.vector import Matrix
from gpugeo.instruments.as_json import as_json
from gpugeo.instruments.satellites import plain_platform_name
from gpugeo.instruments.scan import Beams, ScanModel, Triple

#: The most pixels in one scan of all swaths together. The widest imagers flown have some 30,000 a swath.
MAX_PIXELS = 1_000_000
MAX_SWATHS = 1000
_DAY = 86400.0


@dataclass(frozen=True)
class Alignment:
    """The turn from the body's axes to the instrument's: an Euler sequence, and degrees in the order applied."""

    sequence: str = "321"
    angles: Triple = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        check_choice("Euler sequence", self.sequence, EULER_SEQUENCES)
        if len(self.angles) != 3 or not all(abs(angle) <= 720 for angle in self.angles):
            raise InputError(f"angles must be three, from -720 to 720 degrees, not {self.angles}")

    @staticmethod
    def from_matrix(matrix: Matrix, sequence: str = "321") -> Alignment:
        """The angles of a rotation from the body's axes to the instrument's, in any of the twelve sequences."""
        check_choice("Euler sequence", sequence, EULER_SEQUENCES)
        first, second, third = (float(angle) + 0.0 for angle in euler_angles(sequence, matrix))
        return Alignment(sequence, (first, second, third))

    @cached_property
    def matrix(self) -> Matrix:
        return euler_matrix(self.sequence, [float(angle) for angle in self.angles])


@dataclass(frozen=True)
class SwathModel:
    """One swath of an instrument.

    Parameters
    ----------
    scan
        The times and rays of its pixels.
    alignment
        How its axes are turned from the body's.
    every
        It is sampled on each scan whose number is a multiple of this.
    beam_width
        Degrees between the half-power points of the beam, if known.
    description
        What it measures.
    mid_scan_time
        Seconds from the start of a scan to its per-scan outputs, if not halfway from the first pixel to the last.
    """

    scan: ScanModel
    alignment: Alignment = Alignment()
    every: int = 1
    beam_width: float | None = None
    description: str = ""
    mid_scan_time: float | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.scan.pixels <= MAX_PIXELS:
            raise InputError(f"pixels must be from 1 to {MAX_PIXELS:,}, not {self.scan.pixels}")
        if not all(abs(time) <= _DAY for time in (*self.scan.window, self.mid_scan)):
            raise InputError("the pixels' times must be seconds, within a day of the start of the scan")
        if not 1 <= self.every <= 1_000_000:
            raise InputError(f"every must be from 1 to 1,000,000, not {self.every}")
        if self.beam_width is not None and not 0 < self.beam_width < 180:
            raise InputError(f"beam_width must be between 0 and 180 degrees, not {self.beam_width}")

    @property
    def mid_scan(self) -> float:
        """Seconds from the start of a scan to the time of its per-scan outputs."""
        return sum(self.scan.window) / 2 if self.mid_scan_time is None else self.mid_scan_time

    @property
    def window(self) -> tuple[float, float]:
        """The earliest and latest time that is needed, in seconds from the start of a scan."""
        return min(self.scan.window[0], self.mid_scan), max(self.scan.window[1], self.mid_scan)

    def shape(self, scans: int) -> tuple[int, int]:
        """The rows and pixels that users see of a field. The pipeline holds the same cells with one row a scan."""
        return scans * self.scan.detectors, self.scan.pixels // self.scan.detectors

    def beams(self, scans: NDArray[np.int64]) -> Beams:
        """The pixels of the scans with these numbers, along the body's axes."""
        return self.scan.beams(scans, self.alignment.matrix.T)


@dataclass(frozen=True)
class Platform:
    """One satellite that carries an instrument.

    Parameters
    ----------
    aliases
        Its other names.
    attitude
        Its mean roll, pitch and yaw in degrees, for runs that give no attitude.
    yaw_steering
        Whether it turns its x axis along the ground track.
    swaths
        Those that differ from the instrument's own.
    catalogue_number
        NORAD's number for it, by which its orbit is known.
    checked_against, checked_to
        As for `Instrument`, if this satellite has its own check. An empty text says that it has had none.
    """

    aliases: tuple[str, ...] = ()
    attitude: Triple = (0.0, 0.0, 0.0)
    yaw_steering: bool = False
    swaths: Mapping[str, SwathModel] = field(default_factory=dict)
    catalogue_number: int | None = None
    checked_against: str | None = None
    checked_to: float | None = None

    def plain_names(self, name: str) -> set[str]:
        """All that the platform of this name is known by."""
        labels = name, *self.aliases, self.catalogue_number or name
        return {plain_platform_name(str(label)) for label in labels}


@dataclass(frozen=True, repr=False)
class Instrument:
    """A scanning instrument. `gpugeo.read_instrument` makes one from a built-in name or a TOML file.

    Parameters
    ----------
    name
        A label for outputs.
    scan_period
        Seconds from the start of one scan to the next.
    swaths
        The swaths by name.
    nadir
        Which way is down in the frame that attitude is measured from: a key of `geometry.nadir.NADIRS`.
    description
        What it is, in a line.
    definition
        The TOML text that it was read from, for provenance.
    checked_against
        The real data that the model agrees with. Empty if it is nominal.
    platforms
        The satellites that carry it, by name.
    platform
        The one that it has been put on; see `on`.
    checked_to
        The rms distance in metres from the data in `checked_against`.
    built_in, platform_from_orbit
        Whether it comes with gpugeo, and whether it was the orbit that named the platform.
    unmounted
        The swaths that those of the platforms are variants of. One that differs from these is the user's own.
    """

    name: str
    scan_period: float
    swaths: Mapping[str, SwathModel]
    nadir: str = "geodetic"
    description: str = ""
    definition: str = ""
    checked_against: str = ""
    platforms: Mapping[str, Platform] = field(default_factory=dict)
    platform: str | None = None
    checked_to: float | None = None
    built_in: bool = False
    platform_from_orbit: bool = False
    unmounted: Mapping[str, SwathModel] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        if not 1e-6 <= self.scan_period <= 366 * _DAY:
            raise InputError(
                f"scan_period must be positive seconds, from a microsecond to a year, not {self.scan_period}"
            )
        check_choice("nadir", self.nadir, NADIRS)
        if not self.swaths:
            raise InputError("an instrument needs at least one swath")
        if len(self.swaths) > MAX_SWATHS or sum(swath.scan.pixels for swath in self.swaths.values()) > MAX_PIXELS:
            raise InputError(f"an instrument may have {MAX_SWATHS:,} swaths, with {MAX_PIXELS:,} pixels in all")
        for name in self.swaths:
            if not name[:1].isalnum() or "/" in name or name != name.strip() or not name.isprintable():
                raise InputError(f"the swath name {name!r} must start with a letter or digit, and hold no '/'")

    def platform_named(self, name: str) -> str | None:
        """The key in `platforms` for any of a satellite's names, or for its catalogue number."""
        if str(name) in self.platforms:
            return str(name)
        wanted = plain_platform_name(str(name))
        return next((key for key, each in self.platforms.items() if wanted in each.plain_names(key)), None)

    def on(self, platform: str) -> Instrument:
        """The instrument as it is mounted on one of its `platforms`."""
        if not self.platforms:
            raise InputError(f"the instrument {self.name} lists no platforms, so there is no {platform!r}")
        name = self.platform_named(platform)
        if name is None:
            raise InputError(f"unknown platform {platform!r} for {self.name}; choose from {', '.join(self.platforms)}")
        if self.platform not in (None, name):
            raise InputError(f"the instrument {self.name} is already on {self.platform}")
        changed = {} if self.platform else self.platforms[name].swaths
        return replace(self, swaths={**self.swaths, **changed}, platform=name)

    def accuracy(self) -> str:
        """How far the model is from real data, on its platform if that has a figure of its own."""
        against, metres = self._check
        if not against:
            return "not checked against real data"
        if metres is None:
            return f"checked against {against}"
        return f"{metres / 1000:g} km rms from {against}" if metres >= 1000 else f"{metres:g} m rms from {against}"

    @property
    def _check(self) -> tuple[str | None, float | None]:
        checked = self if self.mounting.checked_against is None else self.mounting
        return checked.checked_against, checked.checked_to

    def notes(self) -> list[str]:
        """Sentences for a run's summary: the platform, and the accuracy of a built-in that is unchecked or coarse."""
        notes = []
        if self.platform is not None:
            why = ", which the orbit names" * self.platform_from_orbit
            notes.append(f"The platform is {self.platform}{why}{', with yaw steering' * self.mounting.yaw_steering}.")
        against, metres = self._check
        if self.built_in and (not against or (metres or 0) > 1000):
            carrier = f" on {self.platform}" if self.platform else ""
            notes.append(f"The model of {self.name}{carrier} is {self.accuracy()}.")
        return notes

    @property
    def mounting(self) -> Platform:
        """The platform that it has been put on, or else one that holds zero attitude."""
        return Platform() if self.platform is None else self.platforms[self.platform]

    def describe(self) -> dict[str, Any]:
        """The model as it is used, as JSON values. Tables by scan appear by their shape and checksum."""
        return {key: as_json(getattr(self, key)) for key in ("name", "platform", "scan_period", "nadir", "swaths")}

    def __repr__(self) -> str:
        swaths = ", ".join(f"{name} ({swath.scan.pixels})" for name, swath in self.swaths.items())
        carrier = f" on {self.platform}" if self.platform else ""
        return f"<Instrument {self.name}{carrier}: {swaths}, every {self.scan_period:g} s>"
