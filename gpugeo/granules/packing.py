"""Writing new values into a product's variable, in its own type, packing, fill and conventions."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from gpugeo.errors import InputError
from gpugeo.formats.hdf5.cf import attribute_text
from gpugeo.geometry.arrays import Floats
from gpugeo.granules.products.base import Replacement
from gpugeo.granules.products.variable import Variable, number_attribute
from gpugeo.swath.fields import FIELDS


def require_within(dataset: h5py.Dataset, file: h5py.File) -> None:
    """Refuse a variable whose values lie in another file, which writing would change."""
    if dataset.file != file or dataset.external or dataset.is_virtual:
        raise InputError(f"{dataset.name[1:]} is kept in another file, so a copy cannot replace it")


def packed(numbers: Floats, dataset: h5py.Dataset, fill: float) -> NDArray[Any]:
    """Numbers as a dataset stores them. NaN, and what its type cannot hold, become `fill`."""
    scale, offset = number_attribute(dataset, "scale_factor", 1.0), number_attribute(dataset, "add_offset", 0.0)
    numbers, kind = (numbers - offset) / scale, _held_type(dataset)
    if kind.kind == "f":
        return np.where(np.isnan(numbers), fill, numbers).astype(kind)
    numbers, limits = np.rint(numbers), np.iinfo(kind)
    numbers = np.where((numbers >= limits.min) & (numbers <= limits.max), numbers, fill)
    return numbers.astype(np.int64).astype(dataset.dtype)


def replace_records(dataset: h5py.Dataset, numbers: Any) -> None:
    """Replace a variable with one value or vector a scan. 2A-DPR repeats some for each frequency."""
    numbers = np.asarray(numbers, float)
    numbers = numbers[:, None] if numbers.ndim == 1 < dataset.ndim else numbers
    if dataset.dtype.kind not in "fiu" or (numbers.ndim and numbers.shape not in (dataset.shape, (len(dataset), 1))):
        raise InputError(f"{dataset.name[1:]} does not hold numbers in the shape {numbers.shape}")
    dataset[...] = np.broadcast_to(packed(numbers, dataset, Variable(dataset).fill), dataset.shape)
    widen_valid_range(dataset, numbers)


def widen_valid_range(dataset: h5py.Dataset, numbers: Floats) -> bool:
    """Make room in the limits of a variable for new values, which readers would otherwise take for fill."""
    if not (known := numbers[np.isfinite(numbers)]).size:
        return False
    ends, widened = np.array([known.min(), known.max()]), False
    for name, sides in (("valid_min", [0]), ("valid_max", [1]), ("valid_range", [0, 1])):
        limits = np.asarray(dataset.attrs.get(name, ""))
        if limits.dtype.kind not in "fiu" or limits.size != len(sides):
            continue
        # Real limits of packed integers mean the unpacked values, as in `cf.unpack`.
        as_stored = limits.dtype.kind != "f" or dataset.dtype.kind == "f"
        old = limits.ravel().astype(_held_type(dataset)) if as_stored else limits.ravel()
        held = np.sort(packed(ends, dataset, 0).astype(old.dtype)) if as_stored else ends
        new = np.array([(min, max)[side](limit, held[side]) for side, limit in zip(sides, old, strict=True)])
        if (new != old).any():
            dataset.attrs.modify(name, new.astype(limits.dtype).reshape(limits.shape))
            widened = True
    return widened


class Replacer:
    """Replaces one variable over pixels, a block of rows at a time."""

    def __init__(self, replacement: Replacement) -> None:
        self.variable, self._fields, self._convert, least = replacement
        wraps = None if self._convert else FIELDS[self._fields[0]].wraps
        self._least = None
        if wraps and wraps[1] - wraps[0] == 360:
            self._least = self._circle_start(wraps[0]) if least is None else least
        self.widened = False

    def write(self, rows: slice, fields: Mapping[str, Floats]) -> None:
        variable, given = self.variable, [fields[name] for name in self._fields]
        old, stored = variable.layers(rows), variable.stored(rows)
        if self._convert:
            new = np.broadcast_to(self._convert(*given)[..., None], old.shape)
        else:
            new = self._layers(old, given[0])
        changed = (new != old) & ~(np.isnan(new) & np.isnan(old))
        variable.store(rows, np.where(changed, packed(new, variable.dataset, variable.fill), stored))
        self.widened |= widen_valid_range(variable.dataset, new[changed])

    def _layers(self, old: Floats, values: Floats) -> Floats:
        """The layers with these values. Those of other channels keep their differences, and all keep their holes."""
        variable, before = self.variable, self.variable.of_layers(old)
        if self._least is not None:
            values = (values - self._least) % 360 + self._least
        # A hole in a row that has values is the producer's mask. A whole row of fill may only have lacked an orbit.
        values = np.where(np.isnan(before) & np.isfinite(before).any(axis=1, keepdims=True), np.nan, values)
        new = old.copy()
        if variable.signed and old.shape[2] > 1:
            new = np.abs(old) + (values - before)[..., None]
        if variable.layer is not None or old.shape[2] == 1:
            new[..., variable.layer or 0] = values
        else:
            new = np.where(np.isfinite(before)[..., None] & variable.signed, new, values[..., None])
        if variable.signed:
            negative = np.where(np.isnan(old), (old < 0).sum(axis=0) > (old > 0).sum(axis=0), old < 0)
            new = np.where(negative, -np.abs(new), np.abs(new))
        return new

    def _circle_start(self, usual: float) -> float:
        """Whether the variable's angles start at -180 or at 0, by its values, or else by what it has room for."""
        variable, dataset = self.variable, self.variable.dataset
        for rows in variable.blocks():
            numbers = variable[rows]
            if (numbers < 0).any() or (numbers > 180).any():
                return -180.0 if (numbers < 0).any() else 0.0
        for name in ("valid_range", "valid_min"):
            if (limits := np.ravel(dataset.attrs.get(name, ""))).dtype.kind in "fiu" and limits.size:
                usual = -180.0 if limits[0] < 0 else 0.0 if name == "valid_range" else usual
        ends = packed(np.array([usual + 1, usual + 359]), dataset, 0)
        return usual if ends.all() else -180.0 - usual


def _held_type(dataset: h5py.Dataset) -> np.dtype:
    """Its type, which netCDF's `_Unsigned` may overrule."""
    unsigned = dataset.dtype.kind == "i" and attribute_text(dataset.attrs, "_Unsigned").lower() == "true"
    return np.dtype(f"u{dataset.dtype.itemsize}") if unsigned else dataset.dtype
