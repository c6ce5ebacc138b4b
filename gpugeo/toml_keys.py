"""Checked reading of TOML tables: every key is known, has the right type, and is named when it is wrong."""

import math
import re
import tomllib
from collections.abc import Callable, Collection
from typing import Any

from gpugeo.errors import InputError, unknown
from gpugeo.text_file import TextFile, quoted

#: Takes a TOML value and returns it as the program wants it, or raises ValueError with what it must be.
Reader = Callable[[Any], Any]
#: The most characters in a file, and parts in a dotted key: the parser's time grows with their square.
MAX_TOML, MAX_KEY_PARTS = 64 << 20, 32
_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = rf"(?m)(?:^[ \t]*+\[{{0,2}}|[{{,])(?:{_PART}\.){{{MAX_KEY_PARTS}}}"
_SLIPS = {
    "[\u2018\u2019\u201c\u201d\u201e]": "use straight quotes",
    r"=\s*[-+]?\d+,\d": "write numbers with a decimal point",
    r'"[^"]*\\': "write a Windows path with / or in single quotes",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
}


def parse_toml(file: TextFile) -> dict[str, Any]:
    file.require_at_most(MAX_TOML, "a TOML file")
    if key := re.search(_LONG_KEY, file.text):
        line = file.text.count("\n", 0, key.start()) + 1
        raise file.error(f"a key has more than the limit of {MAX_KEY_PARTS} dotted parts", line)
    try:
        values = tomllib.loads(file.text)
    except (ValueError, RecursionError) as error:
        raise file.error(f"not valid TOML: {error}{file.encoding_hint or _toml_hint(file, str(error))}") from None
    if file.guessed and not repr(values).isascii():
        raise file.error("has letters in an unknown code page: save it as UTF-8")
    return values


def _toml_hint(file: TextFile, message: str) -> str:
    """The line that the parser stopped at, with the cause if it is a common slip."""
    place = re.search(r"at line (\d+)", message)
    if not place:
        return ""
    line = file.text.split("\n", int(place[1]))[int(place[1]) - 1][:1000].strip()
    return f": {quoted(line)}" + next((f"; {hint}" for slip, hint in _SLIPS.items() if re.search(slip, line)), "")


def read_table(values: dict[str, Any], readers: dict[str, Reader], required: Collection[str] = ()) -> dict[str, Any]:
    """The keys that are present, each passed through its reader."""
    for key in values:
        if key not in readers:
            raise InputError(unknown("key", key, readers))
    for key in required:
        if key not in values:
            raise InputError(f"the key {key!r} is missing")
    result = {}
    for key, value in values.items():
        try:
            result[key] = readers[key](value)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        except (ValueError, OverflowError) as error:
            raise InputError(f"{key} must be {error}, not {repr(value)[:60]}") from None
    return result


def _of_type(kind: type, words: str) -> Reader:
    def read(value: Any) -> Any:
        if type(value) is not kind:
            raise ValueError(words)
        return value

    return read


text, integer = _of_type(str, "text in quotes"), _of_type(int, "a whole number")
boolean, table = _of_type(bool, "true or false"), _of_type(dict, "a table")


def number(value: Any) -> float:
    if type(value) not in (int, float) or not abs(value) < 1e300 or math.isnan(value):
        raise ValueError("a finite number")
    return float(value)


def list_of(reader: Reader, words: str, length: int | None = None) -> Reader:
    """A reader of lists, which it returns as tuples. `words` says what such a list is."""

    def read(value: Any) -> tuple[Any, ...]:
        if type(value) is not list or length not in (None, len(value)):
            raise ValueError(words)
        try:
            return tuple(map(reader, value))
        except ValueError:
            raise ValueError(words) from None

    return read


triple = list_of(number, "a list of three numbers", 3)
