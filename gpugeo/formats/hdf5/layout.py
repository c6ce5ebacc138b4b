"""Where a swath's arrays lie in gpugeo's own output, and how they are cut into chunks."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import h5py
import numpy as np

from gpugeo.formats.hdf5.deflate import Chunk
from gpugeo.formats.hdf5.netcdf import write_numbers, write_plain
from gpugeo.formats.hdf5.packing import Packing
from gpugeo.formats.hdf5.planes import Planes
from gpugeo.formats.hdf5.structure import Dimension, OpenFile, Structure, Variable
from gpugeo.swath.plan import Plan
from gpugeo.swath.variables import attributes_of, coordinates_of, dimensions_of, row_numbers

_OF_SCANS = ("scan", "row")
_CHUNK_PIXELS, _CHUNK_SCANS = 1 << 18, 4096
# The most that a unit holds. Blocks take a little over twice its bytes, however many or wide the fields are.
_UNIT_PIXELS = 1 << 21
UNIT_BYTES = 1 << 26
_UNIT_SCANS = 1 << 15


def _power_of_two_below(number: float) -> int:
    return 1 << (max(int(number), 1).bit_length() - 1)


def units_in(plans: Sequence[Plan]) -> float:
    """How many units of work the plans make. Each swath's scans count, since each has arrays for them."""
    return max(
        sum(len(plan.scans) * plan.pixels_per_scan for plan in plans) / _UNIT_PIXELS,
        sum(len(plan.scans) * plan.bytes_per_scan for plan in plans) / UNIT_BYTES,
        sum(len(plan.scans) * len(plan.instrument.swaths) for plan in plans) / _UNIT_SCANS,
    )


def write_units(plans: Sequence[Plan]) -> list[int]:
    """Every block but a plan's last must hold a multiple of this many of its scans, to fill whole chunks."""
    units = units_in(plans)
    return [_power_of_two_below(len(plan.scans) / units) if units > 1 else max(len(plan.scans), 1) for plan in plans]


class SwathLayout:
    """One swath of a plan, as a group. Without a `unit` (see `write_units`) it is not compressed."""

    def __init__(self, plan: Plan, name: str, unit: int | None, packing: Mapping[str, Packing]) -> None:
        self.plan, self.name, self._packing = plan, name, packing
        self._swath = swath = plan.instrument.swaths[name]
        self.detectors = swath.scan.detectors
        self._dimensions: dict[str, tuple[Any, str]] = {
            "scan": (plan.scans.numbers, "scan number"),
            "pixel": (range(swath.shape(1)[1]), "pixel number"),
            "xyz": (range(3), "vector component: x, y, z"),
        }
        if self.detectors > 1:
            rows = row_numbers(plan.scans.numbers, self.detectors)
            self._dimensions["row"] = rows, "scan number x detectors + detector number"
        if not plan.model.scan_groups:
            del self._dimensions["xyz"]
        self._field_scans = self._chunk_scans(unit, _CHUNK_PIXELS // swath.scan.pixels)
        self._other_scans = self._chunk_scans(unit, _CHUNK_SCANS)

    def _chunk_scans(self, unit: int | None, most: int) -> int | None:
        """A power of two. A swath that is written in one block is cut evenly, since a last chunk is padded."""
        count, most = len(self.plan.scans), _power_of_two_below(most)
        if unit is None or not count:
            return None
        return min(unit, most) if unit < count else -(-count // -(-count // most))

    @property
    def group(self) -> str:
        return f"/{self.name}"

    def place(self, path: str) -> str:
        """The path in the file of one of the swath's arrays."""
        return f"{self.group}/{path}"

    def axis(self, name: str) -> str:
        """The path in the file of a dimension."""
        return self.place(name)

    def group_attributes(self) -> dict[str, Any]:
        described = {"long_name": self._swath.description} if self._swath.description else {}
        return described | ({"detectors": np.int32(self.detectors)} if self.detectors > 1 else {})

    def attributes(self, path: str) -> dict[str, Any]:
        attributes, coordinates = attributes_of(path, self.plan), coordinates_of(self.plan, self.detectors)
        if path in self.plan.model.fields and coordinates and path not in coordinates:
            attributes["coordinates"] = " ".join(coordinates)
        elif path.startswith("navigation/") and path != "navigation/time":
            attributes["coordinates"] = self.place("navigation/time").rpartition("/")[2]
        return attributes | self._packing[path].attributes if path in self._packing else attributes

    def add_to(self, structure: Structure, arrays: Mapping[str, Any]) -> None:
        """Describe the swath, given any block of it."""
        structure.groups[self.group] = self.group_attributes()
        for name, (numbers, long_name) in self._dimensions.items():
            structure.dimensions[self.axis(name)] = Dimension(len(numbers), long_name, name not in _OF_SCANS)
        for path, values in arrays.items():
            place, (scans, rows) = self.place(path), self._chunk(path)
            structure.groups.setdefault(place.rpartition("/")[0] or "/", {})
            dimensions = tuple(map(self.axis, dimensions_of(path, len(values.shape), self.detectors)))
            structure.variables[place] = Variable(
                dimensions, values.dtype.str, self.attributes(path), scans and scans * rows
            )

    def _chunk(self, path: str) -> tuple[int | None, int]:
        """The scans in a chunk of an array, and the rows for each of them."""
        return (self._field_scans, self.detectors) if path in self.plan.model.fields else (self._other_scans, 1)

    def write_dimensions(self, file: h5py.File) -> None:
        for name, (numbers, _) in self._dimensions.items():
            if name in _OF_SCANS:
                write_numbers(file.id, self.axis(name), numbers)

    def writes(self, file: OpenFile, first: int, arrays: Mapping[str, Any]) -> list[Callable[[], None]]:
        """The calls that store host arrays or `Planes` from the plan's scan `first` on, in any order on any threads."""
        calls: list[Callable[[], None]] = []
        small = []  # they go together
        for path, values in arrays.items():
            place, (scans, rows) = self.place(path), self._chunk(path)
            if rows > 1:
                shape = values.shape[0] * rows, values.shape[1] // rows
                values = values._replace(shape=shape) if isinstance(values, Planes) else values.reshape(shape)
            if scans is None:
                calls.append(functools.partial(_write_plain, file, place, first * rows, values))
                continue
            planes = values if isinstance(values, Planes) else Planes.of(values)
            chunks = [
                (place, number, chunk) for number, chunk in enumerate(planes.chunks(scans * rows), first // scans)
            ]
            if path in self.plan.model.fields:
                calls += [functools.partial(_write_chunks, file, [chunk]) for chunk in chunks]
            else:
                small += chunks
        return [functools.partial(_write_chunks, file, small), *calls] if small else calls


def _write_plain(file: OpenFile, place: str, first: int, values: Any) -> None:
    write_plain(file.hdf5.id, place, (first,), values.unshuffled() if isinstance(values, Planes) else values)


def _write_chunks(file: OpenFile, chunks: Sequence[tuple[str, int, Chunk]]) -> None:
    assert file.chunks
    file.chunks.append([(place, number, chunk.deflated()) for place, number, chunk in chunks])
