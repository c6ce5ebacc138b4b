"""An orbit from Keplerian elements, with the steady drift that the Earth's flattening causes.

Noerdlinger, Theoretical Basis of the SDP Toolkit Geolocation Package, section 3.5.
"""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.frames import FRAMES, EarthRotation
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.errors import InputError, check_choice
from gpugeo.geometry.arrays import Array, namespace
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.geometry.kepler import eccentric_anomaly
from gpugeo.geometry.rotation import euler_matrix
from gpugeo.geometry.vector import IDENTITY, Vector
from gpugeo.spacecraft.orbit.base import FARTHEST, Orbit, OrbitStates, checked_states

#: The Earth's mass times the constant of gravitation in m3/s2, as in WGS 84.
EARTH_GM = 3.986004418e14
J2 = 1.08263e-3


@dataclass(frozen=True)
class KeplerOrbit(Orbit):
    """An ellipse about the Earth's centre.

    Parameters
    ----------
    epoch
        The time at which the elements hold.
    semimajor_axis
        Metres.
    eccentricity
        From 0 to under 1.
    inclination, ascending_node, argument_of_perigee, mean_anomaly
        Degrees. The node is a right ascension in `frame`.
    frame
        The inertial frame of the elements: `TOD`, `TEME`, `GCRF` or `EME2000`.
    j2
        Whether the node, the perigee and the mean anomaly drift at the first-order secular rates of J2 about the
        frame's z axis. The elements are then mean elements; the periodic terms, some kilometres, are left out.
    nadir
        The way down that its spacecraft holds, if that is known.
    """

    epoch: float
    semimajor_axis: float
    eccentricity: float
    inclination: float
    ascending_node: float
    argument_of_perigee: float
    mean_anomaly: float
    frame: str = "TOD"
    j2: bool = True
    nadir: str | None = None

    def __post_init__(self) -> None:
        check_choice("inertial frame", self.frame, [frame for frame in FRAMES if frame != "ITRF"])
        for name, value in list(vars(self).items())[:7]:
            if not isinstance(value, int | float | np.integer | np.floating) or not math.isfinite(value):
                raise InputError(f"the orbit's {name} must be a finite number, not {value!r}")
            object.__setattr__(self, name, float(value))
        if not 0 <= self.eccentricity < 1:
            raise InputError(f"the orbit's eccentricity must be from 0 to under 1, not {self.eccentricity}")
        if not WGS84.semiminor_axis < self.semimajor_axis < FARTHEST:
            raise InputError(f"a semimajor axis of {self.semimajor_axis} metres is not that of an Earth orbit")

    @property
    def rates(self) -> tuple[float, float, float]:
        """How fast the node, the perigee and the mean anomaly advance, in radians a second."""
        motion, root = math.sqrt(EARTH_GM / self.semimajor_axis**3), math.sqrt(1 - self.eccentricity**2)
        drift = 1.5 * J2 * (WGS84.semimajor_axis / (self.semimajor_axis * root**2)) ** 2 if self.j2 else 0.0
        sine, cosine = math.sin(math.radians(self.inclination)), math.cos(math.radians(self.inclination))
        motion *= 1 + drift * root * (1 - 1.5 * sine**2)
        return -drift * motion * cosine, drift * motion * (2 - 2.5 * sine**2), motion

    def inertial_state(self, times: Array) -> tuple[Vector, Vector]:
        """Position in metres and its rate of change, in the frame of the elements."""
        node_rate, perigee_rate, motion = self.rates
        xp, elapsed, eccentricity = namespace(times), times - self.epoch, self.eccentricity
        anomaly = eccentric_anomaly(math.radians(self.mean_anomaly) + motion * elapsed, eccentricity)
        node = self.ascending_node + math.degrees(node_rate) * elapsed
        perigee = self.argument_of_perigee + math.degrees(perigee_rate) * elapsed
        axes = euler_matrix("313", (node, elapsed * 0.0 + self.inclination, perigee))
        major, minor = axes.x * self.semimajor_axis, axes.y * (self.semimajor_axis * math.sqrt(1 - eccentricity**2))
        sine, cosine = xp.sin(anomaly), xp.cos(anomaly)
        position = major * (cosine - eccentricity) + minor * sine
        along_ellipse = (minor * cosine - major * sine) * (motion / (1 - eccentricity * cosine))
        return position, along_ellipse + (IDENTITY.z * node_rate + axes.z * perigee_rate).cross(position)

    @property
    def breaks(self) -> NDArray[np.float64]:
        return np.empty(0)

    def states(self, rotation: EarthRotation) -> OrbitStates:
        position, velocity = rotation.earth_fixed_state(self.frame, *self.inertial_state(rotation.times))
        no_flags = np.zeros(len(rotation.times), np.int32)
        return checked_states(position, velocity, no_flags, no_flags)

    def describe(self, start: float, end: float) -> dict[str, Any]:
        elements = {name: value for name, value in asdict(self).items() if value is not None}
        return {"keplerian_elements": {"epoch_tai": elements.pop("epoch"), **elements, "j2": bool(self.j2)}}

    def explain(self, time: float, leap_seconds: LeapSeconds) -> str:
        return "the Keplerian ellipse is then under the ground, or too far away for an Earth orbit"
