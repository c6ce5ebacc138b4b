"""GPM's radars step the other way when it flies backwards, so that their first ray is always right of the track."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.trig import wrapped
from gpugeo.instruments.scan import PhaseScan

#: Degrees of yaw from 0 or 180 beyond which the order of the rays is not known.
_MOST_YAW = 20.0


def sense_of_flight(yaw: ArrayLike) -> Floats:
    """1 near a yaw of 0 degrees, -1 near 180, and NaN in between.

    >>> sense_of_flight([-3, 540, 90]).tolist()
    [1.0, -1.0, nan]
    """
    turned = np.abs(wrapped(np.where(np.abs(yaw) <= 720, yaw, np.nan)))
    return np.select([turned < _MOST_YAW, turned > 180 - _MOST_YAW], [1.0, -1.0], np.nan)


def in_yaw_order(phases: Floats, yaw: ArrayLike) -> Floats:
    """Phases that are listed as at yaw 0, in the order for one yaw or for that of each scan; NaN during a turn."""
    sense = sense_of_flight(yaw)[..., None]
    return np.select([sense > 0, sense < 0], [phases, phases[..., ::-1]], np.nan)


@dataclass(frozen=True, kw_only=True, eq=False)
class ReversingScan(PhaseScan):
    """Listed phases in the order that `yaw` calls for. That is one number, or gives degrees for scan numbers."""

    yaw: Any = field(repr=False)
    follows_yaw = True

    @staticmethod
    def of(scan: PhaseScan, yaw: Any) -> "ReversingScan":
        listed = replace(scan, reverses=False)
        return ReversingScan(**{each.name: getattr(listed, each.name) for each in fields(listed)}, yaw=yaw)

    @property
    def varies(self) -> bool:
        return super().varies or not isinstance(self.yaw, float)

    def phases_of(self, scans: NDArray[np.int64]) -> Floats:
        return in_yaw_order(super().phases_of(scans), self.yaw if isinstance(self.yaw, float) else self.yaw[scans])
