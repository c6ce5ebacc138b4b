"""Orbit files, recognised by their content. A format's module is imported only when a file has that format."""

import hashlib
import importlib
import os
import re
from pathlib import Path
from typing import Any

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.errors import InputError
from gpugeo.file_names import files_named
from gpugeo.formats.iers import load_leap_seconds
from gpugeo.formats.orbit.join import joined
from gpugeo.formats.orbit.satrec import is_satrec, read_satrec
from gpugeo.formats.text.labelled import is_labelled
from gpugeo.formats.text.recognise import orbit_kind
from gpugeo.spacecraft.orbit.base import Orbit
from gpugeo.spacecraft.orbit.geostationary import GeostationaryOrbit
from gpugeo.text_file import FilePath, TextFile, read_text

#: Whatever `read_orbit` takes.
OrbitSource = Any

_ELEMENT_LINE = re.compile(r"^[ \t]*[12] [ \w]{4}\d[A-Z ] ?.{22}", re.MULTILINE)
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
    path: OrbitSource, satellite: str | int | None = None, *, leap_seconds: LeapSeconds | FilePath | None = None
) -> Orbit:
    """Read an orbit from element sets (TLE, OMM), state vectors (OEM, SP3, CSV) or Keplerian elements (TOML).

    Parameters
    ----------
    path
        A file, plain or gzipped, or a glob or a list of files to join; `geostationary:LONGITUDE` for an ideal orbit;
        the lines of element sets; a `Satrec` of the package sgp4; or a DataFrame or Dataset with a table's columns.
    satellite
        A catalogue number or name, needed if the file holds several satellites.
    leap_seconds
        A file of leap seconds to use in place of the packaged one.
    """
    table, sources = load_leap_seconds(leap_seconds), list(path) if isinstance(path, list | tuple) else [path]
    if not sources:
        raise InputError("the list of orbits is empty")
    if all(isinstance(each, str) for each in sources) and _ELEMENT_LINE.search(text := "\n".join(sources)):
        return joined(
            [_read_file(TextFile(Path("<lines>"), text, hashlib.sha256(text.encode()).hexdigest()), satellite, table)],
            table,
        )
    return joined([orbit for source in sources for orbit in _read_source(source, satellite, table)], table)


def _read_source(source: Any, satellite: str | int | None, table: LeapSeconds) -> list[Orbit]:
    if orbit := source if isinstance(source, Orbit) else GeostationaryOrbit.named(source):
        return [orbit]
    if is_satrec(source):
        return [read_satrec(source, table)]
    if is_labelled(source):
        from gpugeo.formats.orbit.omm import is_omm_table, read_omm_csv
        from gpugeo.formats.orbit.states import read_states

        return [(read_omm_csv if is_omm_table(source) else read_states)(source, satellite, table)]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the orbit must be an Orbit, the name of a file, element sets or a table, not {source!r:.60}")
    return [_read_file(read_text(path), satellite, table) for path in files_named(source)]


def _read_file(file: TextFile, satellite: str | int | None, table: LeapSeconds) -> Orbit:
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
    from gpugeo.formats.text.header import find_header

    if is_kepler(file):
        return read_kepler(file, leap_seconds)
    if any(find_header(file, {axis: others}, POSITION_COLUMNS) for axis, others in POSITION_COLUMNS.items()):
        return read_states(file, satellite, leap_seconds)
    raise file.error(f"{'not an orbit file' if file.top.strip() else 'is empty'}; expected {_KINDS}")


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

    table = load_leap_seconds(leap_seconds)
    return joined([states_from_arrays(times, positions, velocities, frame, time_units, table)], table)
