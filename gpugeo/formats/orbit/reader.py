"""Orbit files, recognised by their content. A format's module is imported only when a file has that format."""

import importlib
from typing import Any

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.formats.iers import load_leap_seconds
from gpugeo.formats.text.recognise import orbit_kind
from gpugeo.spacecraft.geostationary import GeostationaryOrbit
from gpugeo.spacecraft.orbit import Orbit
from gpugeo.text_file import FilePath, TextFile, read_text

#: The module and function that read each kind.
_READERS = {
    "TLE": ("tle", "read_tle"),
    "OMM": ("omm", "read_omm"),
    "JSON": ("omm", "read_omm_json"),
    "OMM CSV": ("omm", "read_omm_csv"),
    "OEM": ("oem", "read_oem"),
    "SP3": ("sp3", "read_sp3"),
}
_KINDS = "two-line elements, a CCSDS OMM or OEM, SP3, a table of time, x, y and z, or Keplerian elements"


def read_orbit(
    path: FilePath, satellite: str | int | None = None, *, leap_seconds: LeapSeconds | FilePath | None = None
) -> Orbit:
    """Read an orbit from element sets (TLE, OMM), state vectors (OEM, SP3, CSV) or Keplerian elements (TOML).

    Parameters
    ----------
    path
        The file, plain or gzipped, or `geostationary:LONGITUDE` for an ideal orbit.
    satellite
        A catalogue number or name, needed if the file holds several satellites.
    leap_seconds
        A file of leap seconds to use in place of the packaged one.
    """
    if ideal := GeostationaryOrbit.named(path):
        return ideal
    file, table = read_text(path), load_leap_seconds(leap_seconds)
    kind = orbit_kind(file)
    if kind is None:
        return _read_unmarked(file, satellite, table)
    if kind not in _READERS:
        raise file.error(f"is {'a web page' if kind == 'HTML' else f'a CCSDS {kind}'}, but an orbit is {_KINDS}")
    module, function = _READERS[kind]
    return getattr(importlib.import_module(f"gpugeo.formats.orbit.{module}"), function)(file, satellite, table)


def _read_unmarked(file: TextFile, satellite: str | int | None, leap_seconds: LeapSeconds) -> Orbit:
    from gpugeo.formats.orbit.kepler import is_kepler, read_kepler
    from gpugeo.formats.orbit.states import POSITION_COLUMNS, read_states
    from gpugeo.formats.text.csv_table import find_header

    if is_kepler(file):
        return read_kepler(file, leap_seconds)
    if any(find_header(file, {axis: others}, POSITION_COLUMNS) for axis, others in POSITION_COLUMNS.items()):
        return read_states(file, satellite, leap_seconds)
    raise file.error(f"{'not an orbit file' if file.text.strip() else 'is empty'}; expected {_KINDS}")


def orbit_from_states(
    times: Any,
    positions: Any,
    velocities: Any = None,
    *,
    frame: str,
    time_units: str | None = None,
    leap_seconds: LeapSeconds | FilePath | None = None,
) -> Orbit:
    """Make an orbit from arrays of state vectors, in any order of time.

    Parameters
    ----------
    times
        Strings, `datetime`s or `datetime64`s, or numbers in `time_units`.
    positions, velocities
        Metres and m/s, one row of three a time. Rows with NaN are left out. Without velocities, the slope of the
        positions serves. In the ITRF the velocity is relative to the turning Earth.
    frame
        `ITRF`, `GCRF`, `EME2000`, `TOD` or `TEME`.
    time_units
        For dates, their time scale (UTC by default). For numbers, `GPS`, `TAI93`, `CSU`, `UNIX`, `MJD`, or text
        like `seconds since 2000-01-01T12:00:00 TT`.
    leap_seconds
        A file of leap seconds to use in place of the packaged one.
    """
    from gpugeo.formats.orbit.states import states_from_arrays

    return states_from_arrays(times, positions, velocities, frame, time_units, load_leap_seconds(leap_seconds))
