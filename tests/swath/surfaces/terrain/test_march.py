"""The march, on rays that no orbit would give by chance, and on the strict Array API."""

import erfa
import numpy as np
import pytest

from gpugeo.backends.cpu import CpuBackend
from gpugeo.backends.select import select_backend
from gpugeo.backends.tree import map_arrays
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.geometry.vector import Vector
from gpugeo.swath.ray import Ray
from gpugeo.swath.surfaces.fixed_height import Level, distance_to_enlarged
from gpugeo.swath.surfaces.terrain.axes import globe_axes
from gpugeo.swath.surfaces.terrain.course import TOLERANCE, course_at
from gpugeo.swath.surfaces.terrain.height_grid import CEILING, FLOOR, HeightGrid
from gpugeo.swath.surfaces.terrain.march import march, set_out
from gpugeo.swath.surfaces.terrain.progress import MET
from gpugeo.swath.surfaces.terrain.tables import BOX_BITS, TILE, TILE_LENGTH, lay_out
from gpugeo.swath.surfaces.terrain.tiles import Relief, TileStore
from tests.support import conical
from tests.swath.surfaces.terrain.support import bilinear, run, write_grid

LATITUDE, LONGITUDE = np.arange(-90.0, 91), np.arange(361.0)
HEIGHTS = np.random.default_rng(4).uniform(0, 5000, (181, 361)).astype("f4")
HEIGHTS[:, -1], HEIGHTS[0], HEIGHTS[-1] = HEIGHTS[:, 0], 2800, 100


def between(sensors, targets):
    """Tables of the rays from each geodetic (latitude, longitude, height) to each other."""
    start, end = (
        erfa.gd2gc(erfa.WGS84, *np.radians(np.array(each)[:, 1::-1].T), np.array(each)[:, 2])
        for each in (sensors, targets)
    )
    way = (end - start) / np.linalg.norm(end - start, axis=-1, keepdims=True)
    return Ray(Vector(*start.T.copy()), Vector(*way.T.copy()), False)


def whole_grid(backend):
    store = TileStore(backend, Relief(HeightGrid("grid", *globe_axes(LATITUDE, LONGITUDE, "grid"), None, (0, 0))))
    store.load(np.arange(2), lambda rows, columns: (HEIGHTS[np.ix_(np.clip(rows, 0, 180), np.mod(columns, 360))], None))
    return store.tiles


def test_rays_along_the_axis_and_the_edges_of_cells_end_on_the_ground(backend):
    pairs = [
        ((90, 0, 8e5), (90, 0, 0)),  # down the axis
        ((-90, 0, 8e5), (-90, 0, 0)),
        ((84, 10, 8e5), (90, 0, 100)),  # onto the pole
        ((84, 10.5, 8e5), (90, 0, 3000)),  # over the pole
        ((-84, 180, 8e5), (-90, 0, 9000)),
        ((0, 0, 8e5), (0, 0, 0)),  # down onto a node, at the seam
        ((45, 180, 8e5), (45, 180, 0)),
        ((0, 0, 3.6e7), (0, 80, 0)),  # along the equator
        ((0, 0, 3.6e7), (0, -30, 0)),
        ((0, 0, 3.6e7), (80, 0, 0)),  # along a meridian
        ((30, 7, 8e5), (33, 7, 0)),
    ]
    if backend == "numpy":  # a ray that comes to the axis takes hundreds of legs
        del pairs[2:5]
    rays, engine = between(*zip(*pairs, strict=True)), select_backend(backend)
    row = map_arrays(lambda table: np.resize(table, (1, 64)), (rays, first := set_out(WGS84, rays)))
    anchor, offset, state = (each[0, : len(pairs)] for each in engine.evaluate(march, WGS84, whole_grid(engine), *row))
    assert np.all(state == MET)
    start, distances = first.anchor + first.offset, anchor + offset
    longitude, latitude, height = erfa.gc2gd(erfa.WGS84, rays.point(np.linspace(start, distances, 2000)).stacked())
    clearance = height - bilinear(LATITUDE, LONGITUDE, HEIGHTS)(np.degrees(latitude), np.degrees(longitude))
    assert np.abs(clearance[-1]).max() < 1e-3
    assert clearance[:-1].min() > 0


