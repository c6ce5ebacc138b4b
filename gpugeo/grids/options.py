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
from gpugeo.grids.arrays import checked_satellite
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


class Grid(NamedTuple):
    """A file's pixels. `sizes` has their dimensions in order, and `sources` the variables that set those."""

    sizes: dict[str, int]
    sources: list[Variable]
    latitude: Variable
    longitude: Variable
    clock: Clock
    satellite: StatedSatellite | GridSatSatellites


@dataclass(frozen=True, kw_only=True)
class GridOptions(OptionGroup):
    """What a file does not say of itself."""

    satellite_position: str | None = option(
        None,
        "The satellite's geodetic degrees and height in metres, each a number or the name of a variable."
        " Default: satlat and satlon, as in GridSat-B1.",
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

    def load_grid(self, file: GridFile, ellipsoid: Ellipsoid, leap_seconds: LeapSeconds) -> Grid:
        latitude, longitude, time = self._coordinates(file)
        clock = self._clock(latitude, longitude, time, leap_seconds)
        sources = [longitude, latitude, *([clock.variable] if clock.variable else [])]
        satellite: StatedSatellite | GridSatSatellites
        if self.satellite_position is None:
            position, index = self._gridsat(file, latitude)
            sources += [index] if index else []
            satellite = GridSatSatellites(position, index, _sizes(sources), second_view=self.second_view)
        else:
            satellite = StatedSatellite(self._position(file, latitude), ellipsoid)
            for part in satellite.parts:
                if isinstance(part, Variable) and sizes_of(*sources, part).keys() != _sizes(sources).keys():
                    raise InputError(f"{part.where}: has a dimension that neither the positions nor the times have")
        return Grid(_sizes(sources), sources, latitude, longitude, clock, satellite)

    def _coordinates(self, file: GridFile) -> tuple[Variable, Variable, Variable | None]:
        names = [] if self.coordinates is None else [name.strip() for name in self.coordinates.split(",")]
        if len(names) not in (0, 2, 3):
            raise InputError(f"--coordinates must be like lat,lon or lat,lon,time; not {self.coordinates!r}")
        latitude = file.require(names[0]) if names else file.latitude()
        longitude = file.require(names[1], latitude.group) if names else file.longitude(latitude.group)
        if longitude.name == latitude.name:
            raise InputError(f"{latitude.where}: cannot be both the latitudes and the longitudes")
        if len(names) == 3:
            return latitude, longitude, file.require(names[2], latitude.group)
        try:
            return latitude, longitude, file.time(latitude.group)
        except InputError:
            if self.start is None:
                raise
            return latitude, longitude, None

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


def _sizes(sources: list[Variable]) -> dict[str, int]:
    sizes = sizes_of(*sources)
    if not sizes or not all(sizes.values()):
        raise InputError(f"{sources[0].path}: has no grid of pixels; its dimensions are {sizes or 'none'}")
    return sizes
