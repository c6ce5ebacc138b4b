"""The ground that the swaths of an output file cover, as GeoJSON (RFC 7946).

A swath is a mesh whose corners are its pixels. It is cut into patches small enough to lie flat on a chart of their
own. A patch that does not fold over itself is bounded by its outermost pixels; one that does is cut further.
The scans of several detectors overlap and fold at every turn, so each detector's rows make a mesh of their own.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from gpugeo.analysis.contents import position_fields
from gpugeo.analysis.lonlat import METRE, Chart, Points
from gpugeo.errors import InputError, within
from gpugeo.formats.hdf5.output import open_output, swath_groups, text_attribute
from gpugeo.geometry.ellipsoid import vertical_at
from gpugeo.granules.products.variable import CfVariable
from gpugeo.grids.writer import POSITIONS
from gpugeo.text_file import FilePath

#: The outline runs this far outside the pixels' centres, which is more than all its simplifications take away.
MARGIN = 300 * METRE
_SIMPLIFIED_DEGREES, _DECIMALS = 0.001, 5
#: Radians from a patch's centre: the most that is put on one chart, and the size at which a fold is left as a hull.
_LARGEST, _SMALLEST = 0.3, 60_000 * METRE
#: Scans are neighbours if they are within this many times the usual step, and within this many seconds.
_STEPS, _SECONDS = 1.5, 100.0
_PIXELS_AT_ONCE = 1 << 19


def read_outline(path: FilePath) -> dict[str, Any]:
    """A feature collection with a multipolygon for each swath; its geometry is null if no pixel is located."""
    with open_output(path) as file:
        if POSITIONS in file.attrs:
            raise InputError(f"{path}: holds the angles of another file's grid; only swaths have an outline")
        shared = {
            name: text_attribute(file, name) for name in ("instrument", "time_coverage_start", "time_coverage_end")
        }
        features = []
        for name, group in swath_groups(file).items():
            with within(path):
                latitude, longitude = (CfVariable(group[field]) for field in position_fields(name, group))
            geometry = _geometry(latitude, longitude, group["time_tai"][...])
            features.append({"type": "Feature", "properties": {"swath": name} | shared, "geometry": geometry})
    return {"type": "FeatureCollection", "features": features}


def _geometry(latitude: CfVariable, longitude: CfVariable, times: NDArray[np.float64]) -> dict[str, Any] | None:
    shapes: list[Any] = []
    detectors, width = latitude.shape[0] // max(len(times), 1), latitude.shape[1]
    for scans in _runs(times, max(_PIXELS_AT_ONCE // width // min(max(detectors, 1), 4), 1)):
        rows = slice(scans.start * detectors, scans.stop * detectors)
        north, east = (each[rows].reshape(-1, detectors, width) for each in (latitude, longitude))
        meshes: list[Any] = [np.s_[:, detector] for detector in range(detectors)]
        if detectors > 1:  # a scan without neighbours is its own mesh
            located = np.pad(np.isfinite(north).any(axis=(1, 2)), 1)
            meshes += np.flatnonzero(located[1:-1] & ~located[:-2] & ~located[2:]).tolist()
        for mesh in meshes:
            shapes += _patches(north[mesh], east[mesh])
        if len(shapes) > 500:
            shapes = [shapely.union_all(shapes)]
    whole = shapely.set_precision(shapely.union_all(shapes).simplify(_SIMPLIFIED_DEGREES), 10.0**-_DECIMALS)
    polygons = [
        [shapely.get_coordinates(ring).round(_DECIMALS).tolist() for ring in shapely.get_rings(polygon)]
        for polygon in shapely.get_parts(shapely.orient_polygons(whole))
        if polygon.area
    ]
    return {"type": "MultiPolygon", "coordinates": polygons} if polygons else None


def _runs(times: NDArray[np.float64], length: int) -> Iterator[slice]:
    """The stretches of scans without a gap, in pieces that share a scan."""
    steps = np.abs(np.diff(times))
    usual = np.median(steps[steps > 0]) if np.any(steps > 0) else 0.0
    gaps = np.flatnonzero(~(steps <= min(_STEPS * usual, _SECONDS))) + 1
    for start, end in zip([0, *gaps], [*gaps, len(times)], strict=True):
        for first in range(start, max(end - 1, start + 1), length):
            yield slice(first, min(first + length + 1, end))


def _patches(latitude: Points, longitude: Points) -> Iterator[Any]:
    """Shapes in longitude and latitude that together cover a mesh of pixels."""
    located = np.isfinite(latitude + longitude)
    rows, columns = np.flatnonzero(located.any(axis=1)), np.flatnonzero(located.any(axis=0))
    if not len(rows):
        return
    box = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    latitude, longitude, located = latitude[box], longitude[box], located[box]
    # A whole mesh is judged by a sample, and one with missing pixels by all that it has.
    sample = np.ix_(*(_spread(count, 48 if located.all() else count) for count in located.shape))
    mesh = vertical_at(latitude[sample], longitude[sample]).stacked()
    points = mesh[located[sample]]
    centre = points[len(points) // 2] * 1e-6 + points.mean(axis=0)
    radius = np.arccos(np.clip((points @ centre).min() / np.linalg.norm(centre), -1, 1))
    chart, single = Chart(centre), max(located.shape) <= 2
    shape = _flat(chart, latitude, longitude, located) if radius < _LARGEST and _unfolded(mesh) else None
    if shape is None and (radius < _SMALLEST or (single and radius < 1.5)):
        shape = shapely.convex_hull(shapely.multipoints(chart.project(points)))
    if shape is not None:
        yield from chart.to_lonlat(shape.buffer(MARGIN, quad_segs=2).simplify(MARGIN / 8))
        return
    lengths = [np.nansum(np.linalg.norm(np.diff(mesh, axis=axis), axis=-1), axis=axis).max() for axis in (0, 1)]
    axis = max((0, 1), key=lambda axis: (located.shape[axis] > 2, located.shape[axis] > 1, lengths[axis]))
    middle = located.shape[axis] // 2
    for half in slice(None, middle + (not single)), slice(middle, None):
        part = (slice(None), half) if axis else half
        yield from _patches(latitude[part], longitude[part])


def _spread(count: int, most: int) -> NDArray[np.int64]:
    """At most so many indices, evenly spaced, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def _unfolded(mesh: Points) -> bool:
    """Whether all cells face the same way."""
    areas = np.sum(np.cross(mesh[1:, 1:] - mesh[:-1, :-1], mesh[1:, :-1] - mesh[:-1, 1:]) * mesh[1:, 1:], axis=-1)
    return not (np.any(areas <= 0) and np.any(areas >= 0))


