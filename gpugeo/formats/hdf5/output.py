"""gpugeo's own output: one group a swath, or one flat file a swath."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from gpugeo.errors import InputError
from gpugeo.formats.atomic import os_cause
from gpugeo.formats.hdf5.cf import attribute_text
from gpugeo.formats.hdf5.deflate import Planes
from gpugeo.formats.hdf5.netcdf import create_dimension, create_variable, set_attributes, write_rows
from gpugeo.swath.plan import Plan
from gpugeo.swath.variables import attributes_of, coordinates_of, dimensions_of, row_numbers
from gpugeo.text_file import FilePath

FORMAT_VERSION = 1
_CHUNK_PIXELS = 1 << 17
# The most that a unit holds. Memory is about twice its bytes, however many or wide the fields are.
_UNIT_PIXELS = 1 << 21
_UNIT_BYTES = 1 << 26
_UNIT_SCANS = 4096


def _power_of_two_below(number: int) -> int:
    return 1 << (max(number, 1).bit_length() - 1)


def write_unit(plan: Plan) -> int:
    """Every block but a plan's last must hold a multiple of this many scans, to fill whole chunks."""
    return _power_of_two_below(
        min(_UNIT_PIXELS // plan.pixels_per_scan, _UNIT_BYTES // plan.bytes_per_scan, _UNIT_SCANS)
    )


class SwathWriter:
    """Writes one swath of a plan into a group. Its variables are made when the first block shows their types."""

    def __init__(self, group: h5py.Group, plan: Plan, name: str, *, compress: bool) -> None:
        self.group, self.plan, self.compress = group, plan, compress
        swath = plan.instrument.swaths[name]
        if swath.description:
            set_attributes(group, {"long_name": swath.description})
        self.detectors = swath.scan.detectors
        self._dimensions = {
            "scan": self.dimension("scan", plan.scans.numbers, "scan number"),
            "pixel": self.dimension("pixel", range(swath.shape(1)[1]), "pixel number"),
            "xyz": self.dimension("xyz", range(3), "vector component: x, y, z"),
        }
        if self.detectors > 1:
            set_attributes(group, {"detectors": np.int32(self.detectors)})
            rows = row_numbers(plan.scans.numbers, self.detectors)
            self._dimensions["row"] = self.dimension("row", rows, "scan number x detectors + detector number")
        self._variables: dict[str, h5py.Dataset] = {}

    def dimension(self, name: str, numbers: Any, long_name: str) -> h5py.Dataset:
        return create_dimension(self.group, name, numbers, {"long_name": long_name})

    def place(self, path: str) -> tuple[h5py.Group, str]:
        """The group and the name of the variable for a path."""
        folder, _, name = path.rpartition("/")
        if folder and folder not in self.group:
            self.group.create_group(folder, track_order=True)
        return self.group[folder or "."], name

    def attributes(self, path: str) -> dict[str, Any]:
        attributes = attributes_of(path, self.plan)
        coordinates = coordinates_of(self.plan, self.detectors)
        if path in self.plan.model.fields and coordinates and path not in coordinates:
            attributes["coordinates"] = " ".join(coordinates)
        return attributes

    def variable(self, path: str, values: Any) -> h5py.Dataset:
        """The variable for the array at a path in the swath's group."""
        if path not in self._variables:
            rows = write_unit(self.plan)
            if path in self.plan.model.fields:
                rows = min(rows, _power_of_two_below(2 * _CHUNK_PIXELS // values.shape[1])) * self.detectors
            dimensions = [self._dimensions[axis] for axis in dimensions_of(path, len(values.shape), self.detectors)]
            self._variables[path] = create_variable(
                *self.place(path), dimensions, values.dtype, self.attributes(path), rows if self.compress else None
            )
        return self._variables[path]


class HostBlock(NamedTuple):
    """Scans of a plan from its scan `first` on. The arrays are valid only until the next block is asked for."""

    first: int
    swaths: dict[str, dict[str, Any]]


class PlanWriter:
    """Writes the swaths of a plan, a block at a time."""

    def __init__(self, swaths: Mapping[str, SwathWriter], threads: int) -> None:
        self._swaths, self._threads = swaths, threads

    def write(self, first: int, swaths: Mapping[str, Mapping[str, Any]]) -> None:
        """Write each swath's host arrays or `Planes`, from the plan's scan `first` on. See `write_unit`."""
        blocks: dict[int, list[Any]] = {}
        for name, arrays in swaths.items():
            writer = self._swaths[name]
            for path, values in arrays.items():
                variable = writer.variable(path, values)
                rows = writer.detectors if path in writer.plan.model.fields else 1
                shape = (values.shape[0] * rows, *variable.shape[1:])
                values = values._replace(shape=shape) if isinstance(values, Planes) else values.reshape(shape)
                blocks.setdefault(first * rows, []).append((variable, values))
        for row, arrays_from_row in blocks.items():
            write_rows(arrays_from_row, row, self._threads)


def _opened(path: FilePath) -> h5py.File:
    """HDF5 does without locks only where they are not implemented (errno 38). NFS and Lustre also say 37 or 524."""
    try:
        return h5py.File(path, "r", locking="best-effort")
    except OSError as error:
        if "locking" in str(error) and "match" in str(error):  # this process has the file open in another way
            with suppress(OSError):
                return h5py.File(path, "r")
        elif not re.search(r"lock.*errno = (37|77|95|45|524)\b", str(error)):
            raise
    return h5py.File(path, "r", locking=False)


@contextmanager
def open_hdf5(path: FilePath) -> Iterator[h5py.File]:
    """Open any HDF5 file for reading. A failure, then or while it is open, is an error that names it."""
    try:
        with Path(path).open("rb"):
            pass
        if not h5py.is_hdf5(path):
            raise InputError(f"{path}: not an HDF5 or netCDF-4 file")
        with _opened(path) as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {os_cause(error)}") from None


@contextmanager
def open_output(path: FilePath) -> Iterator[h5py.File]:
    """Open a file that gpugeo wrote."""
    with open_hdf5(path) as file:
        version = file.attrs.get("gpugeo_format_version")
        if version is None:
            raise InputError(f"{path}: not a file written by gpugeo")
        if np.any(version > FORMAT_VERSION):
            raise InputError(f"{path}: its format version {version} is newer than this gpugeo reads; upgrade gpugeo")
        yield file


def text_attribute(target: h5py.HLObject, name: str) -> str:
    """An attribute as text, however it is stored; empty if it is absent."""
    return attribute_text(target.attrs, name)


def swath_groups(file: h5py.File) -> dict[str, h5py.Group]:
    """The swaths of an output file, by name. A flat file is its own swath's group."""
    if "swath" in file.attrs:
        return {text_attribute(file, "swath"): file}
    return {name: item for name, item in file.items() if isinstance(item, h5py.Group) and "geo_error" in item}
