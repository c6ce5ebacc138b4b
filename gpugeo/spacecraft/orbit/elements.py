"""Orbits from mean elements, by SGP4."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sgp4.api import SGP4_ERRORS, Satrec

from gpugeo.astro.frames import EarthRotation
from gpugeo.astro.leap_seconds import DAY, LeapSeconds
from gpugeo.astro.time import TIME_TOLERANCE, format_utc, span_label
from gpugeo.flags import GeoError, GeoWarning
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.knots import distinct
from gpugeo.geometry.vector import Vector
from gpugeo.spacecraft.orbit.base import Orbit, OrbitStates, Satellite, checked_states
from gpugeo.spacecraft.orbit.element_set import (
    ElementSet,
    MeanElements,
    first_failure,
    nodes_passed,
    nodes_passed_by_many,
    propagate,
    record_of,
)

#: Days between a scan and its elements beyond which the scan gets a warning flag.
WARNING_AGE = 3.0
#: How many sets on each side, within how many days, vote on a set's orbit number.
_VOTERS, _VOTING_DAYS = 3, 10.0
_PAST_EPOCH = 300.0
#: SGP4's error code for a satellite that has come down.
_DECAYED = 6


@dataclass(frozen=True, eq=False)
class ElementOrbit(Orbit):
    """An archive of element sets. Each time uses the set with the nearest epoch, unless `moved_changes` are given.

    Parameters
    ----------
    epochs
        The times of the sets, strictly ascending once `formats.orbit.join` has made the archive.
    sets
        The set of each epoch.
    counts
        The orbit number at each epoch, or NaN.
    source, identity
        The file's name and checksum, and whose orbit it is.
    doubtful
        Which sets contradict a neighbour, where nothing tells which of the two is right.
    max_age
        Days from the nearest epoch beyond which there is no state.
    moved_changes
        The times at which each set gives way to the next, if not halfway between their epochs.
    """

    epochs: NDArray[np.float64] = field(repr=False)
    sets: Sequence[ElementSet] = field(repr=False)
    counts: Floats = field(repr=False)
    source: dict[str, str]
    identity: Satellite
    doubtful: NDArray[np.bool_] | None = field(default=None, repr=False)
    max_age: float = 7.0
    moved_changes: NDArray[np.float64] | None = field(default=None, repr=False)

    @cached_property
    def changes(self) -> NDArray[np.float64]:
        """The times at which each set gives way to the next."""
        return (self.epochs[1:] + self.epochs[:-1]) / 2 if self.moved_changes is None else self.moved_changes

    @cached_property
    def breaks(self) -> NDArray[np.float64]:
        limits = [self.epochs + sign * age for sign in (-1, 1) for age in (WARNING_AGE * DAY, self._reach)]
        in_force = [limit[self._nearest(limit) == np.arange(len(limit))] for limit in limits]
        return distinct(self.changes, *(limit[np.isfinite(limit)] for limit in in_force))

    @property
    def _reach(self) -> float:
        """Seconds from its epoch within which a set serves. A scan right at the limit is not left to rounding."""
        return self.max_age * DAY + TIME_TOLERANCE

    def _nearest(self, times: Any) -> Any:
        return np.searchsorted(self.changes, times, side="right")

    def _by_set(self, times: Floats) -> Iterator[tuple[int, NDArray[np.intp] | slice]]:
        """Each set that serves some of the times, and where those are."""
        ends = np.array([times.min(initial=np.inf), times.max(initial=-np.inf)])
        first, last = self._nearest(ends)
        if len(times) and first == last and np.abs(ends - self.epochs[first]).max() <= self._reach:
            yield int(first), slice(None)
            return
        nearest = self._nearest(times)
        usable = np.flatnonzero(np.abs(times - self.epochs[nearest]) <= self._reach)
        usable = usable[np.argsort(nearest[usable], kind="stable")]
        for chosen in np.split(usable, np.flatnonzero(np.diff(nearest[usable])) + 1) if len(usable) else ():
            yield int(nearest[chosen[0]]), chosen

    def _propagate(self, index: int, times: Floats, leap_seconds: LeapSeconds) -> tuple[Any, Floats, Floats]:
        """As `propagate` does, but once SGP4 has failed it does so at every time farther from the epoch."""
        elements, epoch = self.sets[index], self.epochs[index]
        day, time_of_day = leap_seconds.to_utc(epoch) if isinstance(elements, MeanElements) else (0.0, 0.0)
        record, seconds = record_of(elements, float(day + time_of_day / DAY)), times - epoch
        code, position, velocity = propagate(record, seconds)
        if index not in self._lifetimes:
            self._lifetimes[index] = [first_failure(record, side * self.max_age * DAY) for side in (-1, 1)]
        start, end = self._lifetimes[index]
        return np.where((code == 0) & ((seconds <= start) | (seconds >= end)), _DECAYED, code), position, velocity

    @cached_property
    def _lifetimes(self) -> dict[int, list[float]]:
        return {}

    def states(self, rotation: EarthRotation) -> OrbitStates:
        times = rotation.times
        nearest = self._nearest(times)
        age = np.abs(times - self.epochs[nearest])
        error = (age > self._reach) * int(GeoError.ELEMENTS_TOO_OLD)
        teme = np.full((2, len(times), 3), np.nan)
        for index, chosen in self._by_set(times):
            code, teme[0, chosen], teme[1, chosen] = self._propagate(index, times[chosen], rotation.earth.leap_seconds)
            error[chosen] = (code != 0) * int(GeoError.PROPAGATION_FAILED)
        position, velocity = rotation.earth_fixed_state("TEME", *map(Vector.unstacked, teme * 1e3))
        warning = (age > WARNING_AGE * DAY) * int(GeoWarning.OLD_ELEMENTS)
        if self.doubtful is not None:
            warning |= self.doubtful[nearest] * int(GeoWarning.DOUBTFUL_EPHEMERIS)
        return checked_states(position, velocity, error, warning)

    def satellite(self) -> Satellite:
        return self.identity

    def with_max_age(self, days: float) -> Orbit:
        return replace(self, max_age=days)

    def revolutions(self, times: Floats) -> Floats | None:
        if np.isnan(self.counts).all():
            return None
        numbers = np.full(len(times), np.nan)
        for index, chosen in self._by_set(times):
            if index not in self._counts:
                self._counts[index] = self._count(index)
            passed = nodes_passed_by_many(self._record(index), times[chosen] - self.epochs[index])
            numbers[chosen] = self._counts[index] + passed
        return numbers

    @cached_property
    def _counts(self) -> dict[int, float]:
        return {}

    def _record(self, index: int) -> Satrec:
        return record_of(self.sets[index], self.epochs[index] / DAY)

    def _count(self, index: int) -> float:
        """A set's orbit number, as most of its neighbours have it: with epochs at the node, archives waver by one."""
        near = np.arange(max(index - _VOTERS, 0), min(index + _VOTERS + 1, len(self.sets)))
        near = near[np.abs(self.epochs[near] - self.epochs[index]) <= _VOTING_DAYS * DAY]
        if len(near) <= 2:
            return float(self.counts[index])
        # Five minutes past each epoch is clear of the node, and in the orbit that the set itself counts.
        seconds = np.full(1, _PAST_EPOCH)
        own = [nodes_passed(self._record(at), seconds)[0] for at in near.tolist()]
        votes = (
            self.counts[near]
            + own
            - nodes_passed(self._record(index), self.epochs[near] - self.epochs[index] + seconds)
        )
        votes = np.sort(votes[np.isfinite(votes)])
        return float(votes[len(votes) // 2] if len(votes) > 2 else self.counts[index])

    def __repr__(self) -> str:
        span = span_label(self.epochs[0], self.epochs[-1])
        return f"<Orbit from {self.source['file']}: {len(self.sets):,} element set(s) of {span}>"

    def describe(self, start: float, end: float) -> dict[str, Any]:
        used = self.sets[self._nearest(start) : self._nearest(end) + 1]
        return {
            **self.source,
            "element_sets": [each._asdict() if isinstance(each, MeanElements) else list(each) for each in used],
        }

    def explain(self, time: float, leap_seconds: LeapSeconds) -> str:
        index = self._nearest(time)
        age = abs(time - self.epochs[index]) / DAY
        nearest = (
            f"the nearest element set in {self.source['file']} ({format_utc(self.epochs[index], leap_seconds, 0)})"
        )
        if age > self.max_age:
            return f"{nearest} is {age:.1f} days away, and the limit is {self.max_age:g} (--max-tle-age)"
        code = self._propagate(index, np.array([time]), leap_seconds)[0][0]
        return f"{nearest} fails in SGP4: {SGP4_ERRORS.get(code, 'the position is not that of an Earth orbit')}"
