"""The group `ScanTime`, which holds each scan's UTC in parts."""

from collections.abc import Callable

import numpy as np

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.geometry.arrays import Floats

_LIMITS = {"Year": (1972, 2200), "Month": (1, 12), "DayOfMonth": (1, 31), "Hour": (0, 23), "Minute": (0, 59)}
_LIMITS |= {"Second": (0, 60), "MilliSecond": (0, 999)}


def scan_times(read: Callable[[str], Floats], second_of_day: Floats, leap_seconds: LeapSeconds) -> Floats:
    """The times, from a function that reads a part by its name. `second_of_day` refines them where it agrees.

    GPROF leaves `MilliSecond` at 0, and has the fraction only there.
    """
    parts = np.array([read(name) for name in _LIMITS])
    least, most = np.transpose(list(_LIMITS.values()))[..., None]
    valid = ((parts >= least) & (parts <= most)).all(axis=0)
    year, month, day, hour, minute, second, millisecond = np.where(valid, parts, least)
    months = ((year - 1970) * 12 + month - 1).astype(int).astype("datetime64[M]")
    days = (months.astype("datetime64[D]") - np.datetime64("2000-01-01")).astype(float) + day - 1
    seconds = hour * 3600 + minute * 60 + second + millisecond / 1000
    agrees = np.abs(second_of_day - seconds) < np.where(millisecond == 0, 1.0, 0.002)
    return np.where(valid, leap_seconds.to_tai(days, np.where(agrees, second_of_day, seconds)), np.nan)
