"""Any attitude as rows of roll, pitch and yaw, and those as a table that `--attitude` takes."""

from dataclasses import replace

import numpy as np

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import format_utc
from gpugeo.backends.eager import EagerBackend
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.rotation import euler_angles
from gpugeo.swath.pipeline import trajectory_of
from gpugeo.swath.plan import Plan
from gpugeo.swath.state import State


def attitude_rows(plan: Plan, times: Floats) -> Floats:
    """Rows of a time, roll, pitch and yaw from the unsteered nadir frame, at those of the times that have them."""
    times = times[np.isfinite(times)]
    with np.errstate(all="ignore"):
        state = State(trajectory_of(replace(plan, backend=EagerBackend()), times, (0.0, 0.0)), times, 0.0)
        angles = euler_angles("321", state.orientation.body @ state.nadir.T)
    rows = np.transpose([times, *angles[::-1]])
    return rows[np.isfinite(rows).all(axis=1)]


def attitude_text(rows: Floats, leap_seconds: LeapSeconds) -> str:
    lines = [
        ",".join([format_utc(time, leap_seconds), *(f"{round(angle, 7) + 0.0:.7f}" for angle in angles)]) + "\n"
        for time, *angles in rows.tolist()
    ]
    return "time,roll,pitch,yaw\n" + "".join(lines)
