"""Streaming the angles of a grid from one file into another."""

import json
import math
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpugeo.astro.time import format_utc, to_datetime64
from gpugeo.backends.threads import usable_cpus
from gpugeo.errors import InputError, within
from gpugeo.formats.hdf5.netcdf import create_file, set_attributes
from gpugeo.formats.hdf5.output import FORMAT_VERSION
from gpugeo.formats.hdf5.planes import shuffle
from gpugeo.grids.api import AngleOptions, Viewer
from gpugeo.grids.arrays import checked_place
from gpugeo.grids.fixed_grid import FixedGrid
from gpugeo.grids.options import Grid, GridOptions
from gpugeo.grids.reader import Window, open_grid, row_axis, row_length, windows
from gpugeo.grids.writer import POSITIONS, GridWriter, description_of, unpacked_type
from gpugeo.job.options.group import OptionGroup, option_of
from gpugeo.job.options.storage import FileOptions
from gpugeo.job.run.to_file import Progress, protect_inputs
from gpugeo.swath.sky import time_span
from gpugeo.text_file import FilePath
from gpugeo.version import __version__

_POSITION_FIELDS = ("latitude", "longitude")


@dataclass(frozen=True, kw_only=True)
class GridFileOptions(OptionGroup):
    """How a grid's angles are stored."""

    compression: str = option_of(FileOptions, "compression")
    overwrite: bool = option_of(FileOptions, "overwrite")


class GridSummary(NamedTuple):
    """What was written: the grid's dimensions, and in words where its times and satellite came from."""

    sizes: dict[str, int]
    times: str
    satellite: str
    backend: str
    seconds: float


def grid_to_file(
    source: FilePath,
    output: FilePath,
    where: GridOptions,
    options: AngleOptions,
    storage: GridFileOptions,
    progress: Progress | None = None,
) -> GridSummary:
    """Write the angles of every pixel of a CF grid or swath, in constant memory."""
    began, viewer, compress = time.perf_counter(), options.load_viewer(), storage.compression != "none"
    with open_grid(source) as file:
        protect_inputs(output, [source])
        grid = where.load_grid(file, viewer)
        if isinstance(grid.positions, FixedGrid) and options.fields is None:
            viewer = viewer._replace(model=viewer.model._replace(fields=(*_POSITION_FIELDS, *viewer.model.fields)))
        coordinates = {name: each for variable in grid.sources for name, each in variable.coordinates().items()}
        with create_file(output, overwrite=storage.overwrite) as target:
            set_attributes(target, _provenance(Path(source), viewer, where.describe() | options.describe()))
            threads = options.threads or usable_cpus()
            stream = _Stream(
                grid, viewer, GridWriter(target, grid.sizes, coordinates, compress=compress, threads=threads)
            )
            done = 0
            for window in windows(grid.sizes, stream.writer.rows):
                done += stream.write(window, shuffled=compress)
                if progress:
                    progress(done, math.prod(grid.sizes.values()))
            if np.isnan(stream.span).all():
                raise InputError(f"{source}: all of its times are missing; give --start")
            set_attributes(target, stream.coverage())
    viewer.warn_of(stream.span)
    seconds = time.perf_counter() - began
    return GridSummary(grid.sizes, grid.clock.words, grid.satellite.describe(), viewer.backend.name, seconds)


