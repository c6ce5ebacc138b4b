"""One segment of a CCSDS navigation message, whichever notation it came in."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import SCALES, format_span, to_tai
from gpugeo.errors import InputError, unknown
from gpugeo.formats.text.columns import Columns, in_time_order
from gpugeo.geometry.arrays import Floats
from gpugeo.text_file import TextFile, quoted

_SCALE_NAMES = {"TDT": "TT", "GPST": "GPS"}
_USEABLE = ("USEABLE_START_TIME", "USEABLE_STOP_TIME")
#: The keywords that may be left out, so that a misspelt one would otherwise go unnoticed.
_OPTIONAL = (*_USEABLE, "REF_FRAME_EPOCH")


@dataclass
class Block:
    """One segment of a message: its keywords in upper case, and its records with the line of each.

    In KVN the records are `rows` of text. In XML they are `named` columns, and `rows` stays empty.
    """

    file: TextFile
    line: int
    version: str
    keys: dict[str, str] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)
    named: dict[str, list[str]] = field(default_factory=dict)

    def error(self, cause: str) -> InputError:
        return self.file.error(cause, self.line)

    def set(self, key: str, value: str, line: int) -> None:
        key = key.replace("USABLE", "USEABLE")
        if key not in _OPTIONAL and re.match(r"US[EA]|REF_FRAME_EP", key):
            raise self.file.error(unknown("keyword", key, _OPTIONAL), line)
        if value and self.keys.setdefault(key, value) != value:
            raise self.file.error(f"{quoted(key)} is given twice in one segment", line)

    def word(self, key: str, default: str | None = None) -> str:
        """A keyword's value in upper case."""
        if key not in self.keys and default is None:
            raise self.error(f"the segment has no {key}")
        return " ".join(self.keys.get(key, default or "").upper().split())

    def choice(self, key: str, known: Collection[str], default: str | None = None) -> str:
        if self.word(key, default) not in known:
            raise self.error(
                f"{key} {quoted(self.word(key, default))} is not supported; it must be one of {', '.join(known)}"
            )
        return self.word(key, default)

    def require_earth(self, default: str | None = None) -> None:
        if self.word("CENTER_NAME", default) not in ("EARTH", "399"):
            raise self.error(
                f"CENTER_NAME is {quoted(self.word('CENTER_NAME'))}: only orbits about the Earth can be used"
            )

    @property
    def scale(self) -> str:
        return _SCALE_NAMES.get(self.word("TIME_SYSTEM")) or self.choice("TIME_SYSTEM", SCALES)

    @property
    def degree(self) -> int | None:
        """The degree of interpolation that the segment asks for."""
        text = self.word("INTERPOLATION_DEGREE", "")
        if text and not re.fullmatch(r"\+?[0-9]{1,3}", text):
            raise self.error(f"INTERPOLATION_DEGREE must be a whole number, not {quoted(text)}")
        return int(text) if text else None

    def time(self, key: str, leap_seconds: LeapSeconds) -> float | None:
        scale = self.scale
        try:
            return to_tai(self.keys[key], leap_seconds, scale) if key in self.keys else None
        except InputError as error:
            raise self.error(f"{key}: {error}") from None

    def samples(
        self, names: Sequence[str], widths: Collection[int], leap_seconds: LeapSeconds
    ) -> tuple[Columns, Floats, Floats]:
        """The records in order of time: their cells, times, and rows of the named numbers.

        In KVN a record is a time and as many numbers as one of `widths`, the named ones first.
        """
        columns = Columns(self.file, self.lines, self._split(names, widths) if self.rows else self._pick(names))
        times = columns.dates("EPOCH", leap_seconds, self.scale)
        values = np.stack([columns.numbers(name, missing=True) for name in names], axis=1)
        order = in_time_order(columns, times, values)
        return Columns(self.file, np.array(self.lines)[order].tolist(), {}), times[order], values[order]

    def span(self, times: Floats, leap_seconds: LeapSeconds) -> tuple[float, float]:
        """The first and last time at which the samples may be used."""
        first, last = (self.time(key, leap_seconds) for key in _USEABLE)
        span = times[0] if first is None else max(first, times[0]), times[-1] if last is None else min(last, times[-1])
        if span[0] > span[1]:
            raise self.error(
                f"the useable times leave none of the records, from {format_span(times[[0, -1]], leap_seconds)}"
            )
        return float(span[0]), float(span[1])

    def _pick(self, names: Sequence[str]) -> dict[str, list[str]]:
        cells = {name: self.named.get(name, [""] * len(self.lines)) for name in ("EPOCH", *names)}
        for name, column in cells.items():
            if "" in column:
                raise self.file.error(f"the record has no {name}", self.lines[column.index("")])
        return cells

    def _split(self, names: Sequence[str], widths: Collection[int]) -> dict[str, list[str]]:
        rows = self.rows
        if re.match(r"\S+\s+\d\d:", rows[0]):  # a space between the date and the time
            rows = ["T".join(row.split(None, 1)) for row in rows]
        counts = [len(row.split()) - 1 for row in rows]
        if not set(counts) <= set(widths):
            at = next(at for at, count in enumerate(counts) if count not in widths)
            wanted = " or ".join(map(str, widths))
            raise self.file.error(f"expected a time and {wanted} numbers, not {quoted(rows[at])}", self.lines[at])
        width = counts[0] + 1
        if len(set(counts)) > 1:
            width = len(names) + 1
            rows = [" ".join(row.split()[:width]) for row in rows]
        words = " ".join(rows).split()
        return {name: words[place::width] for place, name in enumerate(("EPOCH", *names))}
