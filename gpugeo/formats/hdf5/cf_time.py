"""Time coordinates by the CF conventions, section 4.4."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import plausible
from gpugeo.astro.time_units import read_time_units
from gpugeo.errors import InputError, within
from gpugeo.formats.hdf5.cf import attribute_text


def is_time(attributes: Mapping[str, Any]) -> bool:
    """Whether a variable's units count from a date."""
    return "since" in attribute_text(attributes, "units").lower().split()


def time_decoder(
    attributes: Mapping[str, Any], leap_seconds: LeapSeconds, where: str
) -> Callable[[NDArray[np.float64]], NDArray[np.float64]]:
    """The function that takes a variable's unpacked values to TAI. `where` names the file and variable in errors."""
    text = attribute_text(attributes, "units")
    with within(where):
        units = read_time_units(text, leap_seconds, attribute_text(attributes, "calendar"))
    units.warn_if_doubtful(where)

    def decode(counts: NDArray[np.float64]) -> NDArray[np.float64]:
        with np.errstate(all="ignore"):
            times = plausible(units.to_tai(counts, leap_seconds))
        if (absurd := np.isnan(times) & ~np.isnan(counts)).any():
            raise InputError(f"{where}: {counts[absurd][0]:.12g} {text} is not from 1972 to 2199, nor a fill value")
        return times

    return decode