class _Stream:
    """The output's variables, and the buffers that each window passes through. `span` has the times seen so far."""

    def __init__(self, grid: Grid, viewer: Viewer, writer: GridWriter) -> None:
        self.grid, self.writer, self.span = grid, writer, np.full(2, np.nan)
        self._path, placed = grid.sources[0].path, {}
        if isinstance(grid.positions, FixedGrid):
            mapping = grid.positions.projection.stored
            kept = {key: value for key, value in mapping.attributes.items() if key.islower() and key[0] != "_"}
            writer.add(mapping.base_name, (), np.dtype(np.int32), kept)
            self._copies, self._positions, placed = {}, list(_POSITION_FIELDS), {"grid_mapping": mapping.base_name}
            names = [name for name in _POSITION_FIELDS if name in viewer.model.fields]
        else:
            self._copies = {axis: each for axis, each in enumerate(grid.positions) if each.name not in writer}
            self._positions, names = (
                [each.name for each in grid.positions],
                [each.name for each in self._copies.values()],
            )
        for variable in self._copies.values():
            writer.add(variable.name, variable.sizes, unpacked_type(variable), description_of(variable))
        clock = grid.clock
        copied = clock.variable and clock.line is None and clock.variable.name in grid.sizes
        self._time = None if copied else "line_time" if "time" in writer else "time"
        if self._time:
            attributes = {"long_name": "UTC of the pixels", "standard_name": "time"}
            writer.add(self._time, clock.dimensions, np.dtype("datetime64[us]"), attributes)
        if auxiliary := " ".join(filter(None, [self._time, *names])):
            placed["coordinates"] = auxiliary

        # A field that is named like one of the input's coordinates is in the file already.
        model = viewer.model._replace(fields=tuple(name for name in viewer.model.fields if name not in writer))
        if not model.fields:
            raise InputError(f"{self._path}: already has {' and '.join(viewer.model.fields)}")
        for name in model.fields:
            attributes = model.attributes(name) | ({} if name in names else placed)
            writer.add(name, grid.sizes, np.dtype(model.dtype), attributes)
        self.viewer = viewer._replace(model=model)
        cells = min(writer.rows, list(grid.sizes.values())[row_axis(grid.sizes)]) * row_length(grid.sizes)
        self._buffers = {name: viewer.backend.empty((cells,), model.dtype) for name in model.fields}
        self._planes = {name: viewer.backend.empty((each.nbytes,), np.uint8) for name, each in self._buffers.items()}

    def write(self, window: Window, *, shuffled: bool) -> int:
        """Compute and write a window. Returns how many pixels it has."""
        grid, backend = self.grid, self.viewer.backend
        degrees, times = grid.positions.degrees(window), grid.clock.at(window)
        with within(self._path):
            given = checked_place(*degrees, np.zeros((1,) * len(window)))
        latitude, longitude, height = (np.atleast_2d(each.values) for each in given.values())
        shape = [part.stop - part.start for part in window.values()]
        out = {name: each[: math.prod(shape)] for name, each in self._buffers.items()}
        span = self.viewer.fill(
            (latitude, longitude, height),
            np.atleast_2d(times),
            grid.satellite.at(window, longitude),
            {name: each.reshape([1] * (2 - len(shape)) + shape) for name, each in out.items()},
        )
        arrays: dict[str, Any] = {variable.name: degrees[axis] for axis, variable in self._copies.items()}
        if self._time:
            arrays[self._time] = to_datetime64(times, self.viewer.earth.leap_seconds)
        for name, values in out.items():
            if shuffled:
                planes = shuffle(backend, values.reshape(shape[row_axis(grid.sizes) :]), self._planes[name])
                arrays[name] = planes._replace(data=backend.to_host(planes.data))
            else:
                arrays[name] = backend.to_host(values)
        self.writer.write(window, arrays)
        self.span = time_span(np.concatenate([self.span, span]))
        return math.prod(shape)

    def coverage(self) -> dict[str, str]:
        """The root attributes that say where the positions are, and which times have been written."""
        start, end = (format_utc(each, self.viewer.earth.leap_seconds) for each in self.span)
        positions = json.dumps(self._positions)
        return {POSITIONS: positions, "time_coverage_start": start, "time_coverage_end": end}


def _provenance(source: Path, viewer: Viewer, options: dict[str, Any]) -> dict[str, Any]:
    return {
        "Conventions": "CF-1.11",
        "title": f"View and Sun angles of {source.name}",
        "source": f"gpugeo {__version__}",
        "history": f"{np.datetime64('now')}Z written by gpugeo {__version__}",
        "gpugeo_format_version": FORMAT_VERSION,
        "gpugeo_version": __version__,
        "input_file": source.name,
        "options": json.dumps(options | {"fields": viewer.model.fields}, ensure_ascii=False),
        "surface": json.dumps(vars(viewer.ellipsoid)),
        "earth_orientation": viewer.earth.source,
        "leap_seconds": viewer.earth.leap_seconds.source,
        "backend": viewer.backend.name,
    }
