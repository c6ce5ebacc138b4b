"""UTC against TAI."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

#: One number, or an array of them.
Numbers = float | NDArray[np.float64]

DAY = 86400.0
#: The modified Julian date of 2000-01-01, from which days are counted.
EPOCH_MJD = 51544


@dataclass(frozen=True, eq=False)
class LeapSeconds:
    """A table of leap seconds.

    Parameters
    ----------
    days
        Ascending UTC days since 2000-01-01 at whose start TAI - UTC changes.
    offsets
        TAI - UTC in seconds from each of those days on.
    source
        Where the table comes from, for provenance.
    expires
        The day up to which no further leap second can come, if the table says.
    """

    days: NDArray[np.float64] = field(repr=False)
    offsets: NDArray[np.float64] = field(repr=False)
    source: str
    expires: float | None = None

    def offset(self, day: Numbers) -> NDArray[np.float64]:
        """TAI - UTC in seconds during a UTC day."""
        return self.offsets[np.maximum(np.searchsorted(self.days, day, side="right") - 1, 0)]

    def day_length(self, day: Numbers) -> NDArray[np.float64]:
        """Seconds in a UTC day."""
        return DAY + self.offset(np.add(day, 1)) - self.offset(day)

    def to_tai(self, day: Numbers, seconds: Numbers) -> NDArray[np.float64]:
        """The time of a UTC day and the seconds elapsed in it."""
        return (np.multiply(day, DAY) + self.offset(day)) + seconds

    def to_utc(self, time: Numbers) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The UTC day of a time and the seconds elapsed in it, which pass 86400 during a leap second."""
        day = np.floor(np.divide(time, DAY))
        start = self.to_tai(day, 0.0)
        if (early := np.less(time, start)).any():  # the last seconds of a UTC day lie in the next day of TAI
            day, start = np.array(day - early), np.array(start)
            start[early] = self.to_tai(day[early], 0.0)
        return np.asarray(day), time - start
