"""Making one orbit of what several files hold, and checking it against itself."""

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpugeo.astro.frames import EarthRotation
from gpugeo.astro.iers import packaged_earth_orientation
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import format_span, format_utc
from gpugeo.errors import GeolocationWarning, InputError
from gpugeo.geometry.arrays import Floats
from gpugeo.instruments.satellites import catalogued
from gpugeo.spacecraft.orbit.base import Orbit, Satellite, joint_source
from gpugeo.spacecraft.orbit.elements import ElementOrbit
from gpugeo.spacecraft.orbit.fallback import FallbackOrbit
from gpugeo.spacecraft.orbit.sampled import SampledOrbit, Segment

#: Metres within which two statements of a position are the same.
SAME_POSITION = 25.0
#: The same for each component of a position and a velocity.
SAME_STATE = np.repeat([SAME_POSITION, 0.1], 3)


def warn(message: str) -> None:
    warnings.warn(message, GeolocationWarning, stacklevel=3)


def catalogue_number_of(orbit: Orbit) -> int | None:
    """The number that the orbit states, or else that of a satellite whose name is known."""
    number, names = orbit.satellite()
    return number or (known.number if (known := catalogued(names)) else None)


def joined(orbits: Sequence[Orbit], leap_seconds: LeapSeconds) -> Orbit:
    """Element sets become one archive, and states one ephemeris. Where there are both, the states go first."""
    numbers = [catalogue_number_of(orbit) for orbit in orbits]
    if len(known := list(dict.fromkeys(filter(None, numbers[::-1])))) > 1:
        warn(f"the orbit files are of the satellites {', '.join(map(str, known))}: only the last, {known[0]}, is used")
        orbits = [orbit for orbit, number in zip(orbits, numbers, strict=True) if number in (None, known[0])]
    sampled = [orbit for orbit in orbits if isinstance(orbit, SampledOrbit)]
    elements = [orbit for orbit in orbits if isinstance(orbit, ElementOrbit)]
    ideal = [orbit for orbit in orbits if not isinstance(orbit, SampledOrbit | ElementOrbit)]
    if len(ideal) > 1:
        warn("Keplerian and geostationary orbits cannot be joined: only the last is used")
    sources: list[Orbit] = [_ephemeris(sampled, leap_seconds)] if sampled else []
    sources += [_archive(elements, leap_seconds)] if elements else []
    if len(sources := sources + ideal[-1:]) > 1:
        warn("the orbit files are of different kinds: state vectors go first, then element sets, as fallback orbits do")
    return FallbackOrbit.of(sources)


def _satellite(orbits: Sequence[Orbit]) -> Satellite:
    each = [orbit.satellite() for orbit in orbits]
    names = dict.fromkeys(name for satellite in each for name in satellite.names)
    return Satellite(next((satellite.number for satellite in each if satellite.number), None), tuple(names))


def _count(times: Floats, what: str, leap_seconds: LeapSeconds) -> str:
    if len(times) == 1:
        return f"1 {what} ({format_utc(times[0], leap_seconds, 0)})"
    return f"{len(times):,} {what}s (from {format_span(times[[0, -1]], leap_seconds)})"


def _archive(orbits: Sequence[ElementOrbit], leap_seconds: LeapSeconds) -> ElementOrbit:
    """From sets in any order. Of those with one epoch that are not contradicted, the last holds."""
    epochs, counts = (np.concatenate([getattr(orbit, name) for orbit in orbits]) for name in ("epochs", "counts"))
    sets, source = [each for orbit in orbits for each in orbit.sets], joint_source([orbit.source for orbit in orbits])
    order, doubtful = np.argsort(epochs, kind="stable"), np.zeros(len(sets), bool)
    if len(sets) > 1:
        from gpugeo.spacecraft.orbit.element_screen import Screen

        screen = Screen(epochs[order], [sets[index] for index in order.tolist()])
        doubtful[order[screen.doubtful]] = True
        if len(passed := np.delete(epochs[order], screen.kept)):
            counted = _count(passed, "element set", leap_seconds)
            warn(f"{source['file']}: passed over {counted} that the neighbouring sets contradict")
        order = order[screen.kept]
    order = order[np.append(np.diff(epochs[order]) > 0, True)]
    chosen = [sets[index] for index in order.tolist()]
    return ElementOrbit(epochs[order], chosen, counts[order], source, _satellite(orbits), doubtful[order])


