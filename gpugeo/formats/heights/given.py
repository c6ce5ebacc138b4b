"""Heights that a caller gives as a number or an array."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.backends.host import to_host
from gpugeo.errors import GeolocationWarning, InputError
from gpugeo.formats.hdf5.cf import attribute_text, unpack
from gpugeo.formats.heights.units import metres_in
from gpugeo.swath.surfaces.fixed_height import Heights

_LOWEST, _HIGHEST = -100_000, 10_000_000
#: Ranges of the numbers that products write in place of a missing value.
_FILLS: tuple[tuple[float, float], ...] = (
    (-9999.999, -9999),
    (-32768, -32767),
    (32767, 32767),
    (65528, 65535),
    (-99999.99, -99999),
    (99999, 99999),
    (-999999, -999999),
    (999999, 999999),
)
#: These could be the sea floor or a cloud. They are fills only if no other height is within `_APART` of them.
_DOUBTFUL_FILLS, _APART = ((-999.999, -999), (9999, 9999.999)), 500
#: So are all finite numbers of this size, such as 1e20 or the ends of a type's range.
_HUGE = 2**31 - 2
_MARKERS = ("_FillValue", "missing_value")


def given_heights(given: Any) -> Heights:
    """Checked metres over (row, pixel), with NaN for masked values and fills. Labels and units are followed."""
    try:
        heights = to_host(given)
        if heights.dtype.kind not in "iuf":
            raise TypeError
    except (TypeError, ValueError):
        raise InputError(f"height must be metres, as a number or an array; not {given!r:.60}") from None
    attributes = getattr(given, "attrs", None) or {}
    # Readers leave the packing and the valid range of the stored integers on values that they have unpacked.
    applied = {name: value for name, value in attributes.items() if heights.dtype.kind != "f" or name in _MARKERS}
    heights = unpack(heights, applied, "height") if applied else heights.astype(np.float64, copy=False)
    if (fills := fill_values(heights)).any():
        if heights.ndim:
            doubt = f"{np.count_nonzero(fills):,} heights are fill values such as {heights[fills][0]:g}"
            doubt, heights = f"{doubt}, so their pixels are not located", np.where(fills, np.nan, heights)
        else:
            doubt = f"the height {heights:g} looks like a fill value, but is used as it is"
        warnings.warn(doubt, GeolocationWarning, stacklevel=2)
    units = attribute_text(attributes, "units") or getattr(given, "units", None) or getattr(given, "unit", "")
    if (metres := metres_in(str(units), "height")) != 1:
        heights = np.asarray(heights * metres)
    wrong = (heights < _LOWEST) | (heights > _HIGHEST) | (np.isnan(heights) & (heights.ndim == 0))
    if wrong.any():
        raise InputError(f"height must be from {_LOWEST:,} to {_HIGHEST:,} metres, not {heights[wrong].flat[0]:g}")
    dimensions = tuple(getattr(given, "dims", ()))
    return np.atleast_2d(heights).T if dimensions[-1:] in (("scan",), ("row",)) else heights


def fill_values(heights: Heights) -> NDArray[np.bool_]:
    def among(low: float, high: float) -> NDArray[np.bool_]:
        return (heights >= low) & (heights <= high)

    fills = np.asarray(np.isfinite(heights) & ~among(-_HUGE, _HUGE))
    for low, high in _FILLS:
        fills |= among(low, high)
    for low, high in _DOUBTFUL_FILLS if heights.ndim else ():
        if np.array_equal(found := among(low, high), among(low - _APART, high + _APART)):
            fills |= found
    return fills
