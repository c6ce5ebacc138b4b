"""What a fit may change in a plan: each part has some parameters, and a way to put their values into the plan."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from gpugeo.analysis.model.orbit import FittedOrbit
from gpugeo.geometry.arrays import Floats
from gpugeo.instruments.instrument import SwathModel
from gpugeo.instruments.scan import TableScan
from gpugeo.spacecraft.attitude.base import Attitude, ConstantAttitude
from gpugeo.spacecraft.attitude.control import ControlledAttitude, turned
from gpugeo.spacecraft.attitude.spin_attitude import SpinAttitude
from gpugeo.swath.plan import Plan

ANGLES = ("roll", "pitch", "yaw")
#: By how much a first guess is usually off, at the most: degrees, seconds, metres and m/s.
ANGLE_SPREAD, _CLOCK, _POSITION, _VELOCITY = 1.0, 10.0, 1e5, 100.0


class Parameter(NamedTuple):
    """`first` is the first guess. Where the data leave a parameter open, it stays within about `spread` of that."""

    name: str
    unit: str
    first: float
    spread: float


class Part(NamedTuple):
    """Some parameters, and the function that gives a plan their values.

    Those of a part that is `whole` are of use only together, so it does no harm if they trade against each other.
    """

    parameters: Sequence[Parameter]
    apply: Callable[[Plan, Floats], Plan]
    whole: bool = False


def orbit_part(plan: Plan, epoch: float) -> Part:
    """Changes to the position and velocity at the epoch."""
    orbit = plan.orbit if isinstance(plan.orbit, FittedOrbit) else FittedOrbit.along(plan.orbit, epoch, plan.earth)
    parameters = [
        Parameter(f"orbit.{axis}{suffix}", unit, 0.0, spread)
        for suffix, unit, spread in (("", "m", _POSITION), ("_rate", "m/s", _VELOCITY))
        for axis in ("along", "across", "up")
    ]
    return Part(parameters, lambda plan, values: replace(plan, orbit=orbit.moved(values)), whole=True)


def clock_part(first: float) -> Part:
    """Seconds to add to the scan times. The instrument takes them, as a delay of all its pixels."""
    return Part([Parameter("clock", "s", first, _CLOCK)], lambda plan, values: delayed(plan, float(values[0])))


def delayed(plan: Plan, seconds: float) -> Plan:
    """The plan in which each pixel is seen so much later after the start of its scan."""
    for name, swath in plan.instrument.swaths.items():
        scan: Any = swath.scan
        key = "times" if isinstance(scan, TableScan) else "time_offset"
        middle = None if swath.mid_scan_time is None else swath.mid_scan_time + seconds
        later = replace(scan, **{key: getattr(scan, key) + seconds})
        plan = with_swath(plan, name, replace(swath, scan=later, mid_scan_time=middle))
    return plan


def attitude_part(plan: Plan) -> Part:
    """A constant attitude's angles, a spin axis, or else a constant turn on top of an attitude that changes."""
    outer = plan.attitude
    inner = outer.attitude if isinstance(outer, ControlledAttitude) else outer

    def apply(plan: Plan, values: Floats) -> Plan:
        attitude: Attitude
        if isinstance(inner, SpinAttitude):
            east, north = values.tolist()
            attitude = SpinAttitude(math.degrees(math.atan2(north, east)) % 360, 90 - math.hypot(east, north), frame)
        else:
            attitude = ConstantAttitude(*values.tolist())
            attitude = attitude if isinstance(inner, ConstantAttitude) else turned(inner, attitude)
        return replace(plan, attitude=attitude if outer is inner else replace(outer, attitude=attitude))  # type: ignore[type-var]

    if isinstance(inner, SpinAttitude):  # right ascension has no meaning at the pole, near which the axis is
        frame, tilt = "TOD" if inner == SpinAttitude() else inner.frame, 90 - inner.declination
        towards = math.radians(inner.right_ascension)
        firsts = {"spin_axis.x": tilt * math.cos(towards), "spin_axis.y": tilt * math.sin(towards)}
    elif isinstance(inner, ConstantAttitude):
        firsts = {name: float(getattr(inner, name)) for name in ANGLES}
    else:
        firsts = {f"{name}_offset": 0.0 for name in ANGLES}
    parameters = [Parameter(name, "degrees", first, ANGLE_SPREAD) for name, first in firsts.items()]
    return Part(parameters, apply, whole=isinstance(inner, SpinAttitude))


def with_swath(plan: Plan, name: str, swath: SwathModel) -> Plan:
    return replace(plan, instrument=replace(plan.instrument, swaths={**plan.instrument.swaths, name: swath}))
