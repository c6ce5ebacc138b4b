"""Archives of two-line element sets, with or without a line of name before each."""

import re

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.dates import calendar_days
from gpugeo.astro.leap_seconds import DAY, LeapSeconds
from gpugeo.formats.orbit.join import warn
from gpugeo.formats.text.satellites import catalogue_number, choose_satellite
from gpugeo.spacecraft.orbit.base import Satellite
from gpugeo.spacecraft.orbit.elements import ElementOrbit
from gpugeo.text_file import TextFile, quoted

_LENGTH = 69
_ANGLE, _EXPONENTIAL = r" +0{1,3}\.0{4}| 000\.0000", r" [-+ ] *0+[-+ 0]0| +"
# The fields that SGP4 reads, each with the space before it: first and last column, and its form with 0 for any digit.
# The checksum cannot see a letter in place of a zero, nor a field that has slipped.
_FIELDS = (
    {
        "epoch": (18, 32, r" [0 ]0 *0+\.0{8}"),
        "derivative of the mean motion": (33, 43, r" [-+ 0]\.0{8}"),
        "second derivative of the mean motion": (44, 52, _EXPONENTIAL),
        "drag term": (53, 61, _EXPONENTIAL),
    },
    {
        "inclination": (8, 16, _ANGLE),
        "ascending node": (17, 25, _ANGLE),
        "eccentricity": (26, 33, r" +0+"),
        "argument of perigee": (34, 42, _ANGLE),
        "mean anomaly": (43, 51, _ANGLE),
        "mean motion": (52, 63, r" [ 0]0\.0{8}"),
    },
)
_WORTH = np.array([int(c) if c in "0123456789" else c == "-" for c in map(chr, range(256))], np.uint8)


def read_tle(file: TextFile, satellite: str | int | None, leap_seconds: LeapSeconds) -> ElementOrbit:
    """The element sets of one satellite. Only its lines must be sound, and a wrong checksum costs only its set."""
    numbers, lines = file.content()
    kinds = np.array([line[0] if line[1:2] == " " and len(line) > 30 else "" for line in lines] + [""])
    firsts = np.flatnonzero(kinds == "1")
    _require_pairs(file, numbers, kinds)
    fields = [_number(file, numbers, lines, at) for at in firsts.tolist()]
    keys = {field: catalogue_number(field) for field in dict.fromkeys(fields)}
    names: dict[str, set[str]] = {key: set() for key in keys.values()}
    for named in np.flatnonzero((firsts > 0) & (kinds[firsts - 1] == "")).tolist():
        names[keys[fields[named]]].add(lines[firsts[named] - 1].removeprefix("0 ").strip())
    if not names:
        raise file.error("has no element set")
    chosen = choose_satellite(file, names, satellite)
    file.warn_of_code_page(names[chosen])
    rows = firsts[[keys[field] == chosen for field in fields]] + np.array([[0], [1]])

    places, own = np.array(numbers)[rows], [lines[at] for at in rows.ravel().tolist()]
    characters = _characters(file, places.ravel(), own).reshape(2, -1, _LENGTH)
    sound = _with_right_checksums(file, places, characters)
    places, characters = places[:, sound], characters[:, sound]
    for which in (0, 1):
        _require_layout(file, places[which], characters[which], which)
    sets = list(zip(*characters.view(f"S{_LENGTH}")[..., 0].astype(str).tolist(), strict=True))
    epochs, identity = _epochs(file, places[0], characters[0], leap_seconds), Satellite.of([chosen, *names[chosen]])
    return ElementOrbit(epochs, sets, _orbit_numbers(epochs, *characters), file.describe(), identity)


def _require_pairs(file: TextFile, numbers: list[int], kinds: NDArray[np.str_]) -> None:
    before, after = np.roll(kinds, 1), np.roll(kinds, -1)
    for at in np.flatnonzero(((kinds == "1") & (after != "2")) | ((kinds == "2") & (before != "1")))[:1]:
        raise file.error(f"line {kinds[at]} of an element set, whose other line is missing or cut short", numbers[at])


def _number(file: TextFile, numbers: list[int], lines: list[str], at: int) -> str:
    """The satellite of the set that starts at a line. If its lines differ, it is that of the only sound one."""
    one, two = lines[at][2:7], lines[at + 1][2:7]
    if one == two or catalogue_number(one) == catalogue_number(two):
        return one
    characters = _characters(file, np.array(numbers[at : at + 2]), lines[at : at + 2])
    first, second = _checksums(characters) == characters[:, -1]
    if first == second:
        raise file.error(f"is of satellite {quoted(two)}, but the line before is of {quoted(one)}", numbers[at + 1])
    return one if first else two


