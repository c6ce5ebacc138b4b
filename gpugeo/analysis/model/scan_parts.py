"""What a fit may change in a swath's scan model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpugeo.analysis.model.known import Known
from gpugeo.analysis.model.parts import ANGLE_SPREAD, ANGLES, Parameter, Part, with_swath
from gpugeo.analysis.model.solve import tame
from gpugeo.geometry.arrays import Floats
from gpugeo.instruments.imager_scan import ImagerScan
from gpugeo.instruments.instrument import Alignment, SwathModel
from gpugeo.instruments.scan import ConeScan
from gpugeo.instruments.spin_scan import SpinScan
from gpugeo.swath.plan import Plan

#: Degrees by which the sides of a mirror may differ.
_SIDE_SPREAD = 0.02
#: A mirror's side counts as found if it brings the points nearer by this many times what chance would.
_CLEAR = 3.0


def scan_parts(plan: Plan, name: str) -> list[Part]:
    """The numbers of a swath's scan model and of its mirror, or the alignment of one whose rays are listed."""
    swath = plan.instrument.swaths[name]
    if not (numbers := _numbers_of(swath)):
        return [_alignment_part(swath, name)]

    def apply(plan: Plan, values: Floats) -> Plan:
        return _with_keys(plan, name, **dict(zip(numbers, values.tolist(), strict=True)))

    parts = [Part([Parameter(f"{name}.{key}", *rest) for key, rest in numbers.items()], apply)]
    two_sided = isinstance(scan := swath.scan, ImagerScan) and len(scan.sides) == 2
    return [*parts, _mirror_part(swath, name)] if two_sided else parts


def _numbers_of(swath: SwathModel) -> dict[str, tuple[str, float, float]]:
    """The unit, first guess and spread of each key of the scan model that can be fitted."""
    scan, (detectors, width), numbers = swath.scan, swath.shape(1), {}
    if isinstance(scan, SpinScan):
        for axis, count in (("line", scan.lines), ("pixel", scan.pixels)):
            centre, step = getattr(scan, f"centre_{axis}"), getattr(scan, f"{axis}_step")
            centre = (count - 1) / 2 if centre is None else centre
            numbers[f"centre_{axis}"] = f"{axis}s", centre, ANGLE_SPREAD / abs(step)
            numbers[f"{axis}_step"] = "degrees", step, ANGLE_SPREAD / count
    elif isinstance(scan, ConeScan):
        numbers = {key: ("degrees", getattr(scan, key), ANGLE_SPREAD) for key in ("cone", "start")}
        if width > 1:
            numbers["step"] = "degrees", scan.step, ANGLE_SPREAD / width
            numbers["sample_time"] = "s", scan.sample_time, abs(scan.sample_time) or 0.1 / width
        if isinstance(scan, ImagerScan) and detectors > 1:
            numbers["detector_step"] = "degrees", scan.detector_step, abs(scan.detector_step) / 10
    return {key: each for key, each in numbers.items() if getattr(scan, f"{key}s", None) is None}  # unless by scan


def _alignment_part(swath: SwathModel, name: str) -> Part:
    def apply(plan: Plan, values: Floats) -> Plan:
        roll, pitch, yaw = values.tolist()
        alignment = Alignment("321", (yaw, pitch, roll))
        return with_swath(plan, name, replace(plan.instrument.swaths[name], alignment=alignment))

    firsts = zip(ANGLES, Alignment.from_matrix(swath.alignment.matrix).angles[::-1], strict=True)
    return Part([Parameter(f"{name}.{key}", "degrees", first, ANGLE_SPREAD) for key, first in firsts], apply)


def _mirror_part(swath: SwathModel, name: str) -> Part:
    """What the side of scan 0 adds to the mean of the two sides: to the phase, and towards the axis."""
    scan: Any = swath.scan
    mean = np.mean(scan.sides, axis=0)
    firsts = np.zeros(2) if scan.first_side is None else scan.sides[scan.first_side] - mean

    def apply(plan: Plan, values: Floats) -> Plan:
        sides = tuple(tuple((mean + sign * values).tolist()) for sign in (1, -1))
        return _with_keys(plan, name, sides=sides, first_side=0)

    keys = zip(("side_phase", "side_tilt"), firsts.tolist(), strict=True)
    return Part([Parameter(f"{name}.{key}", "degrees", first, _SIDE_SPREAD) for key, first in keys], apply)


def with_mirror_sides(plan: Plan, fitted: Plan, samples: Sequence[Known]) -> Plan:
    """The plan with the side of each mirror's first scan, where that was unknown and a fit without it shows it."""
    for known in samples:
        scan = fitted.instrument.swaths[known.swath].scan
        if isinstance(scan, ImagerScan) and scan.first_side is None and len(set(scan.sides)) > 1:
            trials = [_with_keys(fitted, known.swath, first_side=side) for side in (None, *range(len(scan.sides)))]
            distances = np.array([np.hypot(*known.misses(trial).T) for trial in trials])
            costs = np.log(distances[:, tame(distances[0]) & np.isfinite(distances).all(axis=0)] + 1.0)
            gains = costs[0] - costs[1:]
            side = int(gains.sum(axis=1).argmax())
            if gains[side].sum() > _CLEAR * np.linalg.norm(gains[side]):
                plan = _with_keys(plan, known.swath, first_side=side)
    return plan


def _with_keys(plan: Plan, name: str, **keys: Any) -> Plan:
    swath: Any = plan.instrument.swaths[name]
    return with_swath(plan, name, replace(swath, scan=replace(swath.scan, **keys)))