def _ephemeris(orbits: Sequence[SampledOrbit], leap_seconds: LeapSeconds) -> SampledOrbit:
    """Where files overlap, the one that starts later holds."""
    from gpugeo.spacecraft.orbit.state_screen import complaint, screened

    orbits = sorted(orbits, key=lambda orbit: orbit.span[0])
    runs, last = [[segment] for segment in orbits[0].segments], orbits[0]
    for orbit in orbits[1:]:
        first, *others = orbit.segments
        if _agree(last, orbit, leap_seconds) and _continues(runs[-1][-1], first):
            runs[-1].append(first)
        else:
            runs.append([first])
        runs += [[segment] for segment in others]
        last = max(last, orbit, key=lambda each: each.span[1])
    parts, dropped = zip(*(screened(_merged(run)) for run in runs), strict=True)
    source, segments = joint_source([orbit.source for orbit in orbits]), [each for part in parts for each in part]
    name = source.get("file", "the table of states")
    if not segments:
        raise InputError(f"{name}: no three states in a row lie on an orbit; check the times, the units and the frame")
    if len(times := np.sort(np.concatenate(dropped))):
        warn(f"{name}: passed over {_count(times, 'state', leap_seconds)} off the track of the neighbouring states")
    for text in itertools.islice(filter(None, map(complaint, segments)), 1):
        warn(f"{name}: {text}")
    files = [(orbit.span, orbit.source) for orbit in orbits] if len(orbits) > 1 else []
    return SampledOrbit(segments, source, _satellite(orbits), files)


def _agree(earlier: SampledOrbit, later: SampledOrbit, leap_seconds: LeapSeconds) -> bool:
    """Whether two files agree where they overlap, with a warning if they do not."""
    times = np.concatenate([segment.times for segment in later.segments])
    times = times[times <= earlier.span[1]]
    rotation = EarthRotation(times[:: len(times) // 200 + 1], packaged_earth_orientation())
    apart = (earlier.states(rotation).position - later.states(rotation).position).norm() if len(times) else times
    if (most := np.nanmax(apart, initial=0.0)) > SAME_POSITION:
        first, second = (orbit.source.get("file", "a table of states") for orbit in (earlier, later))
        when = format_span(times[[0, -1]], leap_seconds)
        warn(f"{first} and {second} differ by up to {most:,.0f} m from {when}, where {second} is used")
    return bool(most <= SAME_POSITION)


def _continues(earlier: Segment, later: Segment) -> bool:
    """Whether two segments can be interpolated as one, which also covers the time between them."""
    alike = earlier.frame == later.frame and (earlier.velocities is None) == (later.velocities is None)
    whole = earlier.span[1] >= min(earlier.times[-1], later.span[0]) and later.span[0] <= max(
        later.times[0], earlier.span[1]
    )
    return alike and whole and earlier.span[0] < later.span[0] and earlier.span[1] < later.span[1]


def _merged(run: Sequence[Segment]) -> Segment:
    """One segment, in which each of a run holds from the start of its span."""
    if len(run) == 1:
        return run[0]
    edges = [-np.inf, *(segment.span[0] for segment in run[1:]), np.inf]
    used = [(each.times >= start) & (each.times < end) for each, start, end in zip(run, edges, edges[1:], strict=False)]
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(segment, name)[rows] for segment, rows in zip(run, used, strict=True)])
        for name in ("times", "positions", "velocities")
        if getattr(run[0], name) is not None
    }
    return replace(run[0], span=(run[0].span[0], run[-1].span[1]), **columns)
