"""Dates as users spell them, read many at a time.

Texts that differ only in their digits share a layout. Each layout is matched once, and the digits of all its texts are
then read as arrays.
"""

import datetime
import functools
import re
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

EPOCH = datetime.date(2000, 1, 1)
MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905


class Fault(IntEnum):
    """Why a text is not a time."""

    UNKNOWN_FORM = 1
    NUMBER = 2
    NO_SUCH_DAY = 3
    NO_SUCH_TIME = 4
    AMBIGUOUS = 5
    NO_LEAP_SECOND = 6
    BEFORE_LEAP_SECONDS = 7


FAULT_WORDS = {
    Fault.UNKNOWN_FORM: "is not a time like 2024-06-18T00:00:00Z",
    Fault.NUMBER: "is a number with no stated epoch (see --time-units), not a time like 2024-06-18T00:00:00Z",
    Fault.NO_SUCH_DAY: "is not a time: the calendar has no such day",
    Fault.NO_SUCH_TIME: "is not a time: the hour, minute, second or zone is out of range",
    Fault.AMBIGUOUS: "is ambiguous: either the day or the month could come first; write it like 2024-06-18",
    Fault.NO_LEAP_SECOND: "is not a time: {scale} has no leap second there",
    Fault.BEFORE_LEAP_SECONDS: "is before the table of leap seconds begins (UTC has had them since 1972)",
}


class Dates(NamedTuple):
    """Days since 2000-01-01 and seconds of the day, with any zone taken off; and a `Fault`, or 0."""

    day: NDArray[np.float64]
    seconds: NDArray[np.float64]
    fault: NDArray[np.int8]

    def part(self, rows: slice) -> "Dates":
        """A view of some of them."""
        return Dates(self.day[rows], self.seconds[rows], self.fault[rows])


_LONGEST, _PART = 64, 1 << 14
_DAYS = (
    r"(?P<year>\d{4})[-/. ](?P<month>\d\d?)[-/. ](?P<day>\d\d?)",
    r"(?P<year>\d{4})[-/:](?P<ordinal>\d{3})",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=[t _]\d)",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
    r"(?P<first>\d\d?)[-/](?P<other>\d\d?)[-/](?P<year>\d{4})",
    r"(?P<day>\d\d?)\.?[-/ ]?(?P<name>[a-z]{3,9})\.?[-/ ]?(?P<year>\d{4})",
    r"(?P<name>[a-z]{3,9})\.? +(?P<day>\d\d?),? +(?P<year>\d{4})",
    r"(?P<year>\d{4})[-/ ](?P<name>[a-z]{3,9})[-/ ]+(?P<day>\d\d?)",
)
_CLOCK = (
    r"(?:(?:[t_:]|,? +)(?P<hour>\d\d(?=\d\d)|\d\d?(?=:))(?P<colon>:?)(?P<minute>\d\d)"
    r"(?:(?P=colon)(?P<second>\d\d)(?:[.,](?P<fraction>\d{0,15})\d*)?)?(?: ?(?P<half>[ap])m)?"
    r" ?(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<zone_hours>\d\d)(?::?(?P<zone_minutes>\d\d))?)?| ?(?:z|utc))?"
)


def read_dates(texts: Sequence[str]) -> Dates:
    """Read ISO 8601, CCSDS A and B, and other spellings with a year of four digits.

    01/02/2024 is read only if others among the texts, such as 13/02/2024, show which number is the day.

    >>> read_dates(["2000-01-02T00:01:00Z", "2000-002T00:01:00", "2 Jan 2000 01:01 +01:00"])[:2]
    (array([1., 1., 1.]), array([60., 60., 60.]))
    """
    count = len(texts)
    dates = Dates(np.zeros(count), np.zeros(count), np.full(count, Fault.UNKNOWN_FORM, np.int8))
    parts = [slice(first, first + _PART) for first in range(0, count, _PART)]
    orders = {order for part in parts for order in _read(texts[part], dates.part(part), None)}
    for part in parts if len(orders) == 1 else ():
        if (dates.fault[part] == Fault.AMBIGUOUS).any():
            _read(texts[part], dates.part(part), *orders)
    return dates


def _read(texts: Sequence[str], dates: Dates, day_first: bool | None) -> set[bool]:
    """Fill in `dates`. Returns the values of `day_first` that some of the texts show."""
    shown = set()
    for rows, digits, layout in _by_layout(texts):
        if match := _match(layout):
            parts = _numbers(match, digits)
            for order, (day, month) in ((True, ("first", "other")), (False, ("other", "first"))):
                if day in parts and ((parts[day] > 12) & (parts[day] <= 31) & (parts[month] <= 12)).any():
                    shown.add(order)
            ambiguous = _name_day_and_month(parts, day_first)
            dates.day[rows], dates.seconds[rows], fault = _combine(match, parts)
            dates.fault[rows] = np.where(ambiguous, Fault.AMBIGUOUS, fault)
        elif re.fullmatch(r"\s*[-+]?(0+[.,]?0*|[.,]0+)(e[-+]?0+)?\s*", layout):
            dates.fault[rows] = Fault.NUMBER
    return shown


