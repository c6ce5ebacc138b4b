"""What the CF conventions say about a stored variable: its packing, its missing values, and which axis it is."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpugeo.errors import InputError

#: What netCDF leaves in cells that were never written, if the variable names no `_FillValue`. Bytes have none.
_DEFAULT_FILL = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
_DEFAULT_FILL_FLOAT = 9.969209968386869e36
_AXIS_NAMES = {"lat": "latitude", "latitude": "latitude", "lon": "longitude", "long": "longitude"}
_AXIS_NAMES |= {"longitude": "longitude"}


def attribute_text(attributes: Mapping[str, Any], name: str) -> str:
    """An attribute as text, however it is stored; empty if it is absent."""
    value = attributes.get(name, "")
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def geographic_axis(name: str, attributes: Mapping[str, Any]) -> str | None:
    """`latitude` or `longitude` if a variable is one, by its units, its standard name or else its own name.

    >>> geographic_axis("y", {"units": b"degrees_N"}), geographic_axis("lon", {}), geographic_axis("x", {"units": "m"})
    ('latitude', 'longitude', None)
    """
    units = attribute_text(attributes, "units").strip().lower()
    if units and not units.startswith("deg"):
        return None
    side = units.removeprefix("degrees").removeprefix("degree").lstrip("_ ")
    by_units = {"north": "latitude", "n": "latitude", "east": "longitude", "e": "longitude"}.get(side)
    return by_units or _AXIS_NAMES.get((attribute_text(attributes, "standard_name") or name).strip().lower())


def unpack(stored: ArrayLike, attributes: Mapping[str, Any], where: str) -> NDArray[np.float64]:
    """The values that some stored numbers of a variable stand for, with NaN for the missing ones.

    This honours `_FillValue`, `missing_value`, `valid_range`, `valid_min`, `valid_max`, `scale_factor`, `add_offset`
    and netCDF's `_Unsigned`. `where` names the file and variable in errors.

    >>> unpack(np.int16([-999, 5]), {"_FillValue": np.int16(-999), "scale_factor": 0.5, "add_offset": 100}, "a.nc")
    array([  nan, 102.5])
    """
    raw = np.asarray(stored)
    if raw.dtype.kind not in "iuf":
        raise InputError(f"{where}: does not hold numbers")
    signed = raw.dtype
    unsigned = signed.kind == "i" and attribute_text(attributes, "_Unsigned").lower() == "true"
    if unsigned:
        raw = raw.astype(f"u{signed.itemsize}")

    def numbers(name: str, *default: float, count: int | None = None) -> NDArray[Any]:
        try:
            given = np.ravel(attributes.get(name, default))
            given = given if given.dtype.kind in "iuf" else given.astype(float)
        except (TypeError, ValueError):
            raise InputError(f"{where}: its {name} is not a number") from None
        if count is not None and len(given) != count:
            raise InputError(f"{where}: its {name} must be {count} number{'s' * (count > 1)}, not {len(given)}")
        return given

    def as_stored(given: NDArray[Any]) -> NDArray[Any]:
        """Compare in the variable's own type, so that -999.9 means the float32 nearest to it."""
        with np.errstate(over="ignore"):
            same = raw.dtype.kind == "f" or (unsigned and given.dtype.kind == "i")
            return given.astype(raw.dtype) if same else given

    scale, offset = numbers("scale_factor", 1.0, count=1)[0], numbers("add_offset", 0.0, count=1)[0]
    values = raw.astype(np.float64)
    if (scale, offset) != (1, 0):
        values = values * float(scale) + float(offset)
    unwritten = _DEFAULT_FILL_FLOAT if signed.kind == "f" else _DEFAULT_FILL.get(raw.dtype.str[1:], np.nan)
    missing = ~np.isfinite(values)
    for marker in (*as_stored(numbers("_FillValue", unwritten)), *as_stored(numbers("missing_value"))):
        missing |= raw == marker.item()
    limits = numbers("valid_range", -np.inf, np.inf, count=2)
    for name, limit, outside in (("valid_min", limits[:1], np.less), ("valid_max", limits[1:], np.greater)):
        limit = numbers(name, count=1) if name in attributes else limit
        # CF wants limits in the stored type. Files that give real ones for packed integers mean the unpacked values.
        unpacked = limit.dtype.kind == "f" and raw.dtype.kind != "f"
        if np.isfinite(limit[0]):
            missing |= outside(values, limit[0]) if unpacked else outside(raw, as_stored(limit)[0])
    return np.where(missing, np.nan, values) if missing.any() else values
