"""A product's variable over the rows and pixels of a swath, in gpugeo's units and conventions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from gpugeo.errors import InputError
from gpugeo.formats.hdf5.cf import attribute_text, unpack
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.geometry.vector import Vector

#: What PPS and CSU write for a real number that is missing.
FILL = -9999.9
_BLOCK_PIXELS, _LARGEST_BLOCK = 1 << 18, 1 << 22


def values(dataset: h5py.Dataset, where: Any = Ellipsis) -> Floats:
    """Numbers of PPS, JAXA or CSU as float64, unpacked, with NaN for fill. Their fill is not always declared."""
    if (dtype := dataset.dtype).kind not in "fiu":
        raise InputError(f"{dataset.name[1:]} does not hold numbers")
    if where is Ellipsis:  # as `dataset[...]`, which takes far longer to set up than a swath's records take to read
        stored = np.empty(dataset.shape, dtype)
        dataset.id.read(h5py.h5s.ALL, h5py.h5s.ALL, stored)
    else:
        stored = np.asarray(dataset[where])
    with np.errstate(invalid="ignore"):  # signalling NaNs
        numbers = stored.astype(float)
    fill = numbers == -99 if stored.itemsize == 1 else ~(np.abs(numbers) <= 1e30) | (np.abs(numbers + 9999.45) < 0.5)
    fill |= numbers == number_attribute(dataset, "_FillValue", np.nan)
    unpacked = numbers * number_attribute(dataset, "scale_factor", 1.0) + number_attribute(dataset, "add_offset", 0.0)
    return np.where(fill, np.nan, unpacked)


def on_earth(latitude: Floats, longitude: Floats) -> Vector:
    """The points of stored positions on WGS 84; NaN for numbers that are no position."""
    known = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    return WGS84.to_cartesian(np.where(known, latitude, np.nan), np.where(known, longitude, np.nan))


def number_attribute(dataset: h5py.Dataset, name: str, default: float) -> float:
    """An attribute that is one number, or else the default."""
    if not h5py.h5a.exists(dataset.id, name.encode()):
        return default
    value = np.asarray(dataset.attrs[name])
    return float(value.item()) if value.size == 1 and value.dtype.kind in "fiu" else default


@dataclass(frozen=True)
class Variable:
    """Slices of rows give float64 over (row, pixel), with NaN for fill. This class reads as `values` does.

    Parameters
    ----------
    layer
        Which index of a third axis is meant. By default, the mean along it.
    signed
        Whether it may be a zenith angle that is negative on one side of the track. It is read without the sign.
    """

    dataset: h5py.Dataset
    layer: int | None = None
    signed: bool = False

    @property
    def name(self) -> str:
        return self.dataset.name[1:]

    @property
    def shape(self) -> tuple[int, ...]:
        """Rows and pixels. A dataset with too few or too many axes gives all of them, and so fits no swath."""
        shape = self.dataset.shape or ()
        return shape[:2] if len(shape) == 3 else shape

    @property
    def fill(self) -> float:
        """The stored number for a missing value."""
        return number_attribute(self.dataset, "_FillValue", -99 if self.dataset.dtype.itemsize == 1 else FILL)

    def blocks(self) -> Iterator[slice]:
        """Slices of rows that are small in memory, and that end where the file's chunks do."""
        rows, pixels = self.shape
        step, chunk = max(_BLOCK_PIXELS // max(pixels, 1), 1), self._chunk_rows()
        if chunk * pixels <= _LARGEST_BLOCK:
            step = max(step // chunk, 1) * chunk
        return (slice(start, start + step) for start in range(0, rows, step))

    def __getitem__(self, rows: slice) -> Floats:
        return self.of_layers(self.layers(rows))

    def of_layers(self, layers: Floats) -> Floats:
        """The value of each pixel, from its `layers`."""
        if self.layer is not None or layers.shape[2] == 1:
            return np.abs(layers[..., self.layer or 0]) if self.signed else layers[..., self.layer or 0]
        return (np.abs(layers) if self.signed else layers).mean(axis=2)

    def layers(self, rows: slice) -> Floats:
        """Unpacked numbers over (row, pixel, layer), with their signs."""
        return np.atleast_3d(values(self.dataset, rows))

    def stored(self, rows: slice) -> NDArray[Any]:
        """The packed numbers of the `layers`."""
        return np.atleast_3d(self.dataset[rows])

    def store(self, rows: slice, stored: NDArray[Any]) -> None:
        self.dataset[rows] = stored.reshape(len(stored), *self.dataset.shape[1:])

    def _chunk_rows(self) -> int:
        return (self.dataset.chunks or (1,))[0]


@dataclass(frozen=True)
class CfVariable(Variable):
    """A variable that is packed by the CF conventions.

    `before` counts the axes of length 1, such as a time, that come first. If `transposed`, pixels come before rows.
    """

    before: int = 0
    transposed: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        shape = (self.dataset.shape or ())[self.before :]
        shape = shape[:2] if len(shape) == 3 else shape
        return shape[::-1] if self.transposed else shape

    @property
    def fill(self) -> float:
        kind, size = self.dataset.dtype.kind, self.dataset.dtype.itemsize
        unsigned = kind == "u" or attribute_text(self.dataset.attrs, "_Unsigned").lower() == "true"
        unwritten = np.nan if kind == "f" else (1 << 8 * size) - 1 if unsigned else 1 - (1 << 8 * size - 1)
        return number_attribute(self.dataset, "_FillValue", number_attribute(self.dataset, "missing_value", unwritten))

    def layers(self, rows: slice) -> Floats:
        return unpack(self.stored(rows), self.dataset.attrs, self.name)

    def stored(self, rows: slice) -> NDArray[Any]:
        numbers = np.atleast_3d(self.dataset[self._index(rows)])
        return numbers.swapaxes(0, 1) if self.transposed else numbers

    def store(self, rows: slice, stored: NDArray[Any]) -> None:
        stored = stored.swapaxes(0, 1) if self.transposed else stored
        self.dataset[self._index(rows)] = stored if self.dataset.ndim - self.before == 3 else stored[..., 0]

    def _index(self, rows: slice) -> tuple[Any, ...]:
        return (0,) * self.before + (slice(None),) * self.transposed + (rows,)

    def _chunk_rows(self) -> int:
        return self.dataset.chunks[self.before + self.transposed] if self.dataset.chunks else 1
