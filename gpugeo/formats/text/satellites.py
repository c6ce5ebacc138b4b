"""Choosing one satellite from a file that may hold several."""

import re
from collections.abc import Collection, Mapping

from gpugeo.text_file import TextFile, quoted

# Alpha-5 writes the ten thousands of a catalogue number as one character, and has no I or O.
_ALPHA_5 = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ"
_SHOWN = 8


def catalogue_number(text: str) -> str:
    """A catalogue number in plain digits. Any other text comes back stripped.

    >>> catalogue_number("T0001"), catalogue_number("00005"), catalogue_number("G01")
    ('270001', '5', 'G01')
    """
    text = re.sub(r"^(\d+)\.0$", r"\1", text.strip())  # as a table of floats writes it
    if re.fullmatch(r"[A-HJ-NP-Z][0-9]{4}", text.upper()):
        return f"{_ALPHA_5.index(text[0].upper())}{text[1:]}"
    return (text.lstrip("0") or "0") if text.isdecimal() else text


def choose_satellite(file: TextFile, names: Mapping[str, Collection[str]], wanted: str | int | None) -> str:
    """The key in `names` of the satellite that is meant, by that key, one of its names, or whole words of a name.

    Case, spaces and punctuation do not count. A number is not checked against a file of one satellite that has none.
    """
    if wanted is None:
        if len(names) == 1:
            return next(iter(names))
        raise file.error(f"holds {len(names):,} satellites: choose with --satellite among {_listed(names, names)}")
    number, words = catalogue_number(str(wanted)), _words(str(wanted))
    if number in names:
        return number
    spelt = {key: [_words(name) for name in (key, *others)] for key, others in names.items()}
    found = [key for key in names if words in spelt[key]]
    if not found and number.isdecimal():  # 1 is G01, but not METEOR 1
        found = [key for key in names if re.fullmatch(f" [A-Z]{words}", spelt[key][0])]
    elif not found:
        found = [key for key in names if any(words in name for name in spelt[key])]
    if len(found) == 1:
        return found[0]
    if found:
        raise file.error(f"{quoted(wanted)} fits several satellites: {_listed(found, names)}")
    if number.isdecimal() and len(names) == 1 and not next(iter(names)).isdecimal():
        return next(iter(names))
    hint = "" if number.isdecimal() or any(names.values()) else "; it has no names, so give a number"
    raise file.error(f"has no satellite {quoted(wanted)}, only {_listed(names, names)}{hint}{file.encoding_hint}")


def _words(name: str) -> str:
    """The runs of letters and the numbers in a name, with a space on either side of each."""
    return f" {' '.join(word.lstrip('0') or '0' for word in re.findall('[A-Z]+|[0-9]+', name.upper()))} "


def _listed(keys: Collection[str], names: Mapping[str, Collection[str]]) -> str:
    shown = [
        quoted(key) + "".join(f" ({quoted(name)})" for name in sorted(names[key])[-1:]) for key in list(keys)[:_SHOWN]
    ]
    return ", ".join(shown).replace("'", "") + f" and {len(keys) - _SHOWN:,} more" * (len(keys) > _SHOWN)
