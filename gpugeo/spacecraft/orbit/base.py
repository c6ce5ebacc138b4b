"""What the pipeline asks of an orbit."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.frames import EarthRotation
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.flags import GeoError
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.geometry.vector import Vector

#: Metres from the Earth's centre beyond which a state is not an Earth orbit: the radius of the Hill sphere.
FARTHEST = 1.5e9


class OrbitStates(NamedTuple):
    """ITRF position in metres, inertial velocity along the ITRF's axes in m/s, and `GeoError` and `GeoWarning` bits.

    The vectors are NaN wherever there is an error.
    """

    position: Vector
    velocity: Vector
    error: NDArray[np.int32]
    warning: NDArray[np.int32]


class Satellite(NamedTuple):
    """What an orbit's file says of whose it is: the NORAD catalogue number, and any names or designators."""

    number: int | None = None
    names: tuple[str, ...] = ()

    @staticmethod
    def of(labels: Iterable[str]) -> "Satellite":
        """From numbers and names in any order."""
        labels = sorted({label for label in labels if label})
        numbers = [int(label) for label in labels if label.isdecimal() and len(label) < 10]
        return Satellite(next(filter(None, numbers), None), tuple(label for label in labels if not label.isdecimal()))


class Orbit(ABC):
    """A source of spacecraft states. `gpugeo.read_orbit` makes one from a file."""

    #: The way down that the spacecraft holds, if the orbit's source knows it: a key of `geometry.nadir.NADIRS`.
    nadir: str | None = None

    @property
    @abstractmethod
    def breaks(self) -> NDArray[np.float64]:
        """Ascending times between which the states are smooth and their flags do not change."""

    def satellite(self) -> Satellite:
        return Satellite()

    def revolutions(self, times: NDArray[np.float64]) -> NDArray[np.float64] | None:
        """The orbit number at each time, NaN where it is unknown. None if this kind of orbit counts none."""
        return None

    def with_max_age(self, days: float) -> "Orbit":
        """The orbit whose element sets, if it has any, serve up to so many days from their epochs."""
        return self

    @abstractmethod
    def states(self, rotation: EarthRotation) -> OrbitStates:
        """The states at `rotation.times`."""

    @abstractmethod
    def describe(self, start: float, end: float) -> dict[str, Any]:
        """What is needed to repeat a run between these times, as JSON values."""

    @abstractmethod
    def explain(self, time: float, leap_seconds: LeapSeconds) -> str:
        """Why there is no state at a time."""


def joint_source(sources: Sequence[dict[str, str]]) -> dict[str, str]:
    """One name and checksum for several files."""
    if len(sources) == 1:
        return sources[0]
    checksum = hashlib.sha256(" ".join(source.get("sha256", "") for source in sources).encode()).hexdigest()
    return {"file": f"{sources[0].get('file', 'arrays')} and {len(sources) - 1:,} more", "sha256": checksum}


def in_earth_orbit(position: Vector) -> NDArray[np.bool_]:
    """Whether a position is above the ground and within the Earth's reach."""
    return (WGS84.normal(position).dot(position) > WGS84.semimajor_axis**2) & (position.norm() < FARTHEST)


def checked_states(position: Vector, velocity: Vector, error: NDArray[Any], warning: NDArray[Any]) -> OrbitStates:
    """Flag states that no spacecraft can have, and blank all that have an error."""
    with np.errstate(all="ignore"):
        plausible = in_earth_orbit(position) & np.isfinite(velocity.norm())
    error = np.where((error == 0) & ~plausible, int(GeoError.IMPLAUSIBLE_STATE), error)
    failed = error != 0
    keep = np.where(failed, np.nan, 1.0)
    error = error | failed * int(GeoError.NO_EPHEMERIS)
    return OrbitStates(position * keep, velocity * keep, error.astype(np.int32), warning.astype(np.int32))
