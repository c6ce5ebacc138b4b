"""What an output file holds, be it swaths or the angles of a grid."""

import json
from collections.abc import Collection
from contextlib import suppress
from typing import Any, NamedTuple

import h5py
import numpy as np

from gpugeo.errors import InputError
from gpugeo.flags import count_flags
from gpugeo.formats.hdf5.output import open_output, swath_groups, text_attribute
from gpugeo.grids.writer import POSITIONS
from gpugeo.job.provenance import RESERVED_ATTRIBUTES
from gpugeo.swath.fields import FIELDS
from gpugeo.text_file import FilePath

#: The attributes that are not shown, being long or the same in every file.
_NOT_SHOWN = ("instrument_definition", "Conventions", POSITIONS)


class SwathContents(NamedTuple):
    """`sizes` has the lengths of the axes, by what each counts."""

    sizes: dict[str, int]
    dtype: str
    fields: list[str]
    flagged: dict[str, int]


class Contents(NamedTuple):
    attributes: dict[str, Any]
    swaths: dict[str, SwathContents]


def read_contents(path: FilePath) -> Contents:
    """The global attributes of a file, with those in JSON decoded, and what each swath holds."""
    with open_output(path) as file:
        attributes = {name: _attribute(file, name) for name in file.attrs if name not in _NOT_SHOWN and name[0] != "_"}
        if POSITIONS in file.attrs:
            return Contents(attributes, {"angles": _grid(file)})
        return Contents(attributes, {name: _swath(group) for name, group in swath_groups(file).items()})


def _attribute(file: h5py.File, name: str) -> Any:
    value = np.asarray(file.attrs[name])
    if value.dtype.kind in "iuf" and np.isfinite(value).all():
        return value.squeeze().tolist()
    text = text_attribute(file, name) or str(value)
    with suppress(ValueError, RecursionError):
        if name in RESERVED_ATTRIBUTES and text.startswith(("{", "[")):
            return json.loads(text, parse_constant=str)
    return text


def position_fields(swath: str, held: Collection[str]) -> tuple[str, str]:
    """The names of the latitudes and longitudes among a swath's variables."""
    longitude = next((name for name in ("longitude", "isccp_longitude") if name in held), None)
    if longitude is None or "latitude" not in held:
        fields = ", ".join(name for name in held if name in FIELDS)
        raise InputError(f"this needs the fields latitude and longitude, but {swath} has only {fields}")
    return "latitude", longitude


def _swath(group: h5py.Group) -> SwathContents:
    fields = [name for name in group if name in FIELDS]
    scans, (rows, pixels) = len(group["geo_error"]), group[fields[0]].shape
    sizes = {"scans": scans, **({"detectors": rows // scans} if rows > scans else {}), "pixels": pixels}
    flagged = count_flags(group["geo_error"][...], group["geo_warning"][...])
    return SwathContents(sizes, group[fields[0]].dtype.name, fields, flagged)


def _grid(file: h5py.File) -> SwathContents:
    fields = [name for name in file if name in FIELDS]
    last = file[fields[-1]]  # the first may be a copy of the input's latitudes
    sizes = {axis[0].name[1:]: size for axis, size in zip(last.dims, last.shape, strict=True)}
    return SwathContents(sizes, last.dtype.name, fields, {})
