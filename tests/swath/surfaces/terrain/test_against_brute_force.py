"""Terrain hits against a fine march that uses ERFA and SciPy."""

import numpy as np
import pytest

from gpugeo.flags import GeoError, GeoWarning
from gpugeo.swath.surfaces.terrain import surface, tiles
from gpugeo.swath.surfaces.terrain.height_grid import GridReader
from tests.support import conical, cross_track
from tests.swath.surfaces.terrain.support import bilinear, box_around, brute_force, cartesian, run, write_grid

NARROW = conical(pixels=24, start=-3.0, step=0.25)
#: F17 is nearest to the poles at these times, and crosses the antimeridian at the last.
SOUTH, NORTH, DATELINE = "2024-06-18T00:25:20.3Z", "2024-06-18T01:16:12.3Z", "2024-06-18T06:00:24Z"


def rough(latitude, longitude, seed=1, lowest=-400, highest=2500):
    return np.random.default_rng(seed).uniform(lowest, highest, (len(latitude), len(longitude))).astype("f4")


def assert_agrees(got, want):
    assert np.linalg.norm(cartesian(got) - want, axis=-1).max() < 0.01
    assert not got["geo_warning"].any()


@pytest.mark.parametrize(
    ("instrument", "step"),
    [
        (conical(pixels=24, start=-1.0, step=0.1, scan_period=0.5), 0.004),
        (NARROW, 0.2),
        (cross_track(pixels=24, start=-1.0, step=1 / 12), 0.004),
        (cross_track(pixels=6, start=61.0, step=0.05), 0.02),
    ],
    ids=["steep", "coarse", "nadir", "near the limb"],
)
def test_rough_terrain(tmp_path, instrument, step):
    latitude, longitude = box_around(run(instrument), step, margin=0.5)
    heights = rough(latitude, longitude)
    path = write_grid(tmp_path / "dem.nc", latitude, longitude, heights)
    want = brute_force(instrument, bilinear(latitude, longitude, heights), 2600, -500, steepest=0.04 / step)
    for backend in "cpu", "numpy":
        assert_agrees(run(instrument, dem=path, backend=backend), want)


def test_thin_ridges_and_spikes_hide_what_is_behind_them(tmp_path):
    instrument = conical(pixels=24, start=-0.3, step=0.025, scan_period=0.05)
    latitude, longitude = box_around(run(instrument), 0.0003, margin=0.04)
    heights = np.where(rough(latitude, longitude, lowest=0, highest=1) < 0.002, 1500.0, 0.0)
    heights[::150] = 1000.0
    got = run(instrument, dem=write_grid(tmp_path / "dem.nc", latitude, longitude, heights))
    ground = bilinear(latitude, longitude, heights)
    want = brute_force(instrument, ground, 1600, -10, steepest=66)
    assert 0.1 < np.mean(got["height"] > 1) < 0.8
    assert_agrees(got, want)


