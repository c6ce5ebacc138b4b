"""The fixed grids of geostationary imagers: CF conventions, appendix F, "Geostationary projection".

Such a file gives each column's and each row's scan angle in place of latitudes and longitudes.
"""

import math
from typing import Any

import numpy as np

from gpugeo.backends.base import Backend
from gpugeo.errors import InputError, within
from gpugeo.formats.hdf5.cf import attribute_text
from gpugeo.geometry.arrays import Array, Floats
from gpugeo.geometry.ellipsoid import Ellipsoid
from gpugeo.geometry.horizon import Horizon
from gpugeo.geometry.named_ellipsoids import choose_ellipsoid
from gpugeo.geometry.rotation import turn
from gpugeo.geometry.trig import sin_cos_degrees
from gpugeo.geometry.vector import IDENTITY, Vector
from gpugeo.grids.reader import GridFile, Variable, Window
from gpugeo.text_file import quoted

_RADIANS = {"rad": 1.0, "radian": 1.0, "microradian": 1e-6, "urad": 1e-6, "degree": math.pi / 180}
#: Where GOES-R's products say that the satellite is. It may be 0.2 degrees from the origin of the grid.
_NOMINAL = ("nominal_satellite_subpoint_lat", "nominal_satellite_subpoint_lon", "nominal_satellite_height")


def _scanned(
    x: Array, y: Array, sweep: str, longitude: float, height: float, ellipsoid: Ellipsoid
) -> tuple[Array, ...]:
    """Kernel: the latitude and longitude under scan angles in degrees, east and north; NaN in space."""
    (sin_x, cos_x), (sin_y, cos_y) = sin_cos_degrees(x), sin_cos_degrees(y)
    east, north = (sin_x, cos_x * sin_y) if sweep == "x" else (sin_x * cos_y, sin_y)
    ray = Vector(-cos_x * cos_y, east, north)
    origin = Vector(ellipsoid.semimajor_axis + height + x * 0.0, x * 0.0, x * 0.0)
    normal = ellipsoid.normal(origin + ray * ellipsoid.intersect(origin, ray))
    to_greenwich: Any = [[float(each) for each in row] for row in turn(IDENTITY, 3, -longitude)]
    horizon = Horizon(Vector(*(normal.dot(Vector(*row)) for row in to_greenwich)))
    return horizon.latitude, horizon.longitude


class Projection:
    """A file's geostationary grid mapping."""

    def __init__(self, file: GridFile, name: str) -> None:
        self._file, self.stored, self.where = file, file.variables[name], f"{file.path}: {quoted(name)}"
        self.longitude, self.height = map(self._number, ("longitude_of_projection_origin", "perspective_point_height"))
        if not 1e7 < self.height < 1e8:
            raise InputError(
                f"{self.where}: perspective_point_height must be metres, about 3.58e7, not {self.height:g}"
            )
        if self._number("latitude_of_projection_origin", 0.0):
            raise InputError(f"{self.where}: latitude_of_projection_origin must be 0")

    @staticmethod
    def of(file: GridFile) -> "Projection | None":
        kinds = {name: attribute_text(each.attributes, "grid_mapping_name") for name, each in file.variables.items()}
        found = [name for name, kind in kinds.items() if kind.strip().lower() == "geostationary"]
        if len(found) > 1:
            raise InputError(f"{file.path}: has several geostationary grids ({', '.join(map(quoted, found))})")
        return Projection(file, found[0]) if found else None

    def _number(self, name: str, default: float | None = None) -> float:
        try:
            if math.isfinite(value := float(np.asarray(self.stored.attributes.get(name, default)).item())):
                return value
        except (TypeError, ValueError):
            pass
        raise InputError(f"{self.where}: needs the attribute {name}, as a number")

    def satellite(self) -> tuple[float | Variable, ...]:
        """Its latitude, longitude and height: those that the file states, or else the origin of the grid."""
        stated = [each for name in _NOMINAL if (each := self._file.named(name, self.stored.group)) and not each.sizes]
        if len(stated) == 3 and all(np.isfinite(each.values({})) for each in stated):
            return tuple(stated)
        return 0.0, self.longitude, self.height

    def sweep(self) -> str:
        sweep, fixed = (
            attribute_text(self.stored.attributes, f"{name}_angle_axis").lower() for name in ("sweep", "fixed")
        )
        axes = {sweep, {"x": "y", "y": "x"}.get(fixed, fixed)} - {""}
        if axes not in ({"x"}, {"y"}):
            raise InputError(
                f"{self.where}: needs one sweep_angle_axis: x as on GOES-R, or y as on Meteosat and Himawari"
            )
        return axes.pop()

    def ellipsoid(self) -> Ellipsoid:
        """The Earth's figure that the grid is drawn on."""
        attributes = self.stored.attributes
        figure = [self._number("semi_major_axis" if "earth_radius" not in attributes else "earth_radius")]
        shape = [self._number(name) for name in ("semi_minor_axis", "inverse_flattening") if name in attributes]
        with within(self.where):
            return choose_ellipsoid(",".join(map(repr, figure + [each for each in shape if each][:1])))

    def axis(self, letter: str) -> Variable:
        """The scan angles along x or y."""
        names = f"projection_{letter}_coordinate", f"projection_{letter}_angular_coordinate"
        lines = [each for each in self._file.variables.values() if len(each.shape) == 1]
        found = [each for each in lines if attribute_text(each.attributes, "standard_name") in names]
        found = found or [each for each in lines if each.base_name == letter]
        if len(found) != 1:
            raise InputError(f"{self.where}: needs one variable with the standard_name {names[0]}, not {len(found)}")
        return Variable(found[0], self._file)

    def degrees(self, axis: Variable, window: Window, offset: str) -> Floats:
        """Scan angles, which a file may give as metres: radians times the satellite's height."""
        units = attribute_text(axis.attributes, "units").strip().lower().removesuffix("s")
        values = axis.values(window) - self._number(offset, 0.0)
        if units in _RADIANS:
            radians = values * _RADIANS[units]
        elif units:
            radians = values * axis.metres_per_unit() / self.height
        if not units or not 1e-7 < np.nanmax(np.abs(radians), initial=1e-6 * (radians.size == 1)) < 0.5:
            raise InputError(
                f"{axis.where}: its units ({quoted(units)}) and values are not a view of the Earth in rad or m"
            )
        return np.degrees(radians)


class FixedGrid:
    """Positions from scan angles."""

    def __init__(self, projection: Projection, backend: Backend) -> None:
        self.projection, self._backend = projection, backend
        self.variables = projection.axis("x"), projection.axis("y")
        self._settings = projection.sweep(), projection.longitude, projection.height, projection.ellipsoid()
        self._angles = [
            projection.degrees(axis, dict.fromkeys(axis.sizes, slice(None)), offset)
            for axis, offset in zip(self.variables, ("false_easting", "false_northing"), strict=True)
        ]

    def degrees(self, window: Window) -> tuple[Floats, Floats]:
        """The latitudes and longitudes of a window, whose last two axes are y and x."""
        *_, rows, columns = window.values()
        backend, (x, y) = self._backend, self._angles
        found = backend.evaluate(_scanned, *backend.upload((x[None, columns], y[rows, None])), *self._settings)
        latitude, longitude = (backend.to_host(each)[(None,) * (len(window) - 2)] for each in found)
        return latitude, longitude
