"""Falling back from one source of ephemeris to the next (NASA PPS, GPM Geolocation Toolkit ATBD, section 6.4.4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.frames import EarthRotation
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.flags import GeoWarning
from gpugeo.geometry.knots import distinct
from gpugeo.geometry.vector import Vector
from gpugeo.spacecraft.orbit.base import Orbit, OrbitStates, Satellite


@dataclass(frozen=True, eq=False)
class FallbackOrbit(Orbit):
    """Each time takes the first of the `sources` that has a state. Those from any but the very first are flagged."""

    sources: Sequence[Orbit]

    @staticmethod
    def of(sources: Sequence[Orbit]) -> Orbit:
        """The sources in turn, or the only one."""
        return FallbackOrbit(sources) if len(sources) > 1 else sources[0]

    @cached_property
    def breaks(self) -> NDArray[np.float64]:
        return distinct(np.concatenate([source.breaks for source in self.sources]))

    def satellite(self) -> Satellite:
        return next((each for source in self.sources if any(each := source.satellite())), Satellite())

    def revolutions(self, times: NDArray[np.float64]) -> NDArray[np.float64] | None:
        return next((each for source in self.sources if (each := source.revolutions(times)) is not None), None)

    def with_max_age(self, days: float) -> Orbit:
        return FallbackOrbit([source.with_max_age(days) for source in self.sources])

    def states(self, rotation: EarthRotation) -> OrbitStates:
        first = self.sources[0].states(rotation)
        vectors, error, warning = np.array(first[:2]), first.error.copy(), first.warning.copy()
        for source in self.sources[1:]:
            lacking = np.flatnonzero(error)
            if len(lacking):
                other = source.states(EarthRotation(rotation.times[lacking], rotation.earth))
                found = other.error == 0
                vectors[..., lacking] = other[:2]
                error[lacking] = np.where(found, 0, error[lacking] | other.error)
                warning[lacking] = np.where(found, other.warning | int(GeoWarning.FALLBACK_EPHEMERIS), 0)
        return OrbitStates(Vector(*vectors[0]), Vector(*vectors[1]), error, warning)

    def describe(self, start: float, end: float) -> dict[str, Any]:
        first, *others = (source.describe(start, end) for source in self.sources)
        return first | {"fallbacks": others}

    def explain(self, time: float, leap_seconds: LeapSeconds) -> str:
        return "; and ".join(source.explain(time, leap_seconds) for source in self.sources)
