"""The units that heights come in."""

import re

from gpugeo.errors import InputError
from gpugeo.text_file import quoted

_STANDARD_GRAVITY = 9.80665
_METRES = {
    1.0: "m meter meters metre metres gpm masl",
    1000.0: "km kilometer kilometers kilometre kilometres",
    0.1: "dm decimeter decimeters decimetre decimetres",
    0.01: "cm centimeter centimeters centimetre centimetres",
    0.001: "mm millimeter millimeters millimetre millimetres",
    0.3048: "ft foot feet",
    1200 / 3937: "ussurveyfoot ussurveyfeet usft ftus",
    1 / _STANDARD_GRAVITY: "m2s-2 m2/s2",
}


def metres_in(units: str, where: str) -> float:
    """How many metres one of these units is. No units mean metres, and geopotential is divided by standard gravity.

    >>> metres_in("feet", "a.nc"), metres_in("meters above sea level", "a.nc"), round(metres_in("m**2 s**-2", ""), 4)
    (0.3048, 1.0, 0.102)
    """
    plain = re.sub(r"[\s_*^.]|\babove\b.*", "", units.lower()) or "m"
    for metres, names in _METRES.items():
        if plain in names.split():
            return metres
    raise InputError(f"{where}: its units {quoted(units)} are not a length such as m, km or ft")