def _by_layout(texts: Sequence[str]) -> Iterator[tuple[Any, NDArray[np.uint8], str]]:
    """For each layout: which texts have it, their digits' values by column, and it with 0 for each digit."""
    if max(map(len, texts)) > _LONGEST or not "".join(texts).isascii():
        texts = [text if len(text) <= _LONGEST and text.isascii() else "" for text in map(_single_spaced, texts)]
    array = np.array(texts, dtype="S")
    characters = array.view(np.uint8).reshape(len(array), -1)
    digits = characters - np.uint8(ord("0"))
    layouts = np.where(digits < 10, np.uint8(ord("0")), characters).view(array.dtype)[:, 0]
    if (layouts == layouts[0]).all():
        yield slice(None), digits, layouts[0].decode().lower()
        return
    known: dict[bytes, int] = {}
    kinds = np.array([known.setdefault(layout, len(known)) for layout in layouts.tolist()])
    groups = np.split(np.argsort(kinds, kind="stable"), np.cumsum(np.bincount(kinds))[:-1])
    for layout, rows in zip(known, groups, strict=True):
        yield rows, digits[rows], layout.decode().lower()


def _single_spaced(text: str) -> str:
    return " ".join(text.split())


@functools.lru_cache(maxsize=256)
def _match(layout: str) -> re.Match[str] | None:
    return next(filter(None, (re.fullmatch(rf"\s*{day}{_CLOCK}\s*", layout) for day in _DAYS)), None)


def _numbers(match: re.Match[str], digits: NDArray[np.uint8]) -> dict[str, Any]:
    """The value of each group of digits, and the month if it is named."""
    parts: dict[str, Any] = {}
    for name, text in match.groupdict().items():
        if name == "name":
            parts["month"] = next((number for number, full in enumerate(MONTHS, 1) if full.startswith(text)), 0)
        elif text and text.isdigit():
            parts[name] = np.zeros(len(digits), np.int64)
            for column in range(*match.span(name)):
                parts[name] = parts[name] * 10 + digits[:, column]
    return parts


def _name_day_and_month(parts: dict[str, Any], day_first: bool | None) -> Any:
    """Settle which of two numbers is the day. Returns where that cannot be told."""
    if "first" not in parts:
        return False
    first, other = parts["first"], parts["other"]
    leads = first > 12 if day_first is None else day_first
    parts["day"], parts["month"] = np.where(leads, first, other), np.where(leads, other, first)
    return (day_first is None) & (first <= 12) & (other <= 12) & (first != other)


def calendar_days(year: Any, month: Any, day: Any = 1) -> Any:
    """Days since 2000-01-01 of whole years, months and days. A month or day past the last runs on into the next."""
    months = (np.asarray(year, np.int64) - 1970) * 12 + month - 1
    return (months.astype("datetime64[M]").astype("datetime64[D]") - np.datetime64(EPOCH)).astype(np.int64) + day - 1


def _combine(match: re.Match[str], parts: dict[str, Any]) -> tuple[Any, Any, Any]:
    year, month = parts["year"], parts.get("month", 1)
    months, day_number = (12, parts["ordinal"]) if "ordinal" in parts else (1, parts["day"])
    day = calendar_days(year, month, day_number)
    real_day = (month >= 1) & (month <= 12) & (day_number >= 1) & (day < calendar_days(year, month + months))

    names = ("hour", "minute", "second", "fraction", "zone_hours", "zone_minutes")
    hour, minute, second, fraction, zone_hours, zone_minutes = (parts.get(name, 0) for name in names)
    real_time = (hour <= (12 if match["half"] else 23)) & (minute < 60) & (zone_hours <= 14) & (zone_minutes < 60)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    zone = (zone_hours * 60 + zone_minutes) * (-1 if match["sign"] == "-" else 1)
    carry, minute = np.divmod(hour * 60 + minute - zone, 1440)
    real_time = real_time & (second < np.where(minute == 1439, 61, 60))
    seconds = minute * 60 + second + fraction / 10.0 ** len(match["fraction"] or "")
    return day + carry, seconds, np.where(real_day, np.where(real_time, 0, Fault.NO_SUCH_TIME), Fault.NO_SUCH_DAY)
