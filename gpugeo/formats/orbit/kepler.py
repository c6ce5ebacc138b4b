"""Keplerian elements as a TOML file."""

import datetime
import re
from typing import Any

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import to_tai
from gpugeo.errors import within
from gpugeo.spacecraft.orbit.kepler import KeplerOrbit
from gpugeo.text_file import TextFile
from gpugeo.toml_keys import boolean, number, parse_toml, read_table, text

_ELEMENTS = ("semimajor_axis", "eccentricity", "inclination", "ascending_node", "argument_of_perigee", "mean_anomaly")


def is_kepler(file: TextFile) -> bool:
    """Whether a file sets one of the elements, spelt in lower case as no CCSDS message does."""
    return re.search(rf"^\s*(?:{'|'.join(_ELEMENTS)})\s*=", file.top, re.MULTILINE) is not None


def read_kepler(file: TextFile, leap_seconds: LeapSeconds) -> KeplerOrbit:
    """Read `epoch` in UTC, the six elements in metres and degrees, and optionally `frame` and `j2`."""

    def epoch(value: Any) -> float:
        if not isinstance(value, str | datetime.date):
            raise ValueError("a time like 2024-06-18T00:00:00Z")
        return to_tai(value, leap_seconds)

    values, keys = parse_toml(file), {"epoch": epoch, **dict.fromkeys(_ELEMENTS, number), "frame": text, "j2": boolean}
    with within(file.path):
        return KeplerOrbit(**read_table(values, keys, required=("epoch", *_ELEMENTS)))