def _characters(file: TextFile, places: NDArray[np.int_], lines: list[str]) -> NDArray[np.uint8]:
    """A row for each line, with a space in place of a missing checksum."""
    if set(map(len, lines)) != {_LENGTH} or not "".join(lines).isascii():
        for place, line in zip(places, lines, strict=True):
            if len(line) < _LENGTH - 1 or line[_LENGTH : _LENGTH + 1].strip():
                raise file.error(
                    f"has {len(line)} characters, not {_LENGTH}: it is cut short or its spaces have changed", place
                )
            if not line[:_LENGTH].isascii():
                raise file.error(f"has the character {next(c for c in line if not c.isascii())!r}", place)
        lines = [line[:_LENGTH].ljust(_LENGTH) for line in lines]
    return np.frombuffer("".join(lines).encode(), np.uint8).reshape(-1, _LENGTH)


def _checksums(characters: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return _WORTH[characters[..., :-1]].sum(axis=-1) % 10 + ord("0")


def _with_right_checksums(file: TextFile, places: NDArray[np.int_], characters: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Which sets may be used, given their first and their second lines."""
    stated, sums = characters[..., -1], _checksums(characters)
    missing = stated == ord(" ")
    wrong = (stated != sums) & ~missing
    sound = ~wrong.any(axis=0)
    if not sound.all():
        at = np.unravel_index(np.where(wrong, places, places.max() + 1).argmin(), wrong.shape)
        error = file.error(f"the checksum is {chr(stated[at])!r} but the line sums to {chr(sums[at])}", places[at])
        if not sound.any():
            raise error
        warn(f"{error}; passed over {np.count_nonzero(~sound):,} element set(s) with a wrong checksum")
    if count := np.count_nonzero(missing.any(axis=0) & sound):
        warn(str(file.error(f"has no checksum; used {count:,} element set(s) without one", places[missing].min())))
    return sound


def _require_layout(file: TextFile, places: NDArray[np.int_], characters: NDArray[np.uint8], which: int) -> None:
    """Check the fields of all first lines, or of all second lines."""
    layouts = np.where(characters - np.uint8(ord("0")) < 10, np.uint8(ord("0")), characters).view(f"S{_LENGTH}")[:, 0]
    examples = dict(zip(layouts[::-1].tolist(), range(len(layouts) - 1, -1, -1), strict=True))
    for at in sorted(examples.values()):
        for name, (first, last, form) in _FIELDS[which].items():
            if not re.fullmatch(form, layouts[at][first - 1 : last].decode()):
                held = characters[at, first:last].tobytes().decode()
                raise file.error(f"columns {first + 1} to {last} hold {held!r}, which is no {name}", places[at])
    for at in np.flatnonzero((characters[:, 62] == ord("4")) & (which == 0))[:1]:
        raise file.error("these elements are for SGP4-XP (ephemeris type 4), which SGP4 cannot propagate", places[at])


def _digits(characters: NDArray[np.uint8], first: int, last: int) -> NDArray[np.int_]:
    return _WORTH[characters[:, first:last]] @ 10 ** np.arange(last - first - 1, -1, -1)


def _epochs(
    file: TextFile, places: NDArray[np.int_], characters: NDArray[np.uint8], leap_seconds: LeapSeconds
) -> NDArray[np.float64]:
    year, day, fraction = (_digits(characters, *columns) for columns in ((18, 20), (20, 23), (24, 32)))
    for at in np.flatnonzero(day > 366)[:1]:
        raise file.error(f"the epoch is on day {day[at]} of a year", places[at])
    return leap_seconds.to_tai(_days(year, day), fraction.astype(float) * (DAY / 1e8))


def _days(year: NDArray[np.int_], day: NDArray[np.int_] | int) -> NDArray[np.float64]:
    return calendar_days(year + np.where(year < 57, 2000, 1900), 1, day)


def _orbit_numbers(epochs: NDArray[np.float64], one: NDArray[np.uint8], two: NDArray[np.uint8]) -> NDArray[np.float64]:
    """The five digits of each set, with the hundred thousands that its year of launch bears out. NaN for zero."""
    stated, motion = _digits(two, 63, 68), _digits(two, 52, 54) + _digits(two, 55, 63) / 1e8
    expected = (epochs / DAY - _days(_digits(one, 9, 11), 183)) * motion
    whole = stated + 100_000 * np.maximum(np.round((expected - stated) / 100_000), 0)
    numbers = np.where(np.abs(whole - expected) < 183 * motion + 0.03 * expected, whole, stated)
    return np.where(numbers > 0, numbers, np.nan)
