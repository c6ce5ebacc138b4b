"""CCSDS Orbit Mean-elements Messages for SGP4: KVN and XML, and the JSON and CSV of CelesTrak and Space-Track."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import SCALES
from gpugeo.formats.text.ccsds import read_blocks
from gpugeo.formats.text.columns import Columns
from gpugeo.formats.text.labelled import as_table, has_columns
from gpugeo.formats.text.satellites import catalogue_number, choose_satellite
from gpugeo.spacecraft.orbit.base import Satellite
from gpugeo.spacecraft.orbit.element_set import MeanElements
from gpugeo.spacecraft.orbit.elements import ElementOrbit
from gpugeo.text_file import TextFile, quoted

_ELEMENTS = tuple(name.upper() for name in MeanElements._fields)
_NAMES = ("NORAD_CAT_ID", "OBJECT_ID", "OBJECT_NAME")
#: What these keywords may say, if they are there at all.
_SETTINGS = {
    "CENTER_NAME": ("EARTH",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": SCALES,
    "EPHEMERIS_TYPE": ("0", "2", "3", "SGP4"),
}
_OPTIONAL = (*_NAMES, *_SETTINGS, "REV_AT_EPOCH")
_KEYS = (*_ELEMENTS, *_OPTIONAL)
_UNITS = {"MEAN_MOTION": "rev/day", "BSTAR": "1/er"}


def read_omm(file: TextFile, satellite: str | int | None, leap_seconds: LeapSeconds) -> ElementOrbit:
    """The element sets of one satellite from KVN or XML."""
    blocks = read_blocks(file, "OMM")
    records = [block.keys for block in blocks]
    for record in records:
        for key in record.keys() & _ELEMENTS:  # KVN may add the unit
            record[key] = re.sub(rf"\[{_UNITS.get(key, 'deg')}\]$", "", record[key], flags=re.IGNORECASE)
    return _orbit(_columns(file, [block.line for block in blocks], records), satellite, leap_seconds)


def read_omm_json(file: TextFile, satellite: str | int | None, leap_seconds: LeapSeconds) -> ElementOrbit:
    """The same from one JSON object, a list of them, or one a line."""
    decoder, records, place = json.JSONDecoder(parse_float=str, parse_int=str), [], 0
    text = re.sub(r"(?m)^[ \t]*(#|//).*", "", file.text)
    try:
        while start := re.compile(r"\S").search(text, place):
            value, place = decoder.raw_decode(text, start.start())
            records += value if isinstance(value, list) else [value]
    except json.JSONDecodeError as error:
        raise file.error(f"not valid JSON: {error.msg}{file.encoding_hint}", error.lineno) from None
    except RecursionError:
        raise file.error("not valid JSON: it is nested too deeply") from None
    if not records or not all(isinstance(record, dict) for record in records):
        raise file.error("an OMM in JSON is a list of at least one object, each with EPOCH, MEAN_MOTION and so on")
    records = [{key.strip().upper(): value for key, value in record.items()} for record in records]
    return _orbit(_columns(file, range(-1, -1 - len(records), -1), records), satellite, leap_seconds)


def is_omm_table(source: Any) -> bool:
    return has_columns(source, {"MEAN_MOTION": ()})


def read_omm_csv(source: Any, satellite: str | int | None, leap_seconds: LeapSeconds) -> ElementOrbit:
    """The same from a table, in a file or in memory."""
    table = as_table(source, dict.fromkeys(_ELEMENTS, ()), dict.fromkeys(_OPTIONAL, ()))
    for key, unit in table.units.items():
        if key in _ELEMENTS and unit.lower() != _UNITS.get(key, "utc" if key == "EPOCH" else "deg"):
            raise table.file.error(f"{key} is in {quoted(unit)}, which is not its unit in an OMM")
    return _orbit(table, satellite, leap_seconds)


def _columns(file: TextFile, lines: Sequence[int], records: Sequence[Mapping[str, Any]]) -> Columns:
    values = {key: [record.get(key) for record in records] for key in _KEYS}
    return Columns(file, lines, {key: ["" if each is None else str(each) for each in values[key]] for key in _KEYS})


def _orbit(columns: Columns, satellite: str | int | None, leap_seconds: LeapSeconds) -> ElementOrbit:
    identities = list(
        zip(*(columns.texts(key) if key in columns else [""] * len(columns) for key in _NAMES), strict=True)
    )
    keys = {each: catalogue_number(each[0]) or each[1] or each[2] for each in dict.fromkeys(identities)}
    names: dict[str, set[str]] = {key: set() for key in keys.values()}
    for (_, designator, name), key in keys.items():
        names[key] |= {designator, name} - {""}
    chosen = choose_satellite(columns.file, names, satellite)
    columns.file.warn_of_code_page(names[chosen])
    columns = columns.take([row for row, each in enumerate(identities) if keys[each] == chosen])

    words = {
        key: [text.upper().removesuffix(".0") for text in columns.texts(key)] for key in _SETTINGS if key in columns
    }
    for key, values in words.items():
        valid = np.array([value in ("", *_SETTINGS[key]) for value in values])
        columns.require(valid, key, f"is not supported; it must be {' or '.join(_SETTINGS[key])}")
    for key in _ELEMENTS:
        if "" in (texts := columns.texts(key)):
            raise columns.error(f"the element set has no {key}", texts.index(""))
    scales = {scale or "UTC" for scale in words.get("TIME_SYSTEM", [""])}
    if len(scales) > 1:
        raise columns.file.error("the element sets have different values of TIME_SYSTEM")
    epochs = columns.dates("EPOCH", leap_seconds, scales.pop())
    numbers = {key: columns.numbers(key) for key in _ELEMENTS[1:]}
    limits: dict[str, tuple[float, float]] = dict.fromkeys(numbers, (-360, 360))
    limits |= {"MEAN_MOTION": (0.01, 20), "ECCENTRICITY": (0, 1), "INCLINATION": (0, 180), "BSTAR": (-100, 100)}
    for key, (low, high) in limits.items():
        columns.require((numbers[key] >= low) & (numbers[key] <= high), key, f"is not between {low} and {high}")
    sets = list(map(MeanElements, columns.texts("EPOCH"), *(values.tolist() for values in numbers.values())))
    counts = columns.numbers("REV_AT_EPOCH", lenient=True) if "REV_AT_EPOCH" in columns else np.zeros(len(sets))
    counts, identity = (
        np.where((counts > 0) & (counts % 1 == 0), counts, np.nan),
        Satellite.of([chosen, *names[chosen]]),
    )
    return ElementOrbit(epochs, sets, counts, columns.file.describe(), identity)
