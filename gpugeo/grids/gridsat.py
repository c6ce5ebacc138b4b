"""The satellites of a GridSat-B1 file, and which of them each pixel is from.

`satlat`, `satlon` and `satrad` list the satellites of each time. A byte of `satid_ir`, `satid_wv` or `satid_vs` holds
15 times the index of the best view's satellite plus that of the second best, with 14 for none. Version 1 says to add
128 to the signed byte first, while readers of version 2 take it as unsigned, so the file's own values decide.
"""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.errors import GeolocationWarning, InputError
from gpugeo.formats.hdf5.cf import attribute_text, unpack
from gpugeo.geometry.ellipsoid import vertical_at
from gpugeo.geometry.vector import Vector
from gpugeo.grids.reader import Variable, Window, row_axis, row_length, windows
from gpugeo.spacecraft.orbit.geostationary import GEOSTATIONARY_RADIUS
from gpugeo.swath.known_points import satellite_among

_BASE, _NONE = 15, 14
_BYTES = np.arange(256)
_MISSING_BYTE = 255
_FILL_ATTRIBUTES = ("_FillValue", "missing_value")


class GridSatSatellites:
    """The satellite of each pixel of a grid with these `sizes`. Without an index it is the nearest in longitude."""

    def __init__(
        self,
        position: tuple[Variable, Variable, Variable | None],
        index: Variable | None,
        sizes: dict[str, int],
        *,
        second_view: bool,
    ) -> None:
        self._position, self._index = position, index
        listed = {name: size for variable in position if variable for name, size in variable.sizes.items()}
        self._list = {name: slice(None) for name in listed if name not in sizes}
        leading = list(sizes)[: row_axis(sizes)]
        if len(self._list) > 1 or any(
            sizes[name] != size or name not in leading for name, size in listed.items() if name in sizes
        ):
            raise InputError(
                f"{position[0].where}: is not a list of satellites for each time. If it varies by line or pixel, give"
                " the satellite's height too, as in --satellite-position satlat,satlon,35786000"
            )
        self._count = max((listed[name] for name in self._list), default=1)
        if not 1 <= self._count <= _NONE:
            raise InputError(f"{position[0].where}: lists {self._count} satellites; GridSat-B1 has 1 to {_NONE}")
        if index:
            self._satellite_of = self._reading(index, second_view=second_view)
        elif self._count > 1:
            warnings.warn(
                f"{position[0].path} has no satellite index satid_ir: each pixel takes the satellite nearest in"
                " longitude, unless --satellite-index names another variable",
                GeolocationWarning,
                stacklevel=2,
            )

    def describe(self) -> str:
        if self._index:
            return f"satlat and satlon by {self._index.name}"
        return "the nearest of satlat and satlon" if self._count > 1 else "satlat and satlon"

    def at(self, window: Window, longitude: NDArray[np.float64]) -> Any:
        """The satellite of a window, as `Scene.of` takes it."""
        positions = self._positions({**window, **self._list})
        if self._index:
            by_byte = Vector(*(np.append(part, np.nan)[self._satellite_of] for part in positions))
            return satellite_among(by_byte, np.atleast_2d(_bytes(self._index, window)))
        eastings = np.arctan2(positions.y, positions.x)
        nearness = np.nan_to_num(np.cos(np.radians(longitude)[..., None] - eastings), nan=-2.0)
        return satellite_among(positions, np.argmax(nearness, axis=-1))

    def _positions(self, window: Window) -> Vector:
        """Each satellite's Earth-fixed position. Since it comes with a radius, the latitude is taken as geocentric."""
        satlat, satlon, satrad = self._position
        latitude, longitude = satlat.degrees(window), satlon.degrees(window)
        radius = np.nan_to_num(satrad.metres(window, "km") if satrad else np.nan, nan=GEOSTATIONARY_RADIUS)
        latitude, longitude, radius = map(np.ravel, np.broadcast_arrays(latitude, longitude, radius))
        absurd = (np.abs(latitude) > 90) | (np.abs(longitude) > 360) | (np.abs(radius / GEOSTATIONARY_RADIUS - 1) > 0.1)
        for each in np.flatnonzero(absurd & np.isfinite(latitude + longitude)):
            raise InputError(
                f"{satlat.path}: satellite {each} is not geostationary: latitude {latitude[each]:g},"
                f" longitude {longitude[each]:g}, {radius[each] / 1e3:g} km from the Earth's centre"
            )
        return vertical_at(latitude, longitude) * radius

    def _reading(self, index: Variable, *, second_view: bool) -> NDArray[np.intp]:
        """For each byte its satellite's place in the list, or the list's length for none."""
        used = np.zeros(256, bool)
        for window in windows(index.sizes, max((1 << 20) // max(row_length(index.sizes), 1), 1)):
            used |= np.bincount(_bytes(index, window).ravel(), minlength=256) > 0
        used[_MISSING_BYTE] = False
        notes = " ".join(f"{name} {attribute_text(index.attributes, name)}" for name in index.attributes)
        if not used[self._count :].any() and "unpack" not in notes.lower():
            if second_view:
                raise InputError(f"{index.where}: is a plain index, with no second view")
            return np.minimum(_BYTES, self._count)
        readings = [np.array(np.divmod(packed, _BASE)) for packed in (_BYTES, _BYTES ^ 128)]
        fitting = [pair for pair in readings if ((pair < self._count) | (pair == _NONE))[:, used].all()]
        if len(fitting) > 1:  # no satellite gives both views of a pixel
            fitting = [pair for pair in fitting if ((pair[0] != pair[1]) | (pair[0] == _NONE))[used].all()]
        if len(fitting) != 1 and used.any():
            raise InputError(
                f"{index.where}: its values do not name the file's {self._count} satellites in one way, whether as"
                " an index or packed as in GridSat-B1"
            )
        return np.where(used, np.minimum((fitting or readings)[0][int(second_view)], self._count), self._count)


def _bytes(index: Variable, window: Window) -> NDArray[np.uint8]:
    """A window of an index as bytes. Its valid range is left aside, for that may be meant for the unpacked values."""
    fills = {name: index.attributes[name] for name in _FILL_ATTRIBUTES if name in index.attributes}
    stored = index.stored(window)
    if stored.dtype.itemsize == 1:
        missing = np.isnan(unpack(_BYTES.astype(stored.dtype), fills, index.where))
        return np.where(missing, _MISSING_BYTE, _BYTES).astype(np.uint8)[stored.view(np.uint8)]
    values = np.nan_to_num(unpack(stored, fills, index.where), nan=_MISSING_BYTE)
    wrong = (values < -128) | (values > 255) | (values % 1 != 0)
    if wrong.any():
        raise InputError(f"{index.where}: {values[wrong][0]:g} is not a satellite's index")
    return (values % 256).astype(np.uint8)
