"""The flags that say whether GPM points as it should (NASA PPS, GPM Geolocation Toolkit ATBD, sections 3.2 and 6.4)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

NON_NOMINAL, MISSING = -8000, -9999
PVT_STALE, GEONS_STALE = 1, 2
_SCIENCE_MODE, _FORWARD_TARGET, _BACKWARD_TARGET = 4, 1, 3
_ODD = {NON_NOMINAL: "non_nominal_pointing"}
_MODES = ("launch", "rate_null", "sun_point", "gyroless_sun_point", "mission_science", "slew", "delta_h", "delta_v")


def _attributes(long_name: str, meanings: dict[int, str]) -> dict[str, Any]:
    meanings = {MISSING: "missing"} | meanings
    values = np.array(list(meanings), np.int16)
    return {"long_name": long_name, "flag_values": values, "flag_meanings": " ".join(meanings.values())}


#: The CF attributes of each flag, by its name in a swath's group.
POINTING_FLAGS = {
    "orientation": _attributes("which way the spacecraft flies", _ODD | {0: "plus_x_forward", 180: "minus_x_forward"}),
    "pointing_status": _attributes(
        "whether the pointing is fit for science",
        _ODD | {0: "nominal", PVT_STALE: "stale_pvt_ephemeris_used", GEONS_STALE: "stale_geons_ephemeris_used"},
    ),
    "acs_mode": _attributes("mode of the attitude control system", dict(enumerate(_MODES))),
    "acs_target": {
        "long_name": "target of the attitude control system",
        "comment": "1 and 3 are science; -9999 is missing",
    },
}


def pointing_flags(
    acs_mode: ArrayLike, target: ArrayLike, stale_pvt_used: ArrayLike = False, stale_geons_used: ArrayLike = False
) -> dict[str, NDArray[np.int16]]:
    """The `POINTING_FLAGS` from the control system's mode and target, which are missing if NaN or negative.

    >>> flags = pointing_flags([4, 4, 5, -99], [1, 3, 3, -99], stale_pvt_used=[False, True, True, False])
    >>> flags["orientation"].tolist(), flags["pointing_status"].tolist()
    ([0, 180, -8000, -9999], [0, 1, -8000, -9999])
    """
    mode, aim = np.asarray(acs_mode), np.asarray(target)
    missing = ~((mode >= 0) & (aim >= 0))
    odd = (mode != _SCIENCE_MODE) | ((aim != _FORWARD_TARGET) & (aim != _BACKWARD_TARGET))
    stale = [np.asarray(flag, bool) for flag in (stale_pvt_used, stale_geons_used)]
    orientation = np.select([missing, odd, aim == _BACKWARD_TARGET], [MISSING, NON_NOMINAL, 180], 0)
    status = np.select([missing, odd, *stale], [MISSING, NON_NOMINAL, PVT_STALE, GEONS_STALE], 0)
    mode, aim = (np.where((each >= 0) & (each < 2**15), each.astype(float), MISSING) for each in (mode, aim))
    flags = np.broadcast_arrays(orientation, status, mode, aim)
    return {name: values.astype(np.int16) for name, values in zip(POINTING_FLAGS, flags, strict=True)}


@dataclass(frozen=True, eq=False)
class StatusTable:
    """The `POINTING_FLAGS` at ascending times. Each row holds until the next, and the last one from then on."""

    times: NDArray[np.float64] = field(repr=False)
    flags: Mapping[str, NDArray[np.int16]] = field(repr=False)

    def at(self, name: str, times: NDArray[np.float64]) -> NDArray[np.int16]:
        """One of the flags at some times. It is missing before the first row."""
        row = np.searchsorted(self.times, times, side="right") - 1
        return np.where(times >= self.times[0], self.flags[name][row], np.int16(MISSING))
