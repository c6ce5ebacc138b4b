"""The names of a campaign's files."""

from __future__ import annotations

import datetime
import os
import re
import string
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from gpugeo.errors import InputError, check_choice
from gpugeo.formats.hdf5.flat import SATPY_NAME, name_part

_TIME_FORMAT = "%Y%m%dT%H%M%S"
_DEFAULTS = {"flat": SATPY_NAME, "product": "{input}{suffix}"}
_SUFFIXES = {"groups": ".h5", "flat": ".nc", "product": ""}
_LONGEST_TEMPLATE, _LONGEST_PART = 1024, 255


def is_inside(name: str) -> bool:
    """Whether a name leads to a file under the output folder that is not hidden."""
    return name.isprintable() and "\\" not in name and all(part[:1] not in ("", ".") for part in name.split("/"))


def _fields(text: str) -> list[str]:
    """The fields of a template. Their widths are checked before anything is formatted, which would take the memory."""
    if len(text) > _LONGEST_TEMPLATE:
        raise InputError(f"the template has {len(text):,} characters; the limit is {_LONGEST_TEMPLATE:,}")
    try:
        fields = [(field, form or "") for _, field, form, _ in string.Formatter().parse(text) if field is not None]
    except ValueError as error:
        raise InputError(f"{text!r} is not a template: {error}") from None
    for field, form in fields:
        widths = re.findall(r"%[-_^#+]*(\d+)" if field in ("start", "end") else r"(\d+)", form)
        if "{" in form or any(int(width) > _LONGEST_PART for width in widths):
            raise InputError(f"{text!r}: the width of {{{field}}} must be a number up to the limit of {_LONGEST_PART}")
    return [field for field, _ in fields]


@dataclass(frozen=True)
class Template:
    """A format string that gives a file's path under the output folder."""

    text: str
    flat: bool
    has_orbit: bool

    @staticmethod
    def checked(text: str | None, layout: str, *, has_input: bool) -> Template:
        """The template for the key `name`, or the default one."""
        flat, suffix = layout == "flat", _SUFFIXES[layout]
        if text is None:
            text = _DEFAULTS.get(layout) or ("{input}.geo.h5" if has_input else "{instrument}_{start}.h5")
        known = ["instrument", "platform", "start", "end", "orbit", *(["input", "suffix"] if has_input else ["number"])]
        fields = _fields(text)
        for field in fields:
            check_choice("field", field, known + ["swath"] * flat)
        if flat and "swath" not in fields:
            raise InputError("the flat layout has a file a swath, so the name needs {swath}")
        if not text.endswith(suffix):
            raise InputError(f"{text!r} must end in {suffix}")
        for time in ("start", "end"):
            text = text.replace(f"{{{time}}}", f"{{{time}:{_TIME_FORMAT}}}")
        template, now = Template(text, flat, "orbit" in fields), datetime.datetime(2000, 1, 1)
        sample = {"start": now, "end": now, "input": "input", "suffix": ".nc", "number": 0, "orbit": 0}
        (name,) = template.names(["S1"], "instrument", "platform", **sample)
        if max(len(os.fsencode(part)) for part in name.split("/")) > _LONGEST_PART:
            raise InputError(
                f"{name!r:.60}... is too long: a file or folder may have {_LONGEST_PART} bytes in its name"
            )
        return template

    def names(self, swaths: Iterable[str], instrument: str, platform: str, **fields: Any) -> tuple[str, ...]:
        """The files of a granule: one, or in the flat layout one for each swath."""
        fields |= {"instrument": name_part(instrument), "platform": name_part(platform)}
        try:
            names = tuple(
                self.text.format(swath=name_part(swath), **fields) for swath in (swaths if self.flat else "-")
            )
        except (ValueError, LookupError, AttributeError, TypeError) as error:
            raise InputError(f"{self.text!r} is not a template: {error}") from None
        if not is_inside(names[0]):
            raise InputError(
                f"{names[0]!r} must be a path under the output folder, with no part that starts with a dot"
            )
        return names
