"""The names of a campaign's files."""

from __future__ import annotations

import datetime
import string
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from gpugeo.errors import InputError, check_choice
from gpugeo.formats.hdf5.flat import SATPY_NAME, name_part

_TIME_FORMAT = "%Y%m%dT%H%M%S"


def is_inside(name: str) -> bool:
    """Whether a name leads to a file under the output folder that is not hidden."""
    return name.isprintable() and "\\" not in name and all(part[:1] not in ("", ".") for part in name.split("/"))


@dataclass(frozen=True)
class Template:
    """A format string that gives a file's path under the output folder."""

    text: str
    flat: bool

    @staticmethod
    def checked(text: str | None, *, flat: bool, has_input: bool) -> Template:
        """The template for the key `name`, or the default one."""
        if text is None:
            text = SATPY_NAME if flat else "{input}.geo.h5" if has_input else "{instrument}_{start}.h5"
        known = ["instrument", "platform", "start", "end", "input" if has_input else "number", *["swath"] * flat]
        try:
            fields = [field for _, field, _, _ in string.Formatter().parse(text) if field is not None]
        except ValueError as error:
            raise InputError(f"{text!r} is not a template: {error}") from None
        for field in fields:
            check_choice("field", field, known)
        if flat and "swath" not in fields:
            raise InputError("the flat layout has a file a swath, so the name needs {swath}")
        if not text.endswith(suffix := ".nc" if flat else ".h5"):
            raise InputError(f"{text!r} must end in {suffix}")
        for time in ("start", "end"):
            text = text.replace(f"{{{time}}}", f"{{{time}:{_TIME_FORMAT}}}")
        template, now = Template(text, flat), datetime.datetime(2000, 1, 1)
        template.names(["S1"], "instrument", "platform", start=now, end=now, input="input", number=0)
        return template

    def names(self, swaths: Iterable[str], instrument: str, platform: str, **fields: Any) -> tuple[str, ...]:
        """The files of a granule: one, or in the flat layout one for each swath."""
        fields |= {"instrument": name_part(instrument), "platform": name_part(platform)}
        try:
            names = tuple(
                self.text.format(swath=name_part(swath), **fields) for swath in (swaths if self.flat else "-")
            )
        except (ValueError, LookupError, AttributeError) as error:
            raise InputError(f"{self.text!r} is not a template: {error}") from None
        if not is_inside(names[0]):
            raise InputError(
                f"{names[0]!r} must be a path under the output folder, with no part that starts with a dot"
            )
        return names