def _flat(chart: Chart, latitude: Points, longitude: Points, located: NDArray[np.bool_]) -> Any:
    """A mesh on a chart: its whole cells, and lines to the pixels that are in none. None if the cells overlap."""

    def place(pixels: NDArray[Any]) -> Points:
        where = tuple(np.round(pixels).astype(np.int64).T)
        return chart.project(vertical_at(latitude[where], longitude[where]).stacked())

    cells = located[1:, 1:] & located[1:, :-1] & located[:-1, 1:] & located[:-1, :-1]
    area = shapely.transform(shapely.segmentize(_region(cells), 1.0 + 1e-9), place)
    if not area.is_valid:
        return None
    around = np.pad(cells, 1)
    loose = located & ~(around[1:, 1:] | around[1:, :-1] | around[:-1, 1:] | around[:-1, :-1])
    if not loose.any():
        return area
    down = np.argwhere(located[1:] & located[:-1] & (loose[1:] | loose[:-1]))
    along = np.argwhere(located[:, 1:] & located[:, :-1] & (loose[:, 1:] | loose[:, :-1]))
    starts, ends = np.concatenate([down, along]), np.concatenate([np.add(down, (1, 0)), np.add(along, (0, 1))])
    lines = shapely.line_merge(shapely.MultiLineString(list(np.stack([place(starts), place(ends)], axis=1))))
    return shapely.GeometryCollection([area, lines, shapely.multipoints(place(np.argwhere(loose)))])


def _region(cells: NDArray[np.bool_]) -> Any:
    """The chosen cells as polygons in (scan, pixel)."""
    if cells.size and cells.all():
        return shapely.box(0, 0, *cells.shape)
    rows, edges = np.nonzero(np.diff(np.pad(cells, ((0, 0), (1, 1))), axis=1))
    return shapely.union_all(shapely.box(rows[::2], edges[::2], rows[::2] + 1, edges[1::2]))
