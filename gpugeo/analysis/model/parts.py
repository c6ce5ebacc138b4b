"""What a fit may change in a plan: each part has some parameters, and a way to put their values into the plan."""

import math
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from gpugeo.analysis.model.orbit import FittedOrbit
from gpugeo.geometry.arrays import Floats
from gpugeo.instruments.instrument import Alignment, SwathModel
from gpugeo.instruments.scan import TableScan
from gpugeo.instruments.spin_scan import SpinScan
from gpugeo.spacecraft.attitude import Attitude, ConstantAttitude
from gpugeo.spacecraft.control import ControlledAttitude, turned
from gpugeo.spacecraft.spin_attitude import SpinAttitude
from gpugeo.swath.plan import Plan

ANGLES = ("roll", "pitch", "yaw")
#: By how much a first guess is usually off, at the most: degrees, seconds, metres and m/s.
_ANGLE, _CLOCK, _POSITION, _VELOCITY = 1.0, 10.0, 1e5, 100.0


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
        plan = _with_swath(plan, name, replace(swath, scan=later, mid_scan_time=middle))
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
    return Part([Parameter(name, "degrees", first, _ANGLE) for name, first in firsts.items()], apply)


def scan_part(plan: Plan, name: str) -> Part:
    """The numbers of a swath's scan model, or the alignment of one whose rays or phases are listed."""
    swath = plan.instrument.swaths[name]
    numbers = _numbers_of(swath)

    def with_numbers(plan: Plan, values: Floats) -> Plan:
        swath, changes = plan.instrument.swaths[name], dict(zip(numbers, values.tolist(), strict=True))
        return _with_swath(plan, name, replace(swath, scan=replace(swath.scan, **changes)))  # type: ignore[type-var]

    def with_alignment(plan: Plan, values: Floats) -> Plan:
        roll, pitch, yaw = values.tolist()
        alignment = Alignment("321", (yaw, pitch, roll))
        return _with_swath(plan, name, replace(plan.instrument.swaths[name], alignment=alignment))

    if numbers:
        return Part([Parameter(f"{name}.{key}", *rest) for key, rest in numbers.items()], with_numbers)
    firsts = zip(ANGLES, Alignment.from_matrix(swath.alignment.matrix).angles[::-1], strict=True)
    return Part([Parameter(f"{name}.{key}", "degrees", first, _ANGLE) for key, first in firsts], with_alignment)


def _numbers_of(swath: SwathModel) -> dict[str, tuple[str, float, float]]:
    """The unit, first guess and spread of each key of the scan model that can be fitted."""
    scan: Any = swath.scan
    if isinstance(scan, SpinScan):
        numbers = {}
        for axis, count in (("line", scan.lines), ("pixel", scan.pixels)):
            centre, step = getattr(scan, f"centre_{axis}"), getattr(scan, f"{axis}_step")
            numbers[f"centre_{axis}"] = f"{axis}s", (count - 1) / 2 if centre is None else centre, _ANGLE / abs(step)
            numbers[f"{axis}_step"] = "degrees", step, _ANGLE / count
        return numbers
    if "start" not in {each.name for each in fields(scan)}:
        return {}
    numbers = {key: ("degrees", getattr(scan, key), _ANGLE) for key in ("cone", "start")}
    if (width := swath.shape(1)[1]) > 1:
        numbers["step"] = "degrees", scan.step, min(_ANGLE / width, abs(scan.step) or np.inf)
        numbers["sample_time"] = "s", scan.sample_time, abs(scan.sample_time) or 0.1 / width
    return numbers


def _with_swath(plan: Plan, name: str, swath: SwathModel) -> Plan:
    return replace(plan, instrument=replace(plan.instrument, swaths={**plan.instrument.swaths, name: swath}))
