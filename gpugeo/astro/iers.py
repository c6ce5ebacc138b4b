"""The IERS tables that come with `astropy-iers-data`. Upgrading that package brings newer ones."""

import datetime
import functools
import re
from contextlib import suppress
from pathlib import Path

import astropy_iers_data
import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.dates import EPOCH, MONTHS
from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.leap_seconds import EPOCH_MJD, LeapSeconds

_SOURCE = f"astropy-iers-data {astropy_iers_data.__version__}"
# Where the MJD, the pole's x and y, and UT1 - UTC stand in a line.
C04_COLUMNS = (slice(16, 26), slice(26, 38), slice(38, 50), slice(50, 62))
FINALS_COLUMNS = (slice(7, 15), slice(18, 27), slice(37, 46), slice(58, 68))
#: Lines that are read at once, into memory that is used again.
_LINES = 512


@functools.cache
def packaged_leap_seconds() -> LeapSeconds:
    """The IERS table of leap seconds since 1972."""
    text = Path(astropy_iers_data.IERS_LEAP_SECOND_FILE).read_text(encoding="ascii")
    rows = np.array(
        [line.split() for line in text.splitlines() if line.strip() and not line.startswith("#")], dtype=float
    )
    return LeapSeconds(rows[:, 0] - EPOCH_MJD, rows[:, 4], f"IERS Leap_Second.dat ({_SOURCE})", expiry_day(text))


def expiry_day(text: str) -> float | None:
    """The day since 2000-01-01 on which a file of leap seconds says that it expires."""
    if stated := re.search(r"expires on:?\s+(\d\d?) (\w{3,}) (\d{4})", text, re.IGNORECASE):
        with suppress(StopIteration, ValueError):  # `read_dates` would cost every command the compiling of its patterns
            month = next(number for number, name in enumerate(MONTHS, 1) if name.startswith(stated[2].lower()))
            return float((datetime.date(int(stated[3]), month, int(stated[1])) - EPOCH).days)
    return None


@functools.cache
def packaged_earth_orientation() -> EarthOrientation:
    """The final IERS C04 series, continued by the rapid values and the year of predictions in finals2000A."""
    leap_seconds = packaged_leap_seconds()
    final = _rows_after(astropy_iers_data.IERS_B_FILE, C04_COLUMNS, leap_seconds.days[0] + EPOCH_MJD - 1)
    rapid = _rows_after(astropy_iers_data.IERS_A_FILE, FINALS_COLUMNS, final[0, -1])
    mjd, pole_x, pole_y, ut1_minus_utc = np.concatenate([final, rapid], axis=1)
    source = f"IERS C04, then finals2000A ({_SOURCE})"
    return EarthOrientation(mjd, pole_x, pole_y, ut1_minus_utc, leap_seconds, source)


def _rows_after(path: str, columns: tuple[slice, ...], mjd: float) -> NDArray[np.float64]:
    """The columns of a daily table with lines of equal length, for the dates after `mjd` that have values."""
    with Path(path).open("rb") as file:
        while (line := file.readline()).startswith(b"#"):
            pass
        file.seek((int(mjd - float(line[columns[0]]))) * len(line), 1)
        parts = []
        while lines := file.read(_LINES * len(line)):
            characters = np.frombuffer(lines, np.uint8).reshape(-1, len(line))[:, : columns[-1].stop]
            parts.append(characters[characters[:, -1] != ord(" ")])
    table = np.concatenate(parts)
    return np.array([_decimals(table[:, at]) for at in columns])


def _decimals(texts: NDArray[np.uint8]) -> NDArray[np.float64]:
    """The number in each row of characters.

    Where the points are in line, the digits make a whole number, and one division rounds that correctly. That spares
    every command most of the time that `float` would take.
    """
    places, whole = np.ascontiguousarray(texts.T), np.zeros(len(texts))
    points = np.flatnonzero((places == ord(".")).all(axis=1))
    if len(points) != 1 or places.max() > ord("9") or places[-1].min() < ord("0"):
        return texts.copy().view(f"S{len(places)}")[:, 0].astype(float)
    for place in np.delete(places, points, axis=0):
        whole *= 10
        whole += np.maximum(place, ord("0")) - ord("0")  # a space or a sign counts as 0
    return np.where((places == ord("-")).any(axis=0), -whole, whole) / 10.0 ** (len(places) - 1 - points[0])
