"""What a file says that its heights are measured from, in its attributes or in the WKT of its coordinate system."""

import re
from collections.abc import Mapping
from typing import Any

from gpugeo.formats.hdf5.cf import attribute_text
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.swath.surfaces.terrain.height_grid import ELLIPSOID, SEA_LEVEL

_STANDARD_NAMES = {"height_above_reference_ellipsoid": ELLIPSOID} | dict.fromkeys(
    ("surface_altitude", "altitude", "height_above_mean_sea_level", "height_above_geopotential_datum"), SEA_LEVEL
)
_DATUM_KEY = re.compile(r"vert(ical)?_?(datum|crs)|geoid_name|geopotential_datum_name", re.IGNORECASE)
_SEA_LEVEL_WORDS = re.compile(r"EGM|E96|MSL|NAVD|NGVD|geoid|sea.level|orthometric", re.IGNORECASE)


def _vertical_part(system: str) -> str:
    found = re.search(r"\bVERT_?CR?S\[.*", system, re.DOTALL)
    return found[0] if found else ""


def vertical_datum(system: str, attributes: Mapping[str, Any]) -> str | None:
    """`ELLIPSOID` or `SEA_LEVEL`, if the file states one.

    >>> vertical_datum("", {"DTED_VerticalDatum": "E96"}), vertical_datum('GEOGCS["WGS 84"]', {})
    ('sea level', None)
    """
    if re.search(r'"ellipsoid(al height|\b)', system, re.IGNORECASE):
        return ELLIPSOID
    if _vertical_part(system):
        return SEA_LEVEL
    words = " ".join(attribute_text(attributes, key) for key in attributes if _DATUM_KEY.search(key))
    if _SEA_LEVEL_WORDS.search(words):
        return SEA_LEVEL
    if "ellipsoid" in words.lower():
        return ELLIPSOID
    return _STANDARD_NAMES.get(attribute_text(attributes, "standard_name").strip())


def vertical_unit(system: str) -> tuple[float, int]:
    """Metres in the unit of a coordinate system's heights, and -1 if they are depths."""
    vertical = _vertical_part(system)
    unit = re.search(r'UNIT\["[^"]*",\s*([\d.]+)', vertical)
    return float(unit[1]) if unit else 1.0, -1 if re.search(r",\s*down\b", vertical, re.IGNORECASE) else 1


def horizontal_doubt(system: str) -> str | None:
    """A warning if latitudes and longitudes are on one of the old national datums, which have other ellipsoids."""
    found = re.search(r'(?:SPHEROID|ELLIPSOID)\["([^"]*)",\s*([\d.]+),\s*([\d.]+)', system)
    if found and float(found[3]) and abs(float(found[2]) - WGS84.semimajor_axis) > 2.5:
        return (
            f"has its coordinates on the ellipsoid {found[1]}, and is used without a shift of datum, which may be"
            " hundreds of metres; convert it with 'gdalwarp -t_srs EPSG:4326'"
        )
    return None
