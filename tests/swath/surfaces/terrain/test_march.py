"""The step, on rays that no orbit would give by chance, and on the strict Array API."""

import erfa
import numpy as np
import pytest

from gpugeo.backends.select import select_backend
from gpugeo.backends.tree import map_arrays
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.geometry.vector import Vector
from gpugeo.swath.ray import Ray
from gpugeo.swath.surfaces.fixed_height import Level, distance_to_enlarged
from gpugeo.swath.surfaces.terrain.axes import globe_axes
from gpugeo.swath.surfaces.terrain.march import CEILING, FLOOR, GOING, _place, advance
from gpugeo.swath.surfaces.terrain.tiles import TileStore
from tests.swath.surfaces.terrain.support import bilinear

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
    store = TileStore(backend, *globe_axes(LATITUDE, LONGITUDE, "grid"))
    store.load(np.arange(2), lambda rows, columns: HEIGHTS[np.ix_(rows, columns)])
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
    rays, engine = between(*zip(*pairs, strict=True)), select_backend(backend)
    tiles, distances = whole_grid(engine), distance_to_enlarged(WGS84, rays, CEILING)
    going, start = np.arange(len(pairs)), distances.copy()
    for _ in range(400):
        results = engine.evaluate(advance, WGS84, tiles, rays, distances, np.resize(going, (1, 64)))
        distances[going], state = (result[0, : len(going)] for result in results)
        if not len(going := going[state == GOING]):
            break
    assert not len(going)
    longitude, latitude, height = erfa.gc2gd(erfa.WGS84, rays.point(np.linspace(start, distances, 2000)).stacked())
    clearance = height - bilinear(LATITUDE, LONGITUDE, HEIGHTS)(np.degrees(latitude), np.degrees(longitude))
    assert np.abs(clearance[-1]).max() < 1e-3
    assert clearance[:-1].min() > 0


def test_the_bounds_hold_over_their_whole_reach():
    """The proof that no step passes through the ground rests on these."""
    random, count = np.random.default_rng(6), 4000
    latitude = np.degrees(np.arcsin(random.uniform(-1, 1, count)))
    latitude[::4], latitude[1::4] = 90 - 10 ** random.uniform(-4, 1, count // 4), random.normal(0, 0.1, count // 4)
    origin = WGS84.to_cartesian(latitude, random.uniform(-90, 90, count), random.uniform(0, CEILING, count))
    ray = Ray(origin, Vector(*random.normal(size=(3, count)) * 10 ** random.uniform(-2, 0, (3, count))).unit(), False)
    start = _place(WGS84, ray, np.zeros(count), -180.0)
    for distance in start.reach * np.array([[0.001], [0.03], [0.3], [1]]):
        longitude, latitude, height = erfa.gc2gd(erfa.WGS84, ray.point(distance).stacked())
        allowed = height > FLOOR  # a ray meets the ground before that
        for (value, rate, bend), true in (start.latitude, latitude), (start.longitude, longitude):
            assert np.all((abs(np.degrees(true) - value - rate * distance) < bend * distance**2 / 2 + 1e-9)[allowed])
        rise = (height - start.height.value - start.height.rate * distance) / (start.height.bend * distance**2 / 2 + 1)
        assert np.all(((rise > -1e-4) & (rise < 1))[allowed])


def test_the_formulas_use_only_the_array_api(xp):
    rays = between([(10, 20, 8e5), (-70, 200, 4e5)], [(14, 23, 0), (-71, 195, 0)])
    arguments = whole_grid(select_backend("numpy")), rays, distance_to_enlarged(WGS84, rays, 4000.0), np.array([[1, 0]])
    moved = map_arrays(lambda array: xp.asarray(array, array.dtype), arguments)
    np.testing.assert_array_equal(xp.to_numpy(advance(WGS84, *moved)[0]), advance(WGS84, *arguments)[0])
    distance = Level(WGS84, xp.asarray(4000.0)).intersect(moved[1]).distance
    assert xp.to_numpy(distance) == pytest.approx(arguments[2], abs=0.02)
