"""Archives of two-line element sets, with or without a line of name before each."""

import re

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.dates import calendar_days
from gpugeo.astro.leap_seconds import DAY, LeapSeconds
from gpugeo.formats.text.satellites import catalogue_number, choose_satellite
from gpugeo.spacecraft.elements import ElementOrbit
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
    """The element sets of one satellite. Only its lines must be sound."""
    numbers, lines = file.content()
    kinds = np.array([line[0] if line[1:2] == " " and len(line) > 30 else "" for line in lines] + [""])
    firsts = np.flatnonzero(kinds == "1")
    _require_pairs(file, numbers, lines, kinds)
    fields = [lines[at][2:7] for at in firsts.tolist()]
    keys = {field: catalogue_number(field) for field in dict.fromkeys(fields)}
    names: dict[str, set[str]] = {key: set() for key in keys.values()}
    for at in firsts[(firsts > 0) & (kinds[firsts - 1] == "")].tolist():
        names[keys[lines[at][2:7]]].add(lines[at - 1].removeprefix("0 ").strip())
    if not names:
        raise file.error("has no element set")
    chosen = choose_satellite(file, names, satellite)
    firsts = firsts[[keys[field] == chosen for field in fields]]

    places = np.array(numbers)[firsts + np.array([[0], [1]])]
    first, second = ([lines[at] for at in (firsts + which).tolist()] for which in (0, 1))
    characters = _checked(file, places[0], first, 0)
    _checked(file, places[1], second, 1)
    sets = [(one[:_LENGTH], two[:_LENGTH]) for one, two in zip(first, second, strict=True)]
    return ElementOrbit.from_archive(_epochs(file, places[0], characters, leap_seconds), sets, file.describe())


def _require_pairs(file: TextFile, numbers: list[int], lines: list[str], kinds: NDArray[np.str_]) -> None:
    before, after = np.roll(kinds, 1), np.roll(kinds, -1)
    for at in np.flatnonzero(((kinds == "1") & (after != "2")) | ((kinds == "2") & (before != "1")))[:1]:
        raise file.error(f"line {kinds[at]} of an element set, whose other line is missing or cut short", numbers[at])
    for at in np.flatnonzero(kinds == "2").tolist():
        one, two = lines[at - 1][2:7], lines[at][2:7]
        if one != two and catalogue_number(one) != catalogue_number(two):
            raise file.error(f"is of satellite {quoted(two)}, but the line before is of {quoted(one)}", numbers[at])


def _checked(file: TextFile, places: NDArray[np.int_], lines: list[str], which: int) -> NDArray[np.uint8]:
    """The characters of all first or all second lines, once their length, checksum and layout are right."""
    if set(map(len, lines)) != {_LENGTH} or not "".join(lines).isascii():
        for place, line in zip(places, lines, strict=True):
            if len(line) < _LENGTH or line[_LENGTH : _LENGTH + 1].strip():
                raise file.error(
                    f"has {len(line)} characters, not {_LENGTH}: it is cut short or its spaces have changed", place
                )
            if not line[:_LENGTH].isascii():
                raise file.error(f"has the character {next(c for c in line if not c.isascii())!r}", place)
        lines = [line[:_LENGTH] for line in lines]
    characters = np.frombuffer("".join(lines).encode(), np.uint8).reshape(-1, _LENGTH)
    sums = _WORTH[characters[:, :-1]].sum(axis=1) % 10
    for at in np.flatnonzero(sums + ord("0") != characters[:, -1])[:1]:
        raise file.error(f"the checksum is {lines[at][-1]!r} but the line sums to {sums[at]}", places[at])
    layouts = np.where(characters - np.uint8(ord("0")) < 10, np.uint8(ord("0")), characters).view(f"S{_LENGTH}")[:, 0]
    examples = dict(zip(layouts[::-1].tolist(), range(len(lines) - 1, -1, -1), strict=True))
    for at in sorted(examples.values()):
        for name, (first, last, form) in _FIELDS[which].items():
            if not re.fullmatch(form, layouts[at][first - 1 : last].decode()):
                raise file.error(
                    f"columns {first + 1} to {last} hold {lines[at][first:last]!r}, which is no {name}", places[at]
                )
    for at in np.flatnonzero((characters[:, 62] == ord("4")) & (which == 0))[:1]:
        raise file.error("these elements are for SGP4-XP (ephemeris type 4), which SGP4 cannot propagate", places[at])
    return characters


def _epochs(
    file: TextFile, places: NDArray[np.int_], characters: NDArray[np.uint8], leap_seconds: LeapSeconds
) -> NDArray[np.float64]:
    year, day, fraction = (
        _WORTH[characters[:, first:last]] @ 10 ** np.arange(last - first - 1, -1, -1)
        for first, last in ((18, 20), (20, 23), (24, 32))
    )
    for at in np.flatnonzero(day > 366)[:1]:
        raise file.error(f"the epoch is on day {day[at]} of a year", places[at])
    return leap_seconds.to_tai(calendar_days(year + np.where(year < 57, 2000, 1900), 1, day), fraction * (DAY / 1e8))
