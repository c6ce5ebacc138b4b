"""Options that say where a file's positions, times and satellite are, and the grid that they resolve to."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import format_utc, to_tai
from gpugeo.errors import InputError, within
from gpugeo.formats.hdf5.cf_time import time_decoder
from gpugeo.geometry.ellipsoid import Ellipsoid
from gpugeo.grids.api import Viewer
from gpugeo.grids.arrays import checked_satellite
from gpugeo.grids.fixed_grid import FixedGrid, Projection
from gpugeo.grids.gridsat import GridSatSatellites
from gpugeo.grids.reader import GridFile, Variable, Window, sizes_of
from gpugeo.job.options.group import OptionGroup, option
from gpugeo.swath.known_points import satellite_above

_LONGEST_LINE_PERIOD = 3600.0


class Clock(NamedTuple):
    """The times of a grid: a variable's or else `start`, plus `period` seconds for each step along the axis `line`."""

    variable: Variable | None
    decode: Callable[[NDArray[np.float64]], NDArray[np.float64]] | None
    start: float
    line: str | None
    period: float
    words: str

    @property
    def dimensions(self) -> list[str]:
        return [*(self.variable.sizes if self.variable else ()), *([self.line] if self.line else ())]

    def at(self, window: Window) -> NDArray[np.float64]:
        """TAI along the axes of a window."""
        if self.variable and self.decode:
            times = self.decode(self.variable.values(window))
        else:
            times = np.full((1,) * len(window), self.start)
        if self.line is None:
            return times
        lines = np.arange(window[self.line].start, window[self.line].stop)
        return times + self.period * lines.reshape([-1 if name == self.line else 1 for name in window])


class StatedSatellite(NamedTuple):
    """A satellite's geodetic latitude, longitude and height, each a number or a variable."""

    parts: tuple[float | Variable, ...]
    ellipsoid: Ellipsoid

    def describe(self) -> str:
        return ", ".join(part.name if isinstance(part, Variable) else f"{part:.10g}" for part in self.parts)

    def at(self, window: Window, longitude: NDArray[np.float64]) -> Any:
        """The satellite of a window, as `Scene.of` takes it."""
        readers = (Variable.degrees, Variable.degrees, Variable.metres)
        values = [
            np.atleast_2d(read(part, window)) if isinstance(part, Variable) else np.full((1,) * longitude.ndim, part)
            for part, read in zip(self.parts, readers, strict=True)
        ]
        with within("--satellite-position"):
            return satellite_above(self.ellipsoid, *(given.values for given in checked_satellite(values).values()))


class StoredPositions(NamedTuple):
    """A file's own arrays of latitude and longitude."""

    latitude: Variable
    longitude: Variable

    @property
    def variables(self) -> tuple[Variable, Variable]:
        return self.longitude, self.latitude

    def degrees(self, window: Window) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        return self.latitude.degrees(window), self.longitude.degrees(window)


class Grid(NamedTuple):
    """A file's pixels. `sizes` has their dimensions in order, and `sources` the variables that set those."""

    sizes: dict[str, int]
    sources: list[Variable]
    positions: StoredPositions | FixedGrid
    clock: Clock
    satellite: StatedSatellite | GridSatSatellites


