"""Slow astronomical series, computed on the hour and interpolated."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gpugeo.geometry.knots import distinct

HOUR = 3600.0
_QUARTER_DAY = 6 * HOUR

Series = Callable[[NDArray[np.float64]], NDArray[np.float64]]


def hourly(series: Series, times: NDArray[np.float64]) -> NDArray[np.float64]:
    """Interpolate a series linearly between whole hours of TAI; its values have time along their first axis.

    The hours are the same in every call, so a time's value does not depend on the others that come with it.
    """
    hour = np.floor(times / HOUR)
    touched = distinct(hour)
    knots = distinct(touched, touched + 1)
    values = series(knots * HOUR)
    index = np.searchsorted(knots, hour)
    fraction = (times / HOUR - hour).reshape(-1, *[1] * (values.ndim - 1))
    return values[index] + fraction * np.diff(values, axis=0)[index]


def six_hourly(series: Series, times: NDArray[np.float64]) -> NDArray[np.float64]:
    """`hourly` for a costly series that is slower still: its hours come from cubics through four values a day.

    For the nutation and the Sun those are good to 0.00001 arcseconds.
    """

    def cubic(hours: NDArray[np.float64]) -> NDArray[np.float64]:
        step, rest = np.divmod(hours, _QUARTER_DAY)
        knots = distinct(step[:, None] + np.arange(-1, 3))
        values, first = _remembered(series, knots.tobytes()), np.searchsorted(knots, step - 1)
        x = (rest / _QUARTER_DAY).reshape(-1, *[1] * (values.ndim - 1))
        a, b, c, d = (values[first + place] for place in range(4))
        return b + x * (c - b + (x - 1) / 6 * ((2 - x) * (a - 2 * b + c) + (1 + x) * (b - 2 * c + d)))

    return hourly(cubic, times)


@functools.lru_cache(4)
def _remembered(series: Series, quarter_days: bytes) -> NDArray[np.float64]:
    """One block of scans after another asks for the same few values."""
    return series(np.frombuffer(quarter_days) * _QUARTER_DAY)
