"""State vectors from a table or from arrays."""

import hashlib
from typing import Any

import numpy as np

from gpugeo.astro.counts import any_times_to_tai
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import format_utc
from gpugeo.backends.host import to_host
from gpugeo.errors import InputError, within
from gpugeo.formats.orbit.join import SAME_STATE
from gpugeo.formats.text.columns import in_time_order
from gpugeo.formats.text.csv_table import CsvTable
from gpugeo.formats.text.frame_names import orbit_frame
from gpugeo.formats.text.header import LENGTH_UNITS, SPEED_UNITS, TIME_NAMES
from gpugeo.formats.text.labelled import as_table
from gpugeo.formats.text.satellites import catalogue_number, choose_satellite
from gpugeo.spacecraft.orbit.base import Satellite
from gpugeo.spacecraft.orbit.sampled import SampledOrbit, Segment
from gpugeo.text_file import quoted

POSITION_COLUMNS = {axis: (f"r{axis}", f"p{axis}", f"pos{axis}", f"position{axis}", f"{axis}pos") for axis in "xyz"}
_VELOCITY_COLUMNS = {f"v{axis}": (f"{axis}dot", f"vel{axis}", f"velocity{axis}", f"{axis}vel") for axis in "xyz"}
_SETTINGS = {
    "frame": ("ref_frame", "reference_frame"),
    "center": ("center_name", "centre"),
    "satellite": ("norad_cat_id",),
}


def read_states(source: Any, satellite: str | int | None, leap_seconds: LeapSeconds) -> SampledOrbit:
    """A table of time, x, y, z and perhaps vx, vy, vz, in a file or in memory, which states its frame and units."""
    table = as_table(source, {"time": TIME_NAMES, **POSITION_COLUMNS}, _VELOCITY_COLUMNS | _SETTINGS)
    file, chosen = table.file, table.setting("satellite", *_SETTINGS["satellite"]) or ""
    if "satellite" in table:
        keys = [catalogue_number(text) for text in table.texts("satellite")]
        chosen = choose_satellite(file, dict.fromkeys(keys, ()), satellite)
        table = table.take([row for row, key in enumerate(keys) if key == chosen])
    if (center := _stated(table, "center") or "EARTH") != "EARTH":
        raise file.error(f"the center is {quoted(center)}: only orbits about the Earth can be used")
    if not (name := _stated(table, "frame")):
        raise file.error(
            "the frame is not stated: put a line like '# frame = ITRF' above the header, or set attrs['frame']"
        )
    with within(file.path):
        frame = orbit_frame(name)
    columns = [table.quantity(axis, LENGTH_UNITS, missing=True) for axis in POSITION_COLUMNS]
    if absent := [name for name in _VELOCITY_COLUMNS if name not in table]:
        if len(absent) < 3:
            raise file.error(f"the velocity has no column {absent[0]}")
    else:
        columns += [table.quantity(name, SPEED_UNITS, missing=True) for name in _VELOCITY_COLUMNS]
    times, states = table.times("time", leap_seconds), np.stack(columns, axis=1)
    order = in_time_order(table, times, states, SAME_STATE[: states.shape[1]])
    with within(file.path):
        return _orbit(times[order], states[order], frame, file.describe(), Satellite.of([chosen]))


def _stated(table: CsvTable, name: str) -> str:
    """A setting above the header, or the one value of a column."""
    values = set(table.texts(name)) if name in table else set()
    values = {value.upper() for value in values | {table.setting(name, *_SETTINGS[name]) or ""} if value}
    if len(values) > 1:
        raise table.file.error(f"states more than one {name}: {', '.join(map(quoted, sorted(values)[:3]))}")
    return values.pop() if values else ""


def states_from_arrays(
    times: Any, positions: Any, velocities: Any, frame: str, time_units: str | None, leap_seconds: LeapSeconds
) -> SampledOrbit:
    """See `gpugeo.orbit_from_states`."""
    with within("times"):
        tai = any_times_to_tai(times, leap_seconds, time_units)
    parts = []
    for name, values in {"positions": positions, **({} if velocities is None else {"velocities": velocities})}.items():
        try:
            parts.append(to_host(values, float))
        except (TypeError, ValueError):
            raise InputError(f"{name} must be an array of numbers") from None
        if tai.ndim != 1 or parts[-1].shape != (len(tai), 3):
            raise InputError(
                f"{name} must have a row of three for each time: the shapes are {parts[-1].shape} and {tai.shape}"
            )
    order = np.argsort(tai, kind="stable")
    tai, states = tai[order], np.hstack(parts)[order]
    repeats = np.flatnonzero(np.diff(tai) == 0)
    differ = (np.abs(states[repeats + 1] - states[repeats]) > SAME_STATE[: states.shape[1]]).any(axis=1)
    for at in repeats[differ][:1]:
        raise InputError(f"two states have the time {format_utc(tai[at], leap_seconds)}")
    tai, states = np.delete(tai, repeats + 1), np.delete(states, repeats + 1, axis=0)
    checksum = hashlib.sha256(tai.tobytes() + states.tobytes()).hexdigest()
    return _orbit(tai, states, orbit_frame(frame), {"frame": orbit_frame(frame), "sha256": checksum}, Satellite())


def _orbit(
    times: np.ndarray, states: np.ndarray, frame: str, source: dict[str, str], identity: Satellite
) -> SampledOrbit:
    """A row that lacks a value is left out, and so leaves a gap."""
    whole = ~np.isnan(states).any(axis=1)
    times, states = times[whole], states[whole]
    if len(times) < 2:
        raise InputError("there are fewer than two whole states, which interpolation needs")
    velocities = states[:, 3:] if states.shape[1] > 3 else None
    return SampledOrbit([Segment(times, states[:, :3], velocities, frame, (times[0], times[-1]))], source, identity)
