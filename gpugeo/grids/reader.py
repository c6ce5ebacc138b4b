"""Reading the coordinates of a CF grid or swath, a window at a time."""

from __future__ import annotations

import math
import posixpath
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.errors import InputError
from gpugeo.formats.hdf5.cf import attribute_text, geographic_axis, unpack
from gpugeo.formats.hdf5.cf_time import is_time
from gpugeo.formats.hdf5.stored import Stored, open_variables
from gpugeo.text_file import FilePath, quoted

#: A part of a grid: a range along each of its dimensions, in their order.
Window = Mapping[str, slice]

_METRES = dict.fromkeys(("m", "meter", "metre"), 1.0) | dict.fromkeys(("km", "kilometer", "kilometre"), 1e3)


class Variable:
    """A variable of a netCDF file. `sizes` has the lengths of its dimensions by their names."""

    def __init__(self, stored: Stored, file: GridFile) -> None:
        self.path, self.name, self.where = file.path, stored.base_name, f"{file.path}: {quoted(stored.name)}"
        self.group, self.dtype, self.attributes = stored.group, stored.dtype, stored.attributes
        self._stored, self._file = stored, file
        names = [posixpath.basename(name) for name in stored.dimensions if isinstance(name, str)]
        self.sizes = dict(zip(names, stored.shape, strict=False))
        if len(self.sizes) != len(stored.shape):
            raise InputError(
                f"{self.where}: its axes are not distinct netCDF dimensions; in plain HDF5, attach a scale to each"
            )
        if self.dtype.kind not in "iuf":
            raise InputError(f"{self.where}: does not hold numbers")

    def stored(self, window: Window) -> NDArray[Any]:
        """The stored numbers along the window's axes, with length 1 where the variable has no such dimension."""
        values = self._stored.read(tuple(window[name] for name in self.sizes))
        names = [*self.sizes, *(name for name in window if name not in self.sizes)]
        padded = values.reshape(values.shape + (1,) * (len(names) - values.ndim))
        return padded.transpose([names.index(name) for name in window])

    def values(self, window: Window) -> NDArray[np.float64]:
        """Those numbers unpacked, with NaN for the missing ones."""
        return unpack(self.stored(window), self.attributes, self.where)

    def degrees(self, window: Window) -> NDArray[np.float64]:
        """The values of an angle."""
        units = attribute_text(self.attributes, "units").strip()
        if units and not units.lower().startswith("deg"):
            raise InputError(f"{self.where}: its units must be degrees, not {quoted(units)}")
        return self.values(window)

    def metres(self, window: Window, default_units: str = "m") -> NDArray[np.float64]:
        """The values of a length."""
        return self.values(window) * self.metres_per_unit(default_units)

    def metres_per_unit(self, default_units: str = "m") -> float:
        units = attribute_text(self.attributes, "units").strip() or default_units
        factor = _METRES.get(units.lower().removesuffix("s"))
        if factor is None:
            raise InputError(f"{self.where}: its units must be m or km, not {quoted(units)}")
        return factor

    def coordinates(self) -> dict[str, Variable]:
        """The coordinate variables of those of its dimensions that have a numeric one."""
        scales = (self._file.variables.get(str(name)) for name in self._stored.dimensions)
        return {
            scale.base_name: Variable(scale, self._file)
            for scale in scales
            if scale and scale.dimensions == (scale.name,) and scale.dtype.kind in "iuf"
        }


def sizes_of(*variables: Variable) -> dict[str, int]:
    """The dimensions of some variables. Each one's new dimensions come before those of the variables before it."""
    sizes: dict[str, int] = {}
    for variable in variables:
        for name, size in variable.sizes.items():
            if sizes.get(name, size) != size:
                raise InputError(f"{variable.where}: has {size} values along {quoted(name)}, and not {sizes[name]}")
        covers = sizes.keys() < variable.sizes.keys() and len(sizes) < 2
        sizes = dict(variable.sizes) if covers else {n: s for n, s in variable.sizes.items() if n not in sizes} | sizes
    return sizes


