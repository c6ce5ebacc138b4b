"""The coding of navigation in ISCCP's Stage B3 data: quadratics along each line, within stated error limits.

ISCCP Stage B3 documentation, section 5.3. The quantities are the fields that `fields="isccp"` gives.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.backends.host import Caller, to_host
from gpugeo.errors import InputError, check_choice
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.polynomial import chebyshev_nodes, horner
from gpugeo.geometry.trig import full_circle

__all__ = ["LIMITS", "Pieces", "decode", "encode"]

#: The most that a decoded value may be off by default, in degrees or for the cosines as a number.
LIMITS: Mapping[str, float] = MappingProxyType(
    {
        "latitude": 0.01,
        "isccp_longitude": 0.01,
        "cos_sensor_zenith": 0.01,
        "cos_solar_zenith": 0.01,
        "isccp_relative_azimuth": 0.5,
    }
)
_LONGITUDE = "isccp_longitude"
_RANGES = dict(zip(LIMITS, [(-90.0, 90.0), (-360.0, 360.0), (0.0, 1.0), (-1.0, 1.0), (0.0, 180.0)], strict=True))
#: How far outside its range rounding may have left a value that is given.
_SLACK = 1e-6
_FINEST_LIMIT = 1e-6
#: What is kept back from a limit for the rounding of a longitude as it wraps.
_MARGIN = 1e-9
_BLOCK_PIXELS = 1 << 21
# Where along a piece, from 0 to 1, its quadratic meets the values; and where its error is looked at in the search.
_NODES = (np.array(chebyshev_nodes(3, ends=False))[:, None] + 1) / 2
_PROBES = (np.array(chebyshev_nodes(13, ends=True))[:, None] + 1) / 2

Integers = NDArray[np.int64]


class Pieces(NamedTuple):
    """One quantity of an image of this `shape`, as pieces in the order of their pixels.

    Piece i covers `length[i]` pixels of `line[i]` from pixel `first[i]` on. At k pixels after the first, its value is
    a + b k + c k k, with a, b and c from `coefficients[i]`. Pixels that no piece covers are NaN.
    """

    shape: tuple[int, int]
    line: NDArray[np.int32]
    first: NDArray[np.int32]
    length: NDArray[np.int32]
    coefficients: Floats


def encode(fields: Mapping[str, Any], limits: Mapping[str, float] | None = None) -> dict[str, Pieces]:
    """Code those of ISCCP's five quantities that a swath has, as arrays over (line, pixel).

    `limits` replaces some of `LIMITS`. Every pixel is checked against its limit, and NaN stays NaN.

    >>> coded = encode({"isccp_longitude": [[np.nan, 358.0, 359.0, 0.0, 1.0]]})
    >>> coded["isccp_longitude"].coefficients
    array([[358.,   1.,   0.]])
    >>> decode(coded)
    {'isccp_longitude': array([[ nan, 358., 359.,   0.,   1.]])}
    """
    for name, limit in (limits or {}).items():
        check_choice("ISCCP quantity", name, LIMITS)
        if not isinstance(limit, int | float | np.number) or not _FINEST_LIMIT <= limit < np.inf:
            raise InputError(f"the limit of {name} must be a number from {_FINEST_LIMIT:g} up, not {limit!r}")
    names = [name for name in LIMITS if name in set(fields)]
    if not names:
        raise InputError(f"there is nothing to code: ask for fields='isccp' to get {', '.join(LIMITS)}")
    chosen = {**LIMITS, **(limits or {})}
    coded = {name: _encode_image(name, _image(name, fields[name]), float(chosen[name])) for name in names}
    return Caller.of(*(fields[name] for name in names)).send(coded)


def decode(coded: Mapping[str, Pieces]) -> dict[str, Floats]:
    """The images that `encode` was given, within its limits. Longitudes are in [0, 360)."""
    images = {}
    for name, pieces in coded.items():
        check_choice("ISCCP quantity", name, LIMITS)
        (lines, pixels), line, first, length, coefficients = map(to_host, pieces)
        if ((line < 0) | (line >= lines) | (first < 0) | (length < 1) | (first + length > pixels)).any():
            raise InputError(f"{name}: a piece lies outside the image of {lines} x {pixels} pixels")
        index, values = _expand(line.astype(np.int64) * pixels + first, length, coefficients.T)
        images[name] = np.full((lines, pixels), np.nan)
        images[name].ravel()[index] = full_circle(values % 360) if name == _LONGITUDE else values.clip(*_RANGES[name])
    return Caller.of(*(pieces.coefficients for pieces in map(Pieces._make, coded.values()))).send(images)


def _image(name: str, given: Any) -> NDArray[Any]:
    image = to_host(given)
    if image.ndim != 2 or image.dtype.kind not in "iuf":
        raise InputError(f"{name} must be numbers over (line, pixel), not {image.dtype} of shape {image.shape}")
    low, high = _RANGES[name]
    if (outside := (image < low - _SLACK) | (image > high + _SLACK)).any():
        raise InputError(f"{name} must be from {low:g} to {high:g}, or NaN in space, not {image[outside][0]}")
    return image


def _encode_image(name: str, image: NDArray[Any], limit: float) -> Pieces:
    lines, pixels = image.shape
    step, found = max(_BLOCK_PIXELS // max(pixels, 1), 1), [(np.empty(0, int), np.empty(0, int), np.empty((3, 0)))]
    for top in range(0, lines, step):
        block = image[top : top + step].astype(float, order="C")
        if name == _LONGITUDE:
            block[:, 1:] -= 360 * np.cumsum(np.nan_to_num(np.round(np.diff(block) / 360)), axis=1)
        found += [(first + top * pixels, size, terms) for first, size, terms in _pieces(block, limit - _MARGIN)]
    start, length, coefficients = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
    if name == _LONGITUDE:
        coefficients[0] %= 360
    order = np.argsort(start)
    line, first, length = np.array([*np.divmod(start, max(pixels, 1)), length], np.int32)[:, order]
    return Pieces((lines, pixels), line, first, length, coefficients.T[order])


def _pieces(block: Floats, limit: float) -> list[tuple[Any, Any, Any]]:
    """Flat starts, lengths and coefficients. Each run between NaNs is cut from the left; all runs advance together."""
    line, edge = np.nonzero(np.diff(np.isfinite(block), prepend=False, append=False))
    start, end = (line * block.shape[1] + edge).reshape(-1, 2).T
    values, most, found = block.ravel(), end - start, []
    while len(start):
        length = _longest(values, start, most, limit)
        coefficients = _quadratic(values, start, length)
        index, fitted = _expand(start, length, coefficients)
        good = np.maximum.reduceat(np.abs(fitted - values[index]), np.cumsum(length) - length) <= limit
        found.append((start[good], length[good], coefficients[:, good]))
        # A piece that fails between the probes is tried again, shorter. One of a single pixel is exact.
        start = start + length * good
        most = np.where(good, end - start, length * 3 // 4)
        start, end, most = np.array([start, end, most])[:, start < end]
    return found


def _longest(values: Floats, start: Integers, most: Integers, limit: float) -> Integers:
    """By bisection, a long piece of at most `most` pixels that is within the limit at the probes."""
    low, high, length = np.ones_like(most), most + 1, most
    while (high - low > 1).any():
        steps = np.rint(_PROBES * (length - 1)).astype(np.int64)
        errors = horner(list(_quadratic(values, start, length)), steps) - values[start + steps]
        good = np.abs(errors).max(axis=0) <= limit
        low, high = np.where(good, length, low), np.where(good, high, length)
        length = (low + high) // 2
    return low


def _quadratic(values: Floats, start: Integers, length: Integers) -> Floats:
    """Rows of a, b and c for the quadratics through the pixels nearest to Chebyshev's nodes: almost the best fit."""
    steps = np.rint(_NODES * (length - 1)).astype(np.int64)
    (first, middle, last), heights = steps, values[start + steps]
    slopes = np.diff(heights, axis=0) / np.maximum(np.diff(steps, axis=0), 1)
    curve = (slopes[1] - slopes[0]) / np.maximum(last - first, 1)
    linear = slopes[0] - curve * (first + middle)
    return np.array([heights[0] - (linear + curve * first) * first, linear, curve])


def _expand(start: Integers, length: NDArray[Any], coefficients: Floats) -> tuple[Integers, Floats]:
    """The flat index and the value of every pixel of some pieces."""
    steps = np.arange(length.sum()) - np.repeat(np.cumsum(length) - length, length)
    return np.repeat(start, length) + steps, horner(list(np.repeat(coefficients, length, axis=1)), steps)
