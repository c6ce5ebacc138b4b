"""Attitude from whatever a user gives. A file is recognised by its content: a CCSDS AEM, or a table."""

import json
import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.backends.host import to_host
from gpugeo.errors import GeolocationWarning, InputError
from gpugeo.file_names import files_among, files_named
from gpugeo.formats.iers import load_leap_seconds
from gpugeo.formats.text.recognise import ccsds_kind
from gpugeo.spacecraft.attitude.base import Attitude, AttitudeTable, ConstantAttitude
from gpugeo.text_file import FilePath, TextFile, quoted, read_text


def read_attitude(
    path: Any, satellite: str | int | None = None, *, leap_seconds: LeapSeconds | FilePath | None = None
) -> Attitude:
    """Read a CCSDS AEM, or a table of UTC times and roll, pitch and yaw in degrees from the nadir frame.

    Parameters
    ----------
    path
        A file, plain or gzipped; a `DataFrame`, `Dataset` or mapping with a table's columns; or a glob or a list
        of these, which are joined. One roll, pitch and yaw, with or without labels, give a constant attitude.
    satellite
        A name or identifier, needed if an AEM holds several objects.
    leap_seconds
        A file of leap seconds to use in place of the packaged one.
    """
    if isinstance(path, Attitude):
        return path
    if constant := _three_angles(path):
        return constant
    table = load_leap_seconds(leap_seconds)
    if isinstance(path, str | os.PathLike) and (
        str(path).count(",") != 2 or any(map(os.path.exists, files_among(path)))
    ):
        parts = [_read_file(read_text(each), satellite, table) for each in files_named(path)]
    elif type(path) in (list, tuple) and path and not any(map(_is_number, path)):
        parts = [read_attitude(each, satellite, leap_seconds=table) for each in path]
    else:
        return _read_labelled(path, table)
    if len(parts) == 1 or all(isinstance(part, ConstantAttitude) for part in parts):
        return _last_of(parts)
    from gpugeo.formats.attitude.join import join_attitudes

    return join_attitudes(parts, table)


def read_offset(source: Any, leap_seconds: LeapSeconds) -> ConstantAttitude | AttitudeTable:
    """A further turn: a constant one, the result of `fit_attitude` or its JSON, or a table that has no gaps."""
    if isinstance(source, str | os.PathLike) and os.path.isfile(source):  # noqa: PTH113 (this never raises)
        file = read_text(source)
        source = _fit_report(file) if file.top.lstrip().startswith("{") else source
    source = source.get("correction", source) if isinstance(source, dict) else getattr(source, "correction", source)
    offset = read_attitude(source, leap_seconds=leap_seconds)
    if not isinstance(offset, ConstantAttitude | AttitudeTable):
        raise InputError("must be a roll, pitch and yaw, or a table of them over time, not quaternions or an AEM")
    return replace(offset, max_gap=math.inf) if isinstance(offset, AttitudeTable) else offset


def _fit_report(file: TextFile) -> Any:
    file.require_at_most(1 << 20, "the JSON of fit-attitude")
    try:
        return json.loads(file.text)
    except (ValueError, RecursionError) as error:
        raise file.error(f"not valid JSON: {error}") from None


def _three_angles(source: Any) -> ConstantAttitude | None:
    """From `ROLL,PITCH,YAW` unless a file has that name, or from three numbers without labels."""
    if isinstance(source, str | os.PathLike):
        source = str(source).split(",") if not os.path.exists(source) else ()  # noqa: PTH110 (this never raises)
    elif _has_labels(source) or (isinstance(source, list | tuple) and any(map(_has_labels, source))):
        return None
    try:
        angles = to_host(source if hasattr(source, "shape") else list(source)).astype(float)
    except (TypeError, ValueError):
        return None
    return ConstantAttitude(*angles.tolist()) if angles.shape == (3,) else None


def _has_labels(value: Any) -> bool:
    return isinstance(value, Mapping) or any(hasattr(value, name) for name in ("attrs", "_fields", "unit", "units"))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) or getattr(value, "ndim", None) == 0


def _last_of(parts: list[Attitude]) -> Attitude:
    if any(part != parts[-1] for part in parts):
        warnings.warn(
            f"{len(parts)} constant attitudes are given, and the last one holds", GeolocationWarning, stacklevel=3
        )
    return parts[-1]


def _read_file(file: TextFile, satellite: str | int | None, leap_seconds: LeapSeconds) -> Attitude:
    kind = ccsds_kind(file, "AEM")
    if kind == "AEM":
        from gpugeo.formats.attitude.aem import read_aem

        return read_aem(file, satellite, leap_seconds)
    if kind:
        raise file.error(f"is a CCSDS {kind}, but an attitude is an AEM or a table of time, roll, pitch and yaw")
    from gpugeo.formats.attitude.samples import read_samples

    return read_samples(file, leap_seconds)


def _read_labelled(source: Any, leap_seconds: LeapSeconds) -> Attitude:
    from gpugeo.formats.attitude.samples import ANGLES, TIME, constant_attitude, read_samples
    from gpugeo.formats.text.labelled import as_table, has_columns, has_names, stated_unit

    if not has_names(source):
        try:
            angles = dict(zip(ANGLES, map(float, to_host(source, float).tolist()), strict=True))
        except (TypeError, ValueError):
            raise InputError(f"the attitude {quoted(source)} is neither a file nor a roll, pitch and yaw") from None
        for name, carrier in zip(ANGLES, source if isinstance(source, list | tuple) else [source] * 3, strict=True):
            angles[f"{name} [{stated_unit(carrier) or 'deg'}]"] = angles.pop(name)
        return constant_attitude(angles)
    may_be_one_row = has_columns(source, ANGLES) and not hasattr(type(source), "columns")  # taken out of a table
    if not has_columns(source, TIME) or (may_be_one_row and len(as_table(source, ANGLES, TIME)) == 1):
        return constant_attitude(source)
    return read_samples(source, leap_seconds)