@pytest.mark.parametrize("light_time", [False, True])
def test_a_course_is_as_exact_as_it_claims(light_time):
    """The proof that no step passes through the ground rests on this."""
    random, count = np.random.default_rng(6), 4000
    latitude = np.degrees(np.arcsin(random.uniform(-1, 1, count)))
    latitude[::4], latitude[1::4] = 90 - 10 ** random.uniform(-4, 1, count // 4), random.normal(0, 0.1, count // 4)
    point = WGS84.to_cartesian(latitude, random.uniform(-90, 90, count), random.uniform(FLOOR, CEILING, count))
    direction = Vector(*random.normal(size=(3, count)) * 10 ** random.uniform(-2, 0, (3, count))).unit()
    ray = Ray(point - direction * 2e6, direction, light_time)
    course = course_at(WGS84, ray, np.full(count, 2e6))
    for times in -8, -1, -0.1, 0.3, 1, 8:
        offset = np.sign(times) * np.minimum(abs(times) * course.reach, course.to_axis / 8).astype(float)
        north, east, height = (cubic.value(offset) for cubic in course[:3])
        got = erfa.gd2gc(erfa.WGS84, np.radians(east), np.radians(north), height)
        error = np.linalg.norm(got - ray.point(2e6 + offset).stacked(), axis=-1)
        assert error.max() < 1.2 * TOLERANCE * max(times**4, 1)


def test_a_top_holds_for_half_a_box_around_and_one_cell_beyond_its_tile():
    tiles, random = whole_grid(select_backend("numpy")), np.random.default_rng(8)
    rows, columns = random.integers(0, 180, 200), random.integers(0, 360, 200)
    place = tiles.place(rows - 89.5, columns + 0.5)
    for bits in BOX_BITS:
        for row, column, top in zip(rows, columns, tiles.top(place, bits), strict=True):
            size, first = 1 << bits, column // TILE * TILE
            south, west = row // size * size - size // 2, column // size * size - size // 2
            across = np.arange(max(west, first - 1), min(west + 2 * size, first + TILE + 1, 361) + 1) % 360
            assert top >= HEIGHTS[max(south, 0) : south + 2 * size + 1, across].max()


@pytest.mark.parametrize("raised", [1.0, np.nan])
def test_one_high_node_or_hole_raises_the_tops_around_it_and_no_others(raised):
    for node in [-1, 257], [0, 256], [2, 6], [3, 5], [15, 48], [16, 49], [130, 208], [257, -1]:
        heights, tile = np.zeros((TILE + 3, TILE + 3), "f4"), np.empty(TILE_LENGTH, "f4")
        heights[node[0] + 1, node[1] + 1] = raised
        lay_out(heights, 1.0, tile)
        tops = tile[(TILE + 1) ** 2 :]
        for bits in BOX_BITS:
            size, count = 1 << bits, TILE >> bits
            got, tops = tops[: count**2].reshape(count, count), tops[count**2 :]
            away = np.maximum.outer(*(np.abs((np.arange(count) + 0.5) * size - each) for each in node))
            assert got[away <= size].all()
            assert not got[away > size + 2].any()


def test_rays_that_waited_for_tiles_go_on_in_the_same_kernel(tmp_path, monkeypatch):
    """A second one would double the time to compile."""
    graphs, launch = [], CpuBackend.launch
    monkeypatch.setattr(CpuBackend, "launch", lambda *a: graphs.append(a[1]) or launch(*a))
    run(conical(pixels=24), dem=write_grid(tmp_path / "dem.nc", LATITUDE, LONGITUDE, HEIGHTS))
    marches = [graph for graph in graphs if graph.looped]
    assert len(marches) > len(set(marches)) == 1


def test_the_formulas_use_only_the_array_api(xp):
    rays = map_arrays(np.atleast_2d, between([(10, 20, 8e5), (-70, 200, 4e5)], [(14, 23, 0), (-71, 195, 0)]))
    arguments = whole_grid(select_backend("numpy")), rays
    tiles, moved = map_arrays(lambda array: xp.asarray(array, array.dtype), arguments)
    got, want = march(WGS84, tiles, moved, set_out(WGS84, moved)), march(WGS84, *arguments, set_out(WGS84, rays))
    np.testing.assert_allclose(xp.to_numpy(got.anchor + got.offset), want.anchor + want.offset, rtol=0, atol=1e-4)
    distance = Level(WGS84, xp.asarray(4000.0)).intersect(moved).distance
    assert xp.to_numpy(distance) == pytest.approx(distance_to_enlarged(WGS84, rays, 4000.0), abs=0.02)
