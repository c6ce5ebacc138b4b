"""Tables in memory, read by their labels and units just as a file is read by its header.

Neither pandas nor xarray is imported: their objects are known by what they offer.
"""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.counts import any_times_to_tai, attribute, unpacked, warn_if_decoded_doubtfully
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import TimeError, time_array
from gpugeo.backends.host import to_host
from gpugeo.errors import InputError
from gpugeo.formats.text.columns import Columns
from gpugeo.formats.text.csv_table import CsvTable, read_csv
from gpugeo.formats.text.header import Names, place_columns, plain_name
from gpugeo.text_file import TextFile, quoted, read_text

#: What an index of dates or of text is called as well: the last of the names that such a column may have.
_INDEX_NAMES = {"M": ["t"], "U": ["t", "index"], "O": ["t", "index"]}
_MOST_COMPONENTS = 32


@dataclass(frozen=True, eq=False)
class LabelledTable(CsvTable):
    """A table whose cells are arrays. `originals` has each column as it was given, with its attributes."""

    cells: Mapping[str, Any]
    originals: Mapping[str, Any]

    def take(self, rows: Sequence[int]) -> Self:
        at = np.asarray(rows, int)
        cells = {name: column[at] for name, column in self.cells.items()}
        return replace(self, lines=np.asarray(self.lines)[at], cells=cells)

    def error(self, cause: str, row: int) -> InputError:
        return self.file.error(f"row {self.lines[row]}: {cause}")

    def texts(self, name: str) -> list[str]:
        cells = ((cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)) for cell in self.cells[name])
        return ["" if cell in ("None", "nan", "<NA>") else cell.strip() for cell in cells]

    def numbers(self, name: str, *, missing: bool = False, lenient: bool = False) -> NDArray[np.float64]:
        column = self.cells[name]
        if column.dtype.kind == "m":
            column = column / np.timedelta64(1, "s")
        if column.dtype.kind not in "biuf":
            as_text = replace(self, cells={name: self.texts(name)})
            return Columns.numbers(as_text, name, missing=missing, lenient=lenient)
        values = unpacked(self.originals[name], column)
        self.require(lenient | np.isfinite(values) | (missing & np.isnan(values)), name, "is not a finite number")
        return np.where(np.isfinite(values), values, np.nan)

    def times(
        self, name: str, leap_seconds: LeapSeconds, units: str | None = None, *, lenient: bool = False
    ) -> NDArray[np.float64]:
        column, original = self.cells[name], self.originals[name]
        units, calendar = self.time_units(name, units), attribute(original, "calendar")
        if column.dtype.kind in "iu" or column.dtype == float:
            column = unpacked(original, column)
        elif column.dtype.kind == "M":
            warn_if_decoded_doubtfully(original, leap_seconds)
            units = self.setting("time_system", "time_scale") if units and " " in units else units
        try:
            return any_times_to_tai(column, leap_seconds, units, lenient=lenient, calendar=calendar)
        except TimeError as error:
            raise self.error(str(error), error.index) from None
        except InputError as error:
            raise self.file.error(str(error)) from None


class _Column(NamedTuple):
    label: str
    values: Any
    unit: str = ""


def is_labelled(source: Any) -> bool:
    """Whether this is a mapping, a structured array, a `DataFrame`, a `Series`, a `Dataset` or a `DataArray`."""
    if isinstance(source, np.ndarray | np.void):
        return source.dtype.names is not None
    return isinstance(source, Mapping) or any(hasattr(type(source), name) for name in ("columns", "attrs", "_fields"))


def has_names(source: Any) -> bool:
    """Whether something in memory tells its columns apart by names, and not just by their places."""
    if hasattr(type(source), "coords") and not isinstance(source, Mapping):
        return any(source[dimension].dtype.kind in "OUT" for dimension in source.dims)
    if hasattr(type(source), "iloc"):
        return (source.columns if source.ndim == 2 else source.index).inferred_type != "integer"
    return is_labelled(source) and not (hasattr(type(source), "attrs") and hasattr(type(source), "shape"))


def has_columns(source: Any, names: Names) -> bool:
    """Whether something in memory has labels, and any of these columns is among them."""
    return is_labelled(source) and bool(place_columns([column.label for column in _columns(source)], names)[0])


def as_table(source: Any, required: Names, optional: Names | None = None) -> CsvTable:
    """The named columns of a file, or of anything that `is_labelled`, whose `attrs` are its settings.

    An index or coordinate is a column too, and single values are repeated for each row.
    """
    if isinstance(source, str | os.PathLike | TextFile):
        return read_csv(source if isinstance(source, TextFile) else read_text(source), required, optional)
    file = TextFile(Path("the arrays" if type(source) is dict else f"the {type(source).__name__}"), "", "")
    columns = _columns(source) if is_labelled(source) else []
    places, units, twice = place_columns([column.label for column in columns], {**required, **(optional or {})})
    if twice:
        raise file.error(f"two columns are named {twice[0]}")
    if absent := [name for name in required if name not in places]:
        labels = ", ".join(quoted(column.label) for column in columns[:12]) or "none"
        raise file.error(f"no column {', '.join(absent)}: it needs {', '.join(required)}, and its labels are {labels}")
    for name, place in places.items():
        if columns[place].unit:  # an attribute says more than the end of a name
            units[name] = columns[place].unit
    originals = {name: columns[place].values for name, place in places.items()}
    if cause := _misalignment(list(originals.values())):
        raise file.error(f"{', '.join(places)} {cause}")
    try:
        arrays = [
            np.atleast_1d(time_array(each) if name == "time" else to_host(each)) for name, each in originals.items()
        ]
        arrays = list(np.broadcast_arrays(*arrays))
    except ValueError:
        raise file.error(f"{', '.join(places)} must be single values, or sequences of one length") from None
    if arrays[0].ndim != 1 or not len(arrays[0]):
        raise file.error(f"{', '.join(places)} must have one dimension and some rows, not the shape {arrays[0].shape}")
    attributes = getattr(source, "attrs", {}).items()
    settings = {plain_name(str(key)): str(value) for key, value in attributes if not isinstance(value, Mapping)}
    checksum = hashlib.sha256(repr((sorted(units.items()), sorted(settings.items()))).encode())
    for array in arrays:
        checksum.update(repr(array.tolist()).encode() if array.dtype.kind in "OT" else array.tobytes())
    file, cells = TextFile(file.path, "", checksum.hexdigest()), dict(zip(places, arrays, strict=True))
    return LabelledTable(file, range(len(arrays[0])), cells, units, settings, "", (), originals)


