"""`gpugeo info --outline`, checked with Shapely and against areas on the ellipsoid from PROJ."""

import json

import h5py
import numpy as np
import pyproj
import pytest
import shapely

import gpugeo
from gpugeo.analysis.outline import read_outline
from tests.support import START, conical, cross_track

ORBIT_SECONDS = 6120
WIDE = dict(pixels=29, start=-70.0, step=5.0)


@pytest.fixture
def write(tmp_path, f17):
    def write(instrument, scans, start=START, fields="latitude,longitude", **options):
        path = tmp_path / "swath.h5"
        gpugeo.geolocate_to_file(instrument, f17, path, start=start, scans=scans, fields=fields, **options)
        return path

    return write


def checked(path):
    """The outline of S1, which must be valid GeoJSON that holds every located pixel, and those pixels."""
    shape = shapely.geometry.shape(json.loads(json.dumps(read_outline(path)))["features"][0]["geometry"])
    assert shape.is_valid, shapely.is_valid_reason(shape)
    assert shapely.box(-180, -90, 180, 90).covers(shape)
    assert all(part.exterior.is_ccw and not any(hole.is_ccw for hole in part.interiors) for part in shape.geoms)
    with h5py.File(path) as file:
        longitude, latitude = (file["S1"][name][...].astype(float) for name in ("longitude", "latitude"))
    shapely.prepare(shape)
    assert shapely.intersects_xy(shape, longitude, latitude)[np.isfinite(latitude)].all()
    return shape, longitude, latitude


def test_part_of_an_orbit_has_the_area_inside_its_outermost_pixels(write):
    shape, longitude, latitude = checked(write(conical(), 400))
    rim = [np.concatenate([a[0], a[:, -1], a[-1, ::-1], a[::-1, 0]]) for a in (longitude, latitude)]
    earth = pyproj.Geod(ellps="WGS84")
    assert len(shape.geoms) == 1
    assert not shape.geoms[0].interiors
    assert earth.geometry_area_perimeter(shape)[0] == pytest.approx(abs(earth.polygon_area_perimeter(*rim)[0]), 2e-3)


@pytest.mark.parametrize(
    ("instrument", "orbits", "poles"),
    [
        (conical(scan_period=10.0, pixels=21, start=-50.0, step=5.0), 1, False),
        (cross_track(scan_period=10.0, pixels=23, step=5.0), 1, True),
        (cross_track(scan_period=20.0, pixels=23, step=5.0), 3.3, True),
        (conical(scan_period=10.0, pixels=37, start=0.0, step=10.0), 0.1, False),  # a whole circle: it folds
    ],
)
def test_covers_the_ground_near_the_pixels_and_no_other(write, instrument, orbits, poles):
    shape, longitude, latitude = checked(write(instrument, int(orbits * ORBIT_SECONDS / instrument.scan_period)))
    for pole in -90, 90:
        assert shape.covers(shapely.LineString([(-180, pole), (180, pole)])) == poles
    random = np.random.default_rng(3)
    east, north = random.uniform(-180, 180, 20000), random.uniform(-90, 90, 20000)
    inside = shapely.intersects_xy(shape, east, north)
    assert nearest_kilometres(east[inside], north[inside], longitude, latitude).max() < 200
    # Nor does it have cracks: it holds the middle of each cell.
    corners = directions(longitude, latitude)
    x, y, z = (corners[1:, 1:] + corners[1:, :-1] + corners[:-1, 1:] + corners[:-1, :-1]).T
    assert shapely.intersects_xy(shape, np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))).all()
    assert all(shapely.Polygon(hole).area > 1e-3 for part in shape.geoms for hole in part.interiors)


def directions(longitude, latitude):
    east, north = np.radians(longitude), np.radians(latitude)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def nearest_kilometres(east, north, longitude, latitude):
    from scipy.spatial import KDTree

    return KDTree(directions(longitude, latitude).reshape(-1, 3)).query(directions(east, north))[0] * 6371


def test_missing_pixels_and_scans_leave_holes(write):
    path = write(conical(**WIDE), 200)
    _, longitude, latitude = checked(path)
    missing = np.random.default_rng(1).random(latitude.shape) < 0.05
    missing[20:40, 10:16] = missing[100:120] = missing[121:140] = True
    with h5py.File(path, "r+") as file:
        file["S1/latitude"][...] = np.where(missing, np.nan, latitude)
    shape, *_ = checked(path)
    assert not shapely.intersects_xy(shape, longitude, latitude)[missing].any()


def test_a_gap_in_time_is_not_bridged(write):
    path = write(cross_track(), 100)
    with h5py.File(path, "r+") as file:
        file["S1/time_tai"][50:] += 4.0
    assert len(checked(path)[0].geoms) == 2


@pytest.mark.parametrize(
    ("instrument", "scans"),
    [
        (conical(), 1),
        (cross_track(pixels=1, start=0.0, scan_period=20.0), 320),
        (cross_track(pixels=1, start=0.0), 1),
        (cross_track(pixels=33, start=-80.0, step=5.0, scan_period=20.0), 320),
    ],
    ids=["one scan", "one pixel a scan", "one pixel", "past the limb"],
)
def test_thin_and_ragged_swaths(write, instrument, scans):
    assert checked(write(instrument, scans))[0].area > 0


def test_command(write, cli, tmp_path):
    path, named = write("ssmi", 20), tmp_path / "outline.geojson"
    printed = cli("info", path, "--outline")
    assert [feature["properties"]["swath"] for feature in json.loads(printed.out)["features"]] == ["S1", "S2"]
    assert cli("info", path, "--outline", "-o", named) == (0, "", "")
    assert named.read_text() == printed.out
    assert "--overwrite" in cli("info", path, "--outline", "-o", named).err
    assert "would replace" in cli("info", path, "--outline", "-o", path, "--overwrite").err
    assert "add --outline" in cli("info", path, "-o", named).err
    with h5py.File(path, "r+") as file:
        file["S1/latitude"][...] = np.nan
    assert json.loads(cli("info", path, "--outline").out)["features"][0]["geometry"] is None
    with h5py.File(path, "r+") as file:
        del file["S2/longitude"]
    assert "S2 has only" in cli("info", path, "--outline").err


def test_isccps_longitudes_serve_as_well(write):
    usual = checked(write(conical(), 20))[0]
    other = read_outline(write(conical(), 20, fields="isccp", overwrite=True))["features"][0]["geometry"]
    assert usual.hausdorff_distance(shapely.geometry.shape(other)) < 0.002
