"""The ideal geostationary orbit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.frames import EarthRotation
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.errors import InputError
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.spacecraft.orbit.base import Orbit, OrbitStates, checked_states

#: Metres from the Earth's centre: the nominal radius that GridSat and Meteosat use.
GEOSTATIONARY_RADIUS = 42_164_000.0
GEOSTATIONARY_HEIGHT = GEOSTATIONARY_RADIUS - WGS84.semimajor_axis
_PREFIX = "geostationary:"


@dataclass(frozen=True)
class GeostationaryOrbit(Orbit):
    """A spacecraft that stands still in the ITRF, over the equator.

    Parameters
    ----------
    longitude
        Degrees east.
    height
        Metres above the WGS 84 ellipsoid.
    """

    longitude: float
    height: float = GEOSTATIONARY_HEIGHT

    def __post_init__(self) -> None:
        if not -360 <= self.longitude <= 360:
            raise InputError(f"a geostationary longitude must be from -360 to 360 degrees, not {self.longitude:g}")
        if not 3.5e7 <= self.height <= 3.7e7:
            raise InputError(
                f"a geostationary height must be about {GEOSTATIONARY_HEIGHT:.0f} metres above the equator,"
                f" not {self.height:.10g}"
            )

    @staticmethod
    def named(name: object) -> GeostationaryOrbit | None:
        """The orbit for `geostationary:LONGITUDE[,HEIGHT]` given in place of a file's name; None for other names.

        >>> GeostationaryOrbit.named("geostationary:-75")
        GeostationaryOrbit(longitude=-75.0, height=35785863.0)
        """
        text = str(name).lower()
        if not f"{text}:".startswith(_PREFIX):
            return None
        try:
            numbers = [float(word) for word in text.removeprefix(_PREFIX).split(",", 1)]
        except ValueError:
            raise InputError(f"{str(name)!r} is not like geostationary:-75, in degrees east") from None
        return GeostationaryOrbit(*numbers)

    @property
    def breaks(self) -> NDArray[np.float64]:
        return np.empty(0)

    def states(self, rotation: EarthRotation) -> OrbitStates:
        no_flags = np.zeros(len(rotation.times), np.int32)
        position = WGS84.to_cartesian(np.zeros(len(rotation.times)), float(self.longitude), self.height)
        return checked_states(position, rotation.corotation(position), no_flags, no_flags)

    def describe(self, start: float, end: float) -> dict[str, Any]:
        return {"geostationary": dict(vars(self))}

    def explain(self, time: float, leap_seconds: LeapSeconds) -> str:
        return "the geostationary orbit has no state"
