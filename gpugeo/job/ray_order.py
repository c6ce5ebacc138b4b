"""Giving a run's radars the yaw that sets the order of their rays."""

from dataclasses import replace
from functools import partial

import numpy as np

from gpugeo.backends.select import select_backend
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.trig import atan2_degrees
from gpugeo.instruments.reversal import ReversingScan, sense_of_flight
from gpugeo.instruments.scan import PhaseScan
from gpugeo.spacecraft.attitude.base import Attitude, AttitudeTable, ConstantAttitude
from gpugeo.swath.pipeline import trajectory_of
from gpugeo.swath.plan import AtMidScan, Plan
from gpugeo.swath.state import State


def with_rays_in_yaw_order(plan: Plan, attitude: Attitude | None) -> Plan:
    """The plan with each swath that `reverses` following the yaw. `attitude` is the one given, if any."""
    swaths = plan.instrument.swaths
    scans = {
        name: each.scan for name, each in swaths.items() if isinstance(each.scan, PhaseScan) and each.scan.reverses
    }
    if not scans or (steady := _steady_yaw(attitude or ConstantAttitude(*plan.instrument.mounting.attitude))) == 0:
        return plan
    yaw = AtMidScan(partial(_yaw_at, plan), plan) if steady is None else steady
    changed = {name: replace(swaths[name], scan=ReversingScan.of(scan, yaw)) for name, scan in scans.items()}
    return replace(plan, instrument=replace(plan.instrument, swaths={**swaths, **changed}))


def _steady_yaw(attitude: Attitude) -> float | None:
    """0 or 180, if the attitude's own angles show that it never leaves that sense of flight."""
    if isinstance(attitude, ConstantAttitude):
        yaws = np.array([attitude.yaw])
    elif isinstance(attitude, AttitudeTable):
        yaws = attitude.angles[:, 2]
    else:
        return None
    senses = sense_of_flight(yaws[~np.isnan(yaws)])
    return 0.0 if (senses > 0).all() else 180.0 if (senses < 0).all() else None


def _yaw_at(plan: Plan, times: Floats) -> Floats:
    on_host = replace(plan, backend=select_backend("numpy"))
    with on_host.backend.active():
        state = State(trajectory_of(on_host, times, (0.0, 0.0)), times, 0.0)
        forward = state.orientation.body.x
        return atan2_degrees(forward.dot(state.nadir.y), forward.dot(state.nadir.x))
