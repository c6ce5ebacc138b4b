"""A swath of brightness temperatures, and where its pixels fall when the body is turned."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gpugeo.analysis.attitude_rows import attitude_rows
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.trig import wrapped
from gpugeo.instruments.instrument import SwathModel
from gpugeo.job.run.in_memory import locate_plan
from gpugeo.spacecraft.attitude.base import ConstantAttitude
from gpugeo.spacecraft.attitude.control import turned
from gpugeo.swath.plan import Plan

#: Of arc on the mean sphere. It only scales distances, and has no part in where the fit ends.
KM_PER_DEGREE = 111.195
_PROBE = 0.1


class Geometry(NamedTuple):
    """Pixels' degrees, and `motion`: km north and east for a degree of roll, pitch and yaw, on two more axes.

    `curvature` is the sum of the second derivatives by the three angles.
    """

    latitude: Floats
    longitude: Floats
    motion: Floats
    curvature: Floats


@dataclass(frozen=True, eq=False)
class Scene:
    """A plan of one swath, and its temperatures in kelvin over (scan, pixel)."""

    plan: Plan
    kelvin: Floats

    @property
    def swath(self) -> SwathModel:
        return next(iter(self.plan.instrument.swaths.values()))

    def locate(self, turn: Floats) -> dict[str, Any]:
        """The pixels' positions when the body is turned by a further roll, pitch and yaw about its own axes."""
        plan, (name,) = self._turned(turn), self.plan.instrument.swaths
        arrays = locate_plan(plan)[name]
        return {field: plan.backend.to_host(arrays[field]) for field in plan.model.fields}

    def geometry(self, turn: Floats) -> Geometry:
        here = self.locate(turn)
        latitude, longitude = here["latitude"], here["longitude"]

        def moved(step: Floats) -> Floats:
            there = self.locate(turn + step)
            east = wrapped(there["longitude"] - longitude) * np.cos(np.radians(latitude))
            return KM_PER_DEGREE * np.stack([there["latitude"] - latitude, east], axis=-1)

        forth, back = (np.stack([moved(step) for step in np.eye(3) * probe], axis=-1) for probe in (_PROBE, -_PROBE))
        return Geometry(latitude, longitude, (forth - back) / (2 * _PROBE), (forth + back).sum(axis=-1) / _PROBE**2)

    def attitude(self, turn: Floats) -> Floats:
        """Rows of a time, roll, pitch and yaw with that turn, at the middle of each scan that has an attitude."""
        return attitude_rows(self._turned(turn), self.plan.scans.times() + self.swath.mid_scan)

    def _turned(self, turn: Floats) -> Plan:
        """The plan as `--attitude-offset` would make it."""
        return replace(self.plan, attitude=turned(self.plan.attitude, ConstantAttitude(*turn.tolist())))
