"""One segment of a CCSDS navigation message, whichever notation it came in."""

import re
from array import array
from collections.abc import Collection, MutableSequence, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import SCALES, format_span, to_tai
from gpugeo.errors import InputError, unknown
from gpugeo.formats.text.cells import Cells, parts_of
from gpugeo.formats.text.columns import Columns, ordered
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
    lines: MutableSequence[int] = field(default_factory=lambda: array("i"))
    rows: Cells = field(default_factory=Cells)
    named: dict[str, Cells] = field(default_factory=dict)

    def error(self, cause: str) -> InputError:
        return self.file.error(cause, self.line)

    def set(self, key: str, value: str, line: int) -> None:
        key = key.replace("USABLE", "USEABLE")
        if key not in _OPTIONAL and re.match(r"US(?!ER_)[EA]|REF_FRAME_EP", key):
            raise self.file.error(unknown("keyword", key, _OPTIONAL), line)
        if key.startswith("USER_DEFINED"):
            return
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
        self, names: Sequence[str], widths: Collection[int], leap_seconds: LeapSeconds, tolerance: Any = 0.0
    ) -> tuple[Columns, Floats, Floats]:
        """The records in order of time: their cells, times, and rows of the named numbers.

        In KVN a record is a time and as many numbers as one of `widths`, the named ones first. For `tolerance`, see
        `in_time_order`. The records are used up, to free their memory.
        """
        columns = Columns(self.file, self.lines, self._split(names, widths) if self.rows else self._pick(names))
        times = columns.dates("EPOCH", leap_seconds, self.scale)
        values = np.empty((len(times), len(names)))
        for place, name in enumerate(names):
            values[:, place] = columns.numbers(name, missing=True)
        columns = Columns(self.file, self.lines, {})
        return ordered(columns, times, values, tolerance)

    def span(self, times: Floats, leap_seconds: LeapSeconds) -> tuple[float, float]:
        """The first and last time at which the samples may be used."""
        first, last = (self.time(key, leap_seconds) for key in _USEABLE)
        span = times[0] if first is None else max(first, times[0]), times[-1] if last is None else min(last, times[-1])
        if span[0] > span[1]:
            raise self.error(
                f"the useable times leave none of the records, from {format_span(times[[0, -1]], leap_seconds)}"
            )
        return float(span[0]), float(span[1])

    def _pick(self, names: Sequence[str]) -> dict[str, Cells]:
        cells = {name: self.named.get(name) or Cells([""] * len(self.lines)) for name in ("EPOCH", *names)}
        for name, column in cells.items():
            if "" in column:
                raise self.file.error(f"the record has no {name}", self.lines[column.index("")])
        self.named = {}
        return cells

    def _split(self, names: Sequence[str], widths: Collection[int]) -> dict[str, Cells]:
        cells = {name: Cells() for name in ("EPOCH", *names)}
        spaced = re.match(r"\S+\s+\d\d:", self.rows[0])  # a space between the date and the time
        for lines, rows in parts_of(self.rows):
            records = [("T".join(row.split(None, 1)) if spaced else row).split() for row in rows]
            for at in (at for at, words in enumerate(records) if len(words) - 1 not in widths):
                wanted = f"a time and {' or '.join(map(str, widths))} numbers"
                raise self.file.error(f"expected {wanted}, not {quoted(rows[at])}", self.lines[lines.start + at])
            for column, words in zip(cells.values(), zip(*records, strict=False), strict=False):
                column.extend(words)
        self.rows = Cells()
        return cells