@dataclass(frozen=True, kw_only=True)
class GridOptions(OptionGroup):
    """What a file does not say of itself."""

    satellite_position: str | None = option(
        None,
        "The satellite's geodetic degrees and height in metres, each a number or the name of a variable."
        " Default: that of a geostationary grid, or satlat and satlon as in GridSat-B1.",
        metavar="LAT,LON,HEIGHT",
    )
    satellite_index: str | None = option(
        None, "GridSat-B1: the variable that names each pixel's satellite. Default: satid_ir or satid.", metavar="NAME"
    )
    second_view: bool = option(False, "GridSat-B1: take the satellite of the second-best view, as for irwin_2.", bool)
    start: str | None = option(None, "The time of the first line, in place of the file's time.", metavar="UTC")
    line_period: float | None = option(
        None, "Seconds from each line of the file to the next; negative if the last was seen first.", float, "SECONDS"
    )
    coordinates: str | None = option(
        None, "The variables to use, if the file has several or does not label them.", metavar="LAT,LON[,TIME]"
    )

    def load_grid(self, file: GridFile, viewer: Viewer) -> Grid:
        names = [] if self.coordinates is None else [name.strip() for name in self.coordinates.split(",")]
        if len(names) not in (0, 2, 3):
            raise InputError(f"--coordinates must be like lat,lon or lat,lon,time; not {self.coordinates!r}")
        has_positions = bool(names) or file.has_latitudes()
        has_satellite = self.satellite_position is not None or file.named("satlat")
        projection = None if has_positions and has_satellite else Projection.of(file)
        positions = FixedGrid(projection, viewer.backend) if projection and not has_positions else _stored(file, names)
        across, along = positions.variables
        clock = self._clock(along, across, self._time(file, names[2:], along.group), viewer.earth.leap_seconds)
        sources = [across, along, *([clock.variable] if clock.variable else [])]
        satellite: StatedSatellite | GridSatSatellites
        if self.satellite_position is not None:
            satellite = StatedSatellite(self._position(file, along), viewer.ellipsoid)
            for part in satellite.parts:
                if isinstance(part, Variable) and sizes_of(*sources, part).keys() != _sizes(sources).keys():
                    raise InputError(f"{part.where}: has a dimension that neither the positions nor the times have")
        elif projection:
            satellite = StatedSatellite(projection.satellite(), viewer.ellipsoid)
        else:
            position, index = self._gridsat(file, along)
            sources += [index] if index else []
            satellite = GridSatSatellites(position, index, _sizes(sources), second_view=self.second_view)
        return Grid(_sizes(sources), sources, positions, clock, satellite)

    def _time(self, file: GridFile, names: list[str], group: str) -> Variable | None:
        if names:
            return file.require(names[0], group)
        try:
            return file.time(group)
        except InputError:
            if self.start is None:
                raise
            return None

    def _clock(
        self, latitude: Variable, longitude: Variable, time: Variable | None, leap_seconds: LeapSeconds
    ) -> Clock:
        plane, line, period, steps = _sizes([longitude, latitude]), None, self.line_period or 0.0, ""
        if self.line_period is not None:
            if not abs(period) <= _LONGEST_LINE_PERIOD:
                raise InputError(f"--line-period must be seconds, up to {_LONGEST_LINE_PERIOD:g}, not {period:g}")
            line = list(plane)[-2:][0]
            steps = f", plus {period:g} s for each {line}"
        if self.start is not None:
            if time and (count := math.prod(size for name, size in time.sizes.items() if name not in plane)) > 1:
                raise InputError(f"{time.where}: has {count} times, which one --start cannot replace")
            with within("--start"):
                start = to_tai(self.start, leap_seconds)
            return Clock(None, None, start, line, period, format_utc(start, leap_seconds) + steps)
        if time is None:
            raise InputError(f"{latitude.path}: has no time with units like 'hours since 1970-01-01'; give --start")
        if line in time.sizes:
            raise InputError(f"{time.where}: already has a time for each line; give --start too to replace them")
        return Clock(
            time, time_decoder(time.attributes, leap_seconds, time.where), 0.0, line, period, time.name + steps
        )

    def _gridsat(
        self, file: GridFile, latitude: Variable
    ) -> tuple[tuple[Variable, Variable, Variable | None], Variable | None]:
        satlat, satlon, satrad = (file.named(name, latitude.group) for name in ("satlat", "satlon", "satrad"))
        if satlat is None or satlon is None:
            raise InputError(f"{file.path}: has no satlat and satlon; give --satellite-position LAT,LON,HEIGHT")
        index = None if self.satellite_index else file.named("satid", latitude.group)
        find = file.require if self.satellite_index or (self.second_view and not index) else file.named
        index = find(self.satellite_index or "satid_ir", latitude.group) or index
        if index and not latitude.sizes.keys() <= index.sizes.keys():
            raise InputError(f"{index.where}: does not have a value for each pixel")
        return (satlat, satlon, satrad), index

    def _position(self, file: GridFile, latitude: Variable) -> tuple[float | Variable, ...]:
        if self.satellite_index or self.second_view:
            raise InputError("--satellite-position leaves no use for --satellite-index and --second-view")
        words = [word.strip() for word in str(self.satellite_position).split(",")]
        if len(words) != 3:
            raise InputError(f"--satellite-position must be like 0,-75,35786000; not {self.satellite_position!r}")

        def part(word: str) -> float | Variable:
            try:
                if math.isfinite(float(word)):
                    return float(word)
            except ValueError:
                pass
            return file.require(word, latitude.group)

        return tuple(map(part, words))


def _stored(file: GridFile, names: list[str]) -> StoredPositions:
    latitude = file.require(names[0]) if names else file.latitude()
    longitude = file.require(names[1], latitude.group) if names else file.longitude(latitude.group)
    if longitude.name == latitude.name:
        raise InputError(f"{latitude.where}: cannot be both the latitudes and the longitudes")
    return StoredPositions(latitude, longitude)


def _sizes(sources: list[Variable]) -> dict[str, int]:
    sizes = sizes_of(*sources)
    if not sizes or not all(sizes.values()):
        raise InputError(f"{sources[0].path}: has no grid of pixels; its dimensions are {sizes or 'none'}")
    return sizes