@pytest.mark.parametrize(("start", "side"), [(SOUTH, -1), (NORTH, 1)])
def test_at_the_poles(tmp_path, start, side, backend):
    """A cell-centred grid, closed by the mean of its last row."""
    instrument = cross_track(pixels=15, start=-45.85 * side - 0.7, step=0.1, scan_period=0.3)
    latitude, longitude = np.arange(89.025, 90, 0.05), np.arange(-179.0, 180, 2)
    heights = rough(latitude, longitude)
    path = write_grid(tmp_path / "dem.nc", side * latitude, longitude, heights)
    closed = np.vstack([heights, np.full(len(longitude), heights[-1].mean(dtype=float))])
    ground = bilinear(side * np.append(latitude, 90), np.append(longitude, 181), np.hstack([closed, closed[:, :1]]))
    got = run(instrument, start, dem=path, backend=backend)
    assert np.abs(got["latitude"]).max() > latitude[-1]
    assert len(np.unique(got["longitude"] // 45)) == 8
    assert_agrees(got, brute_force(instrument, ground, 2600, -500, steepest=31, start=start))


@pytest.mark.parametrize("layout", ["-180..180", "repeated column", "0..360", "regional", "regional, wrapped"])
def test_across_the_antimeridian(tmp_path, layout):
    swath = run(NARROW, DATELINE)
    assert swath["longitude"].min() < -179.9 < 179.9 < swath["longitude"].max()
    latitude, longitude = next(box_around(swath, 0.05)), np.arange(3600) * 0.1
    heights = rough(latitude, longitude)
    columns = {"-180..180": (-1800, 1800), "repeated column": (-1800, 1801), "0..360": (0, 3600)}
    columns = np.arange(*columns.get(layout, (1700, 1900)))
    stored = (columns * 0.1 + 180) % 360 - 180 if "wrapped" in layout else columns * 0.1
    path = write_grid(tmp_path / "dem.nc", latitude, stored, heights[:, columns])
    want = brute_force(NARROW, bilinear(latitude, longitude, heights), 2600, -500, steepest=1, start=DATELINE)
    assert_agrees(run(NARROW, DATELINE, dem=path), want)


def test_uneven_axes_and_a_geoid(tmp_path):
    random = np.random.default_rng(5)
    latitude, longitude = (axis + random.uniform(0, 0.008, len(axis)) for axis in box_around(run(NARROW), 0.01))
    around = np.arange(90.0, -91, -1), np.arange(0.0, 360)
    heights, geoid = rough(latitude, longitude), rough(*around, lowest=-100, highest=80)
    sea_level = bilinear(*around, geoid)
    files = dict(dem=write_grid(tmp_path / "dem.nc", latitude, longitude, heights))
    files["geoid"] = write_grid(tmp_path / "geoid.nc", *around, geoid)
    ground = bilinear(latitude, longitude, heights + sea_level(latitude[:, None], longitude))
    assert_agrees(run(NARROW, **files), brute_force(NARROW, ground, 2700, -600, steepest=20))
    assert_agrees(run(NARROW, geoid=files["geoid"]), brute_force(NARROW, sea_level, 100, -120, steepest=0.01))


@pytest.mark.parametrize("height", [-400.0, 3000.0])
def test_holes_and_the_outside_are_the_ellipsoid_and_flagged(tmp_path, height, backend):
    bare, level = (run(NARROW, scans=60, height=each, backend=backend) for each in (None, height))
    latitude, longitude = box_around(run(NARROW, scans=45), 0.01, margin=0.1)
    heights = np.full((len(latitude), len(longitude)), height)
    heights[150:300, 60:] = np.nan
    got = run(NARROW, scans=60, dem=write_grid(tmp_path / "dem.nc", latitude, longitude, heights), backend=backend)
    ground = bilinear(latitude, longitude, heights)
    known = np.isfinite(ground(level["latitude"], level["longitude"]))
    if height < 0:  # or the ray is still over a hole when it passes the ellipsoid
        known &= np.isfinite(ground(bare["latitude"], bare["longitude"]))
    assert 0.2 < known.mean() < 0.8
    want = np.where(known[..., None], cartesian(level), cartesian(bare))
    assert np.linalg.norm(cartesian(got) - want, axis=-1).max() < 1e-3
    np.testing.assert_array_equal(got["geo_warning"], np.where(known.all(axis=1), 0, GeoWarning.NO_TERRAIN))


def test_rays_past_the_limb_meet_high_ground_or_nothing(tmp_path, backend):
    instrument = cross_track(pixels=200, start=61.0, step=0.01)
    path = write_grid(tmp_path / "dem.nc", np.arange(-90.0, 91), np.arange(360.0), np.full((181, 360), 8000))
    got, level = (run(instrument, scans=3, backend=backend, **each) for each in (dict(dem=path), dict(height=8000)))
    assert np.isfinite(run(instrument, scans=3)["height"]).sum() < np.isfinite(got["height"]).sum() < 600
    np.testing.assert_allclose(got["slant_range"], level["slant_range"], rtol=0, atol=0.1)
    assert np.all(got["geo_error"] == GeoError.RAY_MISSES_EARTH)


def test_the_same_bits_whatever_the_blocks_and_the_tiles_held(tmp_path, monkeypatch, backend):
    latitude, longitude = box_around(run(NARROW, scans=40), 0.006)
    options = dict(
        dem=write_grid(tmp_path / "dem.nc", latitude, longitude, rough(latitude, longitude)), backend=backend
    )
    instrument = conical(pixels=24, start=-3.0, step=0.25, scan_period=2.0)
    whole, part = run(instrument, scans=38, **options), run(instrument, "2024-06-18T00:00:34Z", 1, **options)
    monkeypatch.setattr(tiles, "CAPACITY", 2)
    monkeypatch.setattr(surface, "RAYS_AT_ONCE", 400)
    cramped = run(instrument, scans=38, **options)
    for name in "latitude", "longitude", "height":
        np.testing.assert_array_equal(cramped[name], whole[name])
        np.testing.assert_array_equal(part[name][0], whole[name][17])


def test_only_the_tiles_under_the_rays_are_read_and_once_for_all_swaths(tmp_path, monkeypatch):
    """A global grid of 15 arc seconds, 43,200 by 86,400."""
    latitude, longitude = (np.arange(43200) + 0.5) / 240 - 90, (np.arange(86400) + 0.5) / 240 - 180
    empty = dict(shape=(43200, 86400), dtype="i2", chunks=(240, 240), fillvalue=700)
    path, corners = write_grid(tmp_path / "dem.nc", latitude, longitude, None, options=empty), []
    read = GridReader.at_nodes
    monkeypatch.setattr(GridReader, "at_nodes", lambda *a: corners.append((a[1][0], a[2][0])) or read(*a))
    np.testing.assert_allclose(run("ssmis", scans=4, dem=path)["height"], 700, atol=1e-3)
    assert len(set(corners)) == len(corners) < 60
