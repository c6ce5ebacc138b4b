"""Overpasses, maps and outlines of swaths with several rows of rays in a scan."""

import io
import json

import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree

import gpugeo
from gpugeo.analysis.canvas import choose_canvas
from gpugeo.analysis.outline import read_outline
from gpugeo.analysis.raster import paint
from gpugeo.geometry.ellipsoid import vertical_at
from gpugeo.instruments.varying import with_rays
from tests.analysis.scenes import imager_of
from tests.support import ROOT, START, cross_track

EXACT = dict(fields="latitude,longitude", dtype="float64", backend="numpy")
MIRROR = dict(sides=((0.2, 0.1), (-0.2, -0.1)), first_side=1)


@pytest.mark.parametrize(
    ("instrument", "scans"),
    [(imager_of(), 7), (imager_of(**MIRROR, starts=np.linspace(-53, -52, 7)), 7), ("modis", 4), ("viirs", 3)],
    ids=["made", "mirror sides and starts", "modis", "viirs"],
)
def test_a_located_pixel_is_found_in_its_own_row(instrument, scans, f17):
    swath = gpugeo.geolocate(instrument, f17, START, scans, **EXACT)["S1"]
    random, (rows, width) = np.random.default_rng(0), swath["latitude"].shape
    row = np.r_[0, 0, rows - 1, rows - 1, random.integers(rows, size=60)]
    pixel = np.r_[0, width - 1, 0, width - 1, random.integers(width, size=60)]
    points = np.transpose([swath[name][row, pixel] for name in ("latitude", "longitude")])
    found = gpugeo.find(instrument, f17, points, START, scans=scans, backend="numpy")
    own = np.hypot(found["row"] - row[found["point"]], found["pixel"] - pixel[found["point"]]) < 1e-3
    assert found["point"][own].tolist() == list(range(len(row)))
    np.testing.assert_array_equal(found["scan"], found["row"].round() // (rows // scans))
    assert len(np.unique(found[["point", "scan"]])) == len(found)


def test_the_bow_tie_is_seen_by_every_scan_that_covers_it(f17, cli):
    """Against the polygons of the scans, from an imager whose outer detectors lie on the edges of the real one's."""
    edges = gpugeo.geolocate(imager_of(pixels=80, detectors=2, detector_step=4.5), f17, START, 9, **EXACT)["S1"]
    corners = np.stack([edges["longitude"], edges["latitude"]], axis=-1).reshape(9, 2, 40, 2)
    strips = [shapely.Polygon([*first, *last[::-1]]) for first, last in corners]
    swath = gpugeo.geolocate(imager_of(), f17, START, 9, **EXACT)["S1"]
    points = np.transpose([swath[name][17:28, 1:-1].ravel() for name in ("latitude", "longitude")])
    found = gpugeo.find(imager_of(), f17, points, START, scans=9, backend="numpy")
    for scan, strip in enumerate(strips):
        seen, place = (
            np.isin(np.arange(len(points)), found["point"][found["scan"] == scan]),
            shapely.points(points[:, ::-1]),
        )
        clear = shapely.distance(strip.exterior, place) > 0.01
        np.testing.assert_array_equal(seen[clear], shapely.contains(strip, place)[clear])
    assert set(np.bincount(found["point"])) == {1, 2}
    flags = "--instrument", "modis", "--orbit", gpugeo.EXAMPLE_ORBIT, "--start", START, "--scans", 60
    table = cli("find", *flags, "--backend", "numpy", "--point", "{},{}".format(*points[20])).out
    assert np.genfromtxt(io.StringIO(table), delimiter=",", names=True).dtype.names[-2:] == ("sensor_zenith", "row")


def test_a_point_between_two_scans_goes_to_the_nearer(f17):
    narrow = imager_of(detector_step=0.5)
    swath = gpugeo.geolocate(narrow, f17, START, 3, **EXACT)["S1"]
    point = [0.6 * swath[name][4, 20] + 0.4 * swath[name][5, 20] for name in ("latitude", "longitude")]
    (found,) = gpugeo.find(narrow, f17, point, START, scans=3, backend="numpy")
    assert (found["scan"], round(found["row"])) == (0, 4)


@pytest.mark.parametrize("width", [3, 101])
def test_listed_rows_of_rays_are_not_joined(width, f17):
    """The line from the end of one row to the start of the next crosses the point too, but is no part of the scan."""
    across, along = np.radians(np.tile(np.linspace(50, -50, width), 2)), np.repeat([-1e-3, 1e-3], width)
    instrument = with_rays(cross_track(), "S1", np.transpose([along, np.sin(across), np.cos(across)]), along * 0)
    swath, pixel = gpugeo.geolocate(instrument, f17, START, 9, **EXACT)["S1"], width // 3
    found = gpugeo.find(instrument, f17, (swath["latitude"][4, pixel], swath["longitude"][4, pixel]), START, scans=9)
    assert sorted(found["pixel"]) == pytest.approx([pixel, pixel + width], abs=0.05)


def test_the_reported_false_sighting(cli):
    folder = ROOT / "tests/data/faults/detector-rows"
    flags = "--instrument", folder / "two_rows.toml", "--orbit", folder / "sat.tle", "--start", START, "--scans", 60
    table = cli("find", *flags, "--point", "2.047024,-84.331041", "--backend", "numpy").out
    assert np.genfromtxt(io.StringIO(table), delimiter=",", names=True)["pixel"] == pytest.approx([131, 30], abs=0.01)


def test_rays_are_not_joined_across_missing_ones(f17):
    across = np.radians(np.linspace(-10, 10, 21))
    rays, times = np.transpose([across * 0, np.sin(across), np.cos(across)]), np.zeros(21)
    swath = gpugeo.geolocate(with_rays(cross_track(), "S1", rays, times), f17, START, 9, **EXACT)["S1"]
    times[9:11] = np.nan
    points = np.transpose([swath[name][4, 7:13] for name in ("latitude", "longitude")])
    found = gpugeo.find(with_rays(cross_track(), "S1", rays, times), f17, points, START, scans=9, backend="numpy")
    assert found["pixel"] == pytest.approx([7, 8, 11, 12], abs=1e-3)


def test_each_cell_of_a_map_shows_a_pixel_that_lies_there(f17):
    swath = gpugeo.geolocate(imager_of(), f17, START, 6, **EXACT)["S1"]
    latitude, longitude = swath["latitude"], swath["longitude"]
    canvas = choose_canvas("auto", [(latitude, longitude)])
    image = paint(canvas, latitude, longitude, np.arange(latitude.size).reshape(latitude.shape))
    cells = np.stack(np.broadcast_arrays(*vertical_at(*canvas.centres())), axis=-1)
    pixels, drawn = vertical_at(latitude, longitude).stacked(), np.isfinite(image)
    row, pixel = np.divmod(image[drawn].astype(int), 40)
    ahead = (pixels[1] - pixels[0])[pixel]
    rows_off = np.sum((cells[drawn] - pixels[row, pixel]) * ahead, axis=1) / np.sum(ahead**2, axis=1)
    assert np.abs(rows_off).max() < 0.8
    near = KDTree(pixels[1:-1, 1:-1].reshape(-1, 3)).query(cells[::5, ::5], distance_upper_bound=15 / 6371)[0]
    assert drawn[::5, ::5][np.isfinite(near)].all()


@pytest.mark.parametrize(("instrument", "scans"), [(imager_of(), 30), (imager_of(), 1), ("modis", 3)])
def test_the_outline_is_one_piece_round_all_rows(instrument, scans, f17, tmp_path):
    gpugeo.geolocate_to_file(instrument, f17, tmp_path / "out.h5", start=START, scans=scans, **EXACT)
    (shape,) = shapely.geometry.shape(
        json.loads(json.dumps(read_outline(tmp_path / "out.h5")))["features"][0]["geometry"]
    ).geoms
    swath = gpugeo.geolocate(instrument, f17, START, scans, **EXACT)["S1"]
    pixels = np.stack([swath["longitude"], swath["latitude"]], axis=-1)
    assert shapely.intersects_xy(shape, pixels.reshape(-1, 2)).all()
    assert not shape.interiors
    rim = shapely.Polygon([*pixels[0], *pixels[-1, ::-1]])
    assert shape.area == pytest.approx(rim.area, rel=0.03)
