"""Options that choose the surface on which pixels are located."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gpugeo.errors import GeolocationWarning, InputError
from gpugeo.formats.heights.given import given_heights
from gpugeo.geometry.ellipsoid import Ellipsoid
from gpugeo.job.options.group import OptionGroup, option
from gpugeo.swath.fields import DEFAULT_FIELDS
from gpugeo.swath.surfaces.base import EllipsoidSurface, Surface
from gpugeo.swath.surfaces.fixed_height import LevelSurface
from gpugeo.text_file import FilePath


@dataclass(frozen=True, kw_only=True)
class GroundOptions(OptionGroup):
    """Heights and terrain."""

    height: ArrayLike | Mapping[str, ArrayLike] | None = option(
        None, "Locate pixels at this height above the ellipsoid.", float, "METRES"
    )
    dem: FilePath | Sequence[FilePath] | None = option(
        None,
        "Locate pixels on this terrain: a netCDF grid or a raster that GDAL reads, or tiles in a folder or a glob.",
        Path,
        "FILE",
        repeats=True,
    )
    dem_variable: str | None = option(None, "Which variable or band of the DEM, if it has several.", metavar="NAME")
    dem_floor: float | None = option(
        None, "Raise lower heights of the DEM to this: 0 covers a sea floor with sea.", float, "METRES"
    )
    dem_fill: float | None = option(
        None, "Take this value of the DEM as a hole, as -9999 and -32768 always are.", float, "VALUE"
    )
    geoid: FilePath | Sequence[FilePath] | None = option(
        None,
        "A grid of geoid heights, for a DEM above sea level. Alone, it is the surface.",
        Path,
        "FILE",
        repeats=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.height is not None and (self.dem is not None or self.geoid is not None):
            raise InputError(f"give height or {'geoid' if self.dem is None else 'dem'}, not both")
        for name in "dem_variable", "dem_floor", "dem_fill":
            if self.dem is None and getattr(self, name) is not None:
                raise InputError(f"{name} needs a dem")

    def default_fields(self) -> tuple[str, ...]:
        """This takes the place of `ModelOptions.default_fields` where both groups apply."""
        bare = self.height is None and self.dem is None and self.geoid is None
        return DEFAULT_FIELDS if bare else (*DEFAULT_FIELDS, "height")

    def load_surface(self, ellipsoid: Ellipsoid) -> Surface:
        if isinstance(self.height, Mapping):
            return LevelSurface(ellipsoid, {str(name): given_heights(each) for name, each in self.height.items()})
        if self.height is not None:
            return LevelSurface(ellipsoid, given_heights(self.height))
        if self.dem is None and self.geoid is None:
            return EllipsoidSurface(ellipsoid)
        from gpugeo.formats.heights.reader import DEM, GEOID, read_height_grid
        from gpugeo.swath.surfaces.terrain.height_grid import SEA_LEVEL
        from gpugeo.swath.surfaces.terrain.surface import TerrainSurface

        floor, (lowest, highest) = self.dem_floor, DEM.limits
        if floor is not None and not (isinstance(floor, int | float | np.number) and lowest <= floor <= highest):
            raise InputError(f"dem_floor must be from {lowest:g} to {highest:g} metres, not {floor!r}")
        variable = None if self.dem_variable is None else str(self.dem_variable)
        fill = self.dem_fill
        if fill is not None and (isinstance(fill, bool) or not isinstance(fill, int | float | np.number)):
            raise InputError(f"dem_fill must be a number, not {fill!r}")
        dem = DEM if fill is None else DEM._replace(named_fills=(float(fill),))
        given = (self.dem, dem, variable), (self.geoid, GEOID, None)
        grid, *geoid = [read_height_grid(path, role, name) for path, role, name in given if path is not None]
        if self.geoid is None and grid.datum == SEA_LEVEL:
            warnings.warn(
                f"{grid.name}: its heights are above sea level (a geoid), but are taken as above the ellipsoid, which"
                " is wrong by up to 110 m; give a geoid with --geoid",
                GeolocationWarning,
                stacklevel=2,
            )
        return TerrainSurface(ellipsoid, grid, geoid[0] if geoid else None, floor)