def _misalignment(columns: list[Any]) -> str:
    """Why the labels of some columns forbid to pair their values by place."""
    if len({each.dims for each in columns if getattr(each, "dims", ())}) > 1:
        return "lie along different dimensions"
    indexes = [each.index for each in columns if hasattr(type(each), "iloc")]
    indexes += [index for each in columns for index in getattr(each, "indexes", {}).values()]
    for index in indexes:
        if not index.equals(indexes[0]) and (
            index.dtype.kind == indexes[0].dtype.kind == "M" or set(index) == set(indexes[0])
        ):
            return "have different indexes: align them first"
    return ""


def _columns(source: Any) -> list[_Column]:
    if hasattr(type(source), "coords"):
        return _of_xarray(source)
    if hasattr(type(source), "iloc"):
        pairs = _of_pandas(source)
    elif isinstance(source, Mapping):
        pairs = list(source.items())
    elif hasattr(source, "_fields"):
        pairs = list(zip(source._fields, source, strict=True))
    else:
        names = getattr(source, "column_names", None) or getattr(source, "columns", None)
        pairs = [(name, source[name]) for name in names or getattr(source.dtype, "names", ())]
    units = getattr(source, "attrs", {}).get("units")
    units = units if isinstance(units, Mapping) else {}
    return [_Column(_label(name), values, stated_unit(values) or str(units.get(name, ""))) for name, values in pairs]


def _of_pandas(source: Any) -> list[tuple[Any, Any]]:
    """A short `Series` over text is one row."""
    index = source.index
    if source.ndim == 1 and index.inferred_type == "string" and len(source) <= _MOST_COMPONENTS:
        return list(source.items())
    pairs = list(source.items()) if source.ndim == 2 else [(source.name, source)]
    for level in map(index.get_level_values, range(index.nlevels)):
        kind = "U" if level.inferred_type == "string" else level.dtype.kind
        taken = [plain_name(_label(name)) for name, _ in pairs]
        names = [level.name] * (level.name is not None) + _INDEX_NAMES.get(kind, [])
        pairs += [(name, level) for name in dict.fromkeys(names) if plain_name(str(name)) not in taken]
    return pairs


def _of_xarray(source: Any) -> list[_Column]:
    whole = hasattr(type(source), "data_vars")
    variables = dict(source.data_vars) if whole else {source.name or "": source}
    columns = [_Column(str(name), each, stated_unit(each)) for name, each in (variables | dict(source.coords)).items()]
    for name, each in variables.items():
        columns += _components(name, each) if each.ndim == 2 or (each.ndim == 1 and not whole) else []
    for index in (source[dimension] for dimension in source.dims):
        taken = [plain_name(column.label) for column in columns]
        unused = index.dtype.kind == "M" or (whole and len(source.dims) == 1)
        columns += [
            _Column(name, index) for name in _INDEX_NAMES.get(index.dtype.kind, []) if unused and name not in taken
        ]
    return columns


def _components(name: Any, variable: Any) -> list[_Column]:
    """The parts of a `DataArray` along each dimension that has text for labels, or is three long with none."""
    found = []
    for dimension in variable.dims:
        spellings: list[tuple[str, ...]]
        labels: list[Any] = (
            variable[dimension].values.tolist() if variable.sizes[dimension] <= _MOST_COMPONENTS else [None]
        )
        if all(isinstance(label, str) for label in labels):
            spellings = [(label, f"{name} {label}")[: 1 + bool(name)] for label in labels]
        elif (
            variable.ndim == 2
            and len(labels) == 3
            and dimension not in variable.coords
            and dimension == variable.dims[1]
        ):
            spellings = [(f"{name} {axis}",) for axis in "xyz"]
        else:
            continue
        for place, names in enumerate(spellings):
            found += [_Column(each, variable.isel({dimension: place}), stated_unit(variable)) for each in names]
    return found


def _label(name: Any) -> str:
    """A column's label, which in a `MultiIndex` may be a name and a unit."""
    return f"{name[0]} [{name[1]}]" if isinstance(name, tuple) and len(name) == 2 else str(name)


def stated_unit(values: Any) -> str:
    """The unit of a `DataArray`, a variable of netCDF or HDF5, or a quantity of Astropy or Pint."""
    if getattr(getattr(values, "dtype", None), "kind", "") in ("m", "M"):
        return "s" * (values.dtype.kind == "m")
    if hasattr(type(values), "iloc"):  # whose attributes are those of its whole table
        return ""
    return attribute(values, "units") or str(getattr(values, "units", None) or getattr(values, "unit", None) or "")
