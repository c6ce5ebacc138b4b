"""Several attitude files as one. Where they overlap the later one holds, with a warning unless they agree."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import TIME_TOLERANCE, format_utc
from gpugeo.errors import GeolocationWarning, InputError
from gpugeo.formats.attitude.samples import AGREEMENT, in_sequence
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.trig import wrapped
from gpugeo.spacecraft.attitude.base import Attitude, AttitudeTable
from gpugeo.spacecraft.attitude.quaternions import QuaternionAttitude, QuaternionSegment
from gpugeo.spacecraft.gaps import GAP
from gpugeo.spacecraft.orbit.base import joint_source

#: Two files that differ by so many degrees at a time: the degrees, the time, and their names.
_Difference = tuple[float, float, str, str]


def join_attitudes(parts: Sequence[Attitude], leap_seconds: LeapSeconds) -> Attitude:
    """Join tables of angles, or else quaternions against one frame."""
    tables = [part for part in parts if isinstance(part, AttitudeTable)]
    messages = [part for part in parts if isinstance(part, QuaternionAttitude)]
    if len(parts) == 1:
        return parts[0]
    joined: Attitude
    if len(tables) == len(parts):
        joined, differences = _join_tables(tables)
    elif len(messages) == len(parts) and len({(each.frame, each.source.get("body")) for each in messages}) == 1:
        joined, differences = _join_messages(messages)
    else:
        raise InputError(
            "attitudes can be joined only if all are tables of angles, or all relate the same two frames: "
            + ", ".join(map(repr, parts[:4]))
        )
    if differences and max(differences)[0] > AGREEMENT:
        degrees, time, earlier, later = max(differences)
        warnings.warn(
            f"{earlier} and {later} overlap, and their attitudes differ by up to {degrees:.3g} degrees"
            f" (at {format_utc(time, leap_seconds, 3)}): the one that is given last holds",
            GeolocationWarning,
            stacklevel=3,
        )
    return joined


def _overlapping(spans: list[tuple[float, float]]) -> Iterator[tuple[int, int]]:
    """Each pair of places, the lower one first, whose spans overlap."""
    firsts, lasts = np.transpose(spans)
    for later, (first, last) in enumerate(spans):
        for earlier in np.flatnonzero((firsts[:later] <= last) & (lasts[:later] >= first)):
            yield int(earlier), later


def _beside(times: Floats, values: Floats, at: Floats) -> tuple[Floats, Floats, Floats]:
    """The values before and after each of the times `at`, and how far it is from the one to the other."""
    index = np.searchsorted(times[1:-1], at, side="right")
    return values[index], values[index + 1], ((at - times[index]) / (times[index + 1] - times[index]))[:, None]


def _worst(degrees: Floats, times: Floats, *names: str) -> list[_Difference]:
    at = np.argmax(np.nan_to_num(degrees)) if len(degrees) else None
    return [] if at is None else [(float(np.nan_to_num(degrees[at])), float(times[at]), names[0], names[1])]


def _join_tables(tables: list[AttitudeTable]) -> tuple[AttitudeTable, list[_Difference]]:
    sequence, differences = tables[0].sequence, []
    angles = [
        each.angles if each.sequence == sequence else in_sequence(each.angles, each.sequence, sequence)
        for each in tables
    ]
    kept = [np.ones(len(each.times), bool) for each in tables]
    for earlier, later in _overlapping([(each.times[0], each.times[-1]) for each in tables]):
        old, new = tables[earlier], tables[later]
        shared = old.covers(new.times)
        before, after, part = _beside(old.times, angles[earlier], new.times[shared])
        apart = np.linalg.norm(wrapped(before + wrapped(after - before) * part - angles[later][shared]), axis=1)
        differences += _worst(apart, new.times[shared], old.source["file"], new.source["file"])
        kept[later] &= ~(shared & np.isnan(angles[later]).any(axis=1))
        kept[earlier] &= ~new.covers(old.times)
    times = np.concatenate([each.times[rows] for each, rows in zip(tables, kept, strict=True)])
    values = np.concatenate([each[rows] for each, rows in zip(angles, kept, strict=True)])
    order = np.argsort(times, kind="stable")
    order = order[np.diff(times[order], append=np.inf) > TIME_TOLERANCE]
    source = joint_source([each.source for each in tables])
    return AttitudeTable(times[order], values[order], source, sequence=sequence), differences


def _join_messages(messages: list[QuaternionAttitude]) -> tuple[QuaternionAttitude, list[_Difference]]:
    owned = [(number, segment) for number, each in enumerate(messages) for segment in each.segments]
    differences = []
    for earlier, later in _overlapping([segment.span for _, segment in owned]):
        (first, old), (second, new) = owned[earlier], owned[later]
        if first != second:
            shared = (new.times >= max(old.span[0], new.span[0])) & (new.times <= min(old.span[1], new.span[1]))
            before, after, part = _beside(old.times, old.quaternions, new.times[shared])
            between = before + (_facing(after, before) - before) * part
            between /= np.linalg.norm(between, axis=1, keepdims=True)
            chords = np.linalg.norm(_facing(new.quaternions[shared], between) - between, axis=1)
            names = (messages[number].source["file"] for number in (first, second))
            differences += _worst(np.degrees(4 * np.arcsin(chords / 2)), new.times[shared], *names)
    by_time = sorted(owned, key=lambda each: each[1].span)
    seams = [seam for (a, old), (b, new) in pairwise(by_time) if a != b and (seam := _seam(old, new))]
    source = messages[0].source | joint_source([each.source for each in messages])
    return QuaternionAttitude([*seams, *(each for _, each in owned)], messages[0].frame, source), differences


def _facing(quaternions: Floats, others: Floats) -> Floats:
    """The same turns, each with the sign that is nearer to the other."""
    return quaternions * np.where((quaternions * others).sum(axis=1, keepdims=True) < 0, -1, 1)


def _seam(old: QuaternionSegment, new: QuaternionSegment) -> QuaternionSegment | None:
    """The step from the end of one file to the start of the next, if it is an ordinary one."""
    times = np.concatenate([old.times[-2:], new.times[:2]])
    before, step, after = np.diff(times)
    if (old.span[1], new.span[0]) != (times[1], times[2]) or not 0 < step <= GAP * max(before, after):
        return None
    quaternions = np.concatenate([old.quaternions[-2:], new.quaternions[:2]])
    return QuaternionSegment(times, quaternions, (times[1], times[2]), old.smooth and new.smooth)
