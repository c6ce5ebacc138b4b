"""What an output file holds, be it swaths or the angles of a grid."""

from collections.abc import Collection
from typing import NamedTuple

import h5py

from gpugeo.errors import InputError
from gpugeo.flags import count_flags
from gpugeo.formats.hdf5.output import open_output, swath_groups, text_attribute
from gpugeo.grids.writer import POSITIONS
from gpugeo.swath.fields import FIELDS
from gpugeo.text_file import FilePath

_SHOWN = "gpugeo_version instrument input_file time_coverage_start time_coverage_end orbit attitude surface options"
_SHOWN += " earth_orientation backend"


class SwathContents(NamedTuple):
    """`sizes` has the lengths of the axes, by what each counts."""

    sizes: dict[str, int]
    dtype: str
    fields: list[str]
    flagged: dict[str, int]


class Contents(NamedTuple):
    provenance: dict[str, str]
    swaths: dict[str, SwathContents]


def read_contents(path: FilePath) -> Contents:
    """The provenance of a file, shortened, and what each swath holds."""
    with open_output(path) as file:
        texts = {name: text_attribute(file, name) for name in _SHOWN.split()}
        provenance = {name: text if len(text) <= 400 else f"{text[:397]}..." for name, text in texts.items() if text}
        if POSITIONS in file.attrs:
            return Contents(provenance, {"angles": _grid(file)})
        return Contents(provenance, {name: _swath(group) for name, group in swath_groups(file).items()})


def position_fields(swath: str, held: Collection[str]) -> tuple[str, str]:
    """The names of the latitudes and longitudes among a swath's variables."""
    longitude = next((name for name in ("longitude", "isccp_longitude") if name in held), None)
    if longitude is None or "latitude" not in held:
        fields = ", ".join(name for name in held if name in FIELDS)
        raise InputError(f"this needs the fields latitude and longitude, but {swath} has only {fields}")
    return "latitude", longitude


def _swath(group: h5py.Group) -> SwathContents:
    fields = [name for name in group if name in FIELDS]
    sizes = dict(zip(("scans", "pixels"), group[fields[0]].shape, strict=True))
    flagged = count_flags(group["geo_error"][...], group["geo_warning"][...])
    return SwathContents(sizes, group[fields[0]].dtype.name, fields, flagged)


def _grid(file: h5py.File) -> SwathContents:
    fields = [name for name in file if name in FIELDS]
    last = file[fields[-1]]  # the first may be a copy of the input's latitudes
    sizes = {axis[0].name[1:]: size for axis, size in zip(last.dims, last.shape, strict=True)}
    return SwathContents(sizes, last.dtype.name, fields, {})
