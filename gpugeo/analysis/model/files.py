"""A fitted model as the files that `gpugeo run` takes."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from gpugeo.analysis.attitude_rows import attitude_rows, attitude_text
from gpugeo.astro.frames import EarthRotation
from gpugeo.astro.time import format_utc
from gpugeo.errors import OutputError
from gpugeo.formats.atomic import atomic_path, check_destination, os_cause
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.knots import distinct
from gpugeo.geometry.trig import wrapped
from gpugeo.instruments.writer import instrument_text
from gpugeo.swath.plan import Plan
from gpugeo.text_file import FilePath

#: The files' names, by the option of `gpugeo run` that takes each.
FILES = {
    "instrument": "instrument.toml",
    "orbit": "orbit.csv",
    "attitude": "attitude.csv",
    "scan-times": "scan_times.csv",
}
#: Seconds between the rows of an orbit or of a constant attitude, and how many rows lie beyond the scans.
_STEP, _EXTRA_ROWS = 10.0, 5
#: An attitude that changes has its rows closer together, until lines between them are right to this many degrees.
_ATTITUDE_TOLERANCE, _SHORTEST_STEP = 1e-5, 0.1


def check_folder(folder: FilePath, *, overwrite: bool) -> None:
    """Refuse a folder that the files may not be written into."""
    if Path(folder).exists() and not Path(folder).is_dir():
        raise OutputError(f"{folder} is not a folder")
    for name in FILES.values():
        check_destination(Path(folder, name), overwrite=overwrite)


def write_model(plan: Plan, folder: FilePath, note: str, *, overwrite: bool) -> None:
    """Write a plan's instrument, orbit, attitude and scan times. None of the files appears before all are complete."""
    check_folder(folder, overwrite=overwrite)
    starts, leap_seconds = plan.scans.times(), plan.earth.leap_seconds
    times = [format_utc(time, leap_seconds) if np.isfinite(time) else "NaN" for time in starts]
    texts = instrument_text(plan.instrument, note), _orbit(plan), _attitude(plan), "\n".join(["time", *times, ""])
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"{folder}: cannot be made: {os_cause(error)}") from None
    with ExitStack() as files:
        for name, text in zip(FILES.values(), texts, strict=True):
            files.enter_context(atomic_path(Path(folder, name), overwrite=overwrite)).write_text(text, encoding="utf-8")


def _grid(plan: Plan, step: float) -> Floats:
    """The multiples of a step that lie in the scans, or near them."""
    starts, (first, last) = plan.scans.times(), plan.window
    cells = distinct(np.floor((starts[np.isfinite(starts)] + first) / step))
    return distinct(cells[:, None] + np.arange(-_EXTRA_ROWS, (last - first) // step + 2 + _EXTRA_ROWS)) * step


def _orbit(plan: Plan) -> str:
    rotation = EarthRotation(_grid(plan, _STEP), plan.earth)
    position, velocity, error, _ = plan.orbit.states(rotation)
    rows = np.transpose([rotation.times, *position, *(velocity - rotation.corotation(position))])[error == 0]
    lines = [
        ",".join([format_utc(time, plan.earth.leap_seconds), *(f"{value:.5f}" for value in state)]) + "\n"
        for time, *state in rows
    ]
    return "# frame = ITRF\ntime,x [m],y [m],z [m],vx [m/s],vy [m/s],vz [m/s]\n" + "".join(lines)


def _attitude(plan: Plan) -> str:
    step = _STEP
    while True:
        rows = attitude_rows(plan, _grid(plan, step))
        bends = np.diff(wrapped(np.diff(rows[:, 1:], axis=0)), axis=0)[np.abs(np.diff(rows[:, 0], 2)) < step / 2]
        if step <= _SHORTEST_STEP or np.abs(bends).max(initial=0.0) < 8 * _ATTITUDE_TOLERANCE:
            return attitude_text(rows, plan.earth.leap_seconds)
        step /= 10