def windows(sizes: Mapping[str, int], rows: int) -> Iterator[Window]:
    """Cut a grid into windows of some `rows`: see `row_axis`. Earlier axes go one by one, and a later one is whole."""
    axis, lengths = row_axis(sizes), list(sizes.values())
    for index in np.ndindex(*lengths[:axis]):
        for first in range(0, lengths[axis], rows):
            parts = [*(slice(place, place + 1) for place in index), slice(first, min(first + rows, lengths[axis]))]
            yield dict(zip(sizes, parts + [slice(0, length) for length in lengths[axis + 1 :]], strict=True))


def row_axis(sizes: Mapping[str, int]) -> int:
    """The last axis but one, or the only one."""
    return max(len(sizes) - 2, 0)


def row_length(sizes: Mapping[str, int]) -> int:
    return math.prod(list(sizes.values())[row_axis(sizes) + 1 :])


class GridFile:
    """An open file, in which variables are found by name or by what they hold. The root group's path is empty."""

    def __init__(self, variables: list[Stored], path: FilePath) -> None:
        self.variables, self.path = {each.name: each for each in variables}, path

    def named(self, name: str, group: str = "") -> Variable | None:
        """The variable with this name or path, looked for from a group upwards."""
        for each in _upwards(group):
            if found := self.variables.get(posixpath.join(each, name).lstrip("/")):
                return Variable(found, self)
        return None

    def require(self, name: str, group: str = "") -> Variable:
        variable = self.named(name, group)
        if variable is None:
            raise InputError(f"{self.path}: has no variable {quoted(name)}")
        return variable

    def latitude(self) -> Variable:
        """The latitudes of the root, or else of one of its groups."""
        return self._axis("latitude", [{""}, {name.partition("/")[0] for name in self.variables}])

    def has_latitudes(self) -> bool:
        variables = self.variables.values()
        return any(each.shape and geographic_axis(each.base_name, each.attributes) == "latitude" for each in variables)

    def longitude(self, group: str) -> Variable:
        return self._axis("longitude", [{each} for each in _upwards(group)])

    def time(self, group: str) -> Variable | None:
        return self._find("time", [{each} for each in _upwards(group)], lambda item: is_time(item.attributes))

    def _axis(self, kind: str, places: list[set[str]]) -> Variable:
        found = self._find(
            kind, places, lambda item: item.shape and geographic_axis(item.base_name, item.attributes) == kind
        )
        if found is None:
            raise InputError(f"{self.path}: has no array of {kind}s in degrees; name it with --coordinates")
        return found

    def _find(self, kind: str, places: list[set[str]], fits: Callable[[Stored], Any]) -> Variable | None:
        """The one variable that fits, in the first of some sets of groups that has any. The usual names come first."""
        for groups in places:
            items = [item for item in self.variables.values() if item.group in groups]
            bounds = {attribute_text(item.attributes, "bounds") for item in items}
            items = [item for item in items if item.base_name not in bounds and fits(item)]
            by_name = [item for item in items if item.base_name.lower() in (kind, kind[:3])]
            standard = [item for item in items if attribute_text(item.attributes, "standard_name") == kind]
            found = by_name or standard or items
            if len(found) > 1:
                names = ", ".join(quoted(item.name) for item in found)
                raise InputError(f"{self.path}: has several {kind}s ({names}); choose with --coordinates")
            if found:
                return Variable(found[0], self)
        return None


def _upwards(group: str) -> list[str]:
    return [group, *_upwards(posixpath.dirname(group))] if group else [group]


@contextmanager
def open_grid(path: FilePath) -> Iterator[GridFile]:
    """Open a netCDF file."""
    with open_variables(path, in_order=True) as variables:
        yield GridFile(variables, path)
