"""Maps. Cells are checked against a nearest-pixel search."""

import tracemalloc

import h5py
import numpy as np
import pytest
from scipy.spatial import KDTree
from shapely.geometry import shape

import gpugeo
from gpugeo.analysis.canvas import Polar, Rectangle, choose_canvas
from gpugeo.analysis.maps import draw_map
from gpugeo.analysis.outline import read_outline
from gpugeo.analysis.plot import plot
from gpugeo.analysis.raster import paint
from tests.granules.made import ssmi_truth, write_csu
from tests.support import START, conical, cross_track

COARSE = cross_track(scan_period=8.0, pixels=30, start=-48.3, step=3.33)


def positions(instrument, orbit, scans, start=START):
    swath = gpugeo.geolocate(instrument, orbit, start, scans, fields="latitude,longitude", backend="numpy")["S1"]
    return swath["latitude"], swath["longitude"]


def on_sphere(latitude, longitude):
    north, east = np.radians(np.broadcast_arrays(latitude, longitude))
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


@pytest.fixture(scope="module", params=[(COARSE, 750, 110), (conical(), 3200, 90)], ids=["coarse", "fine"])
def orbit(request, f17):
    """An orbit's pixels, as degrees and in a tree of unit vectors, and the most km from a cell within it to one."""
    instrument, scans, km = request.param
    latitude, longitude = positions(instrument, f17, scans)
    return latitude, longitude, KDTree(on_sphere(latitude, longitude).reshape(-1, 3), balanced_tree=False), km


@pytest.mark.parametrize("canvas", [Rectangle(height=300), Rectangle(150, 215, 40, 85, height=300), Polar(-1, 90)])
def test_no_holes_and_no_streaks(canvas, orbit):
    latitude, longitude, tree, km = orbit
    image = paint(canvas, latitude, longitude, tree.data[:, 0].reshape(latitude.shape))
    cells = on_sphere(*canvas.centres())
    step = max(len(image) // 100, 1)
    known = np.isfinite(cells[::step, ::step, 2])
    cells, shown = cells[::step, ::step][known], image[::step, ::step][known]
    distance, nearest = tree.query(cells, distance_upper_bound=km / 6371)
    scan, pixel = np.divmod(nearest, latitude.shape[1])
    inner = (
        np.isfinite(distance)
        & (scan > 0)
        & (scan < len(latitude) - 1)
        & (np.abs(pixel / (latitude.shape[1] - 1) - 0.5) < 0.47)
    )
    assert inner.sum() > 300
    assert np.abs(shown - cells[:, 0])[inner].max() < 1.5 * km / 6371
    assert np.isnan(shown[np.isinf(distance)]).all()


def test_a_pixel_that_holds_the_pole_fills_the_top_row():
    y, x = np.mgrid[-4:5, -4:5] + 0.2
    image = paint(Rectangle(height=360), 90 - np.hypot(x, y), np.degrees(np.arctan2(y, x)), np.ones((9, 9)))
    assert np.isfinite(image[-8:]).all()
    assert np.isnan(image[:-14]).all()


def test_gaps_and_fill_stay_blank():
    latitude, longitude = np.meshgrid(np.r_[0:5, 10:15] + 0.5, np.arange(10) + 0.5, indexing="ij")
    latitude[2, 2] = np.nan
    image = paint(Rectangle(0, 10, 0, 15, height=150), latitude, longitude, longitude)
    rows = np.isfinite(image).mean(axis=1)
    assert (rows[51:99] == 0).all()
    assert (rows[101:] == 1).all()
    assert rows[21:29] == pytest.approx(0.9, abs=0.02)


def test_a_short_swath_is_framed_also_across_the_antimeridian():
    latitude, longitude = np.meshgrid(np.linspace(-20, -19, 10), (np.linspace(179.5, 180.5, 10) + 180) % 360 - 180)
    canvas = choose_canvas("auto", [(latitude, longitude)])
    assert np.isfinite(paint(canvas, latitude, longitude, latitude)).mean() > 0.5


def test_a_box_may_cross_the_antimeridian():
    assert choose_canvas("170,-160,-20,-5", ()).extent == (170, 200, -20, -5)


def test_memory_does_not_grow_with_the_file():
    class Endless:
        shape = (5000, 2000)

        def __getitem__(self, scans):
            rows = np.arange(self.shape[0], dtype="f4")[scans, None]
            return np.broadcast_to(rows / 125, (len(rows), self.shape[1]))

    tracemalloc.start()
    image = paint(Rectangle(height=90), Endless(), Endless(), Endless())
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert np.nanmax(image) > 39
    assert peak < 30e6


def test_labels_coast_and_cyclic_colours(f17):
    swaths = gpugeo.geolocate("ssmi", f17, "2024-06-18T16:15:00Z", 150, backend="numpy")
    axes, bar = plot(swaths, field="sensor_azimuth", swath="S2").axes
    land, drawn = axes.images
    assert axes.get_title().startswith("ssmi S2, 2024-06-18 16:15:00 to")
    assert "azimuth of the sensor" in bar.get_ylabel() + bar.get_xlabel()
    assert (drawn.get_clim(), drawn.cmap(0.0)) == ((0, 360), drawn.cmap(1.0))
    (west, east, south, north), cells = land.get_extent(), land.get_array()
    for latitude, longitude, is_land in [(37.5, 14.0, 1), (36.0, 18.0, 0), (42.5, 13.0, 1), (40.0, 12.0, 0)]:
        row, column = np.multiply(
            [(latitude - south) / (north - south), (longitude - west) / (east - west)], cells.shape
        )
        assert cells[int(row), int(column)] == is_land


def test_users_text_is_not_mathematics():
    figure = draw_map(*np.ones((3, 1, 1)), label=r"$\broken{$", title="$a^^b$\x1b")
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.fixture
def output(tmp_path, f17):
    path = tmp_path / "out.h5"
    gpugeo.geolocate_to_file("ssmi", f17, path, start=START, scans=8, fields="latitude,longitude", backend="numpy")
    return path


def test_command(cli, output):
    picture = output.with_suffix(".png")
    assert cli("plot", output, "-o", picture, "--view", "south", "--field", "latitude", "--limits", "-9,9").status == 1
    assert cli("plot", output, "-o", picture).status == 0
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert "exists" in cli("plot", output, "-o", picture).err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--field", "sun_glint"), "made without the field sun_glint"),
        (("--field", "time"), "unknown field"),
        (("--swath", "S3"), "unknown swath"),
        (("--view", "polar"), "unknown view"),
        (("--view", "0,10,50,40"), "WEST,EAST,SOUTH,NORTH"),
        (("--limits", "3,1"), "limits must be"),
        (("-o", "map.txt"), "must end in"),
    ],
)
def test_refusals(arguments, cause, cli, output):
    outcome = cli("plot", output, "-o", output.with_suffix(".png"), *arguments)
    assert outcome.status == 1
    assert cause in outcome.err
    assert list(output.parent.iterdir()) == [output]


def test_a_file_without_positions_is_refused(cli, output):
    with h5py.File(output, "a") as file:
        del file["S1/longitude"]
    assert "needs the fields latitude and longitude" in cli("plot", output, "-o", output.with_suffix(".png")).err


def test_info_lists_only_the_fields_of_a_flat_file(cli, f17, tmp_path):
    options = dict(start=START, scans=8, fields="latitude,longitude", layout="flat", backend="numpy")
    gpugeo.geolocate_to_file("ssmi", f17, tmp_path / "a.nc", **options)
    assert "8 scans x 128 pixels, float32\n  latitude, longitude\n" in cli("info", tmp_path / "a-S2.nc").out


def drawn_by(figure):
    return figure.axes[0].images[1].get_array().filled(np.nan)


def test_a_packed_output_is_drawn_and_outlined_like_a_plain_one(f17, tmp_path):
    options = dict(start=START, scans=8, fields="latitude,longitude,sun_glint", backend="numpy")
    for name, pack in ("plain.h5", False), ("packed.h5", True):
        gpugeo.geolocate_to_file(COARSE, f17, tmp_path / name, pack=pack, **options)
    with h5py.File(tmp_path / "packed.h5") as file:
        assert file["S1/latitude"].dtype.kind == "i"
    plain, packed = (drawn_by(plot(tmp_path / name)) for name in ("plain.h5", "packed.h5"))
    assert np.nanmean(packed) == pytest.approx(np.nanmean(plain), abs=0.02)
    first, second = (
        shape(read_outline(tmp_path / name)["features"][0]["geometry"]) for name in ("plain.h5", "packed.h5")
    )
    assert first.hausdorff_distance(second) < 0.005


@pytest.fixture
def granule(f17, tmp_path):
    """Its temperature tells each pixel's own latitude."""
    swaths = ssmi_truth(f17, START, 40)
    path = write_csu(tmp_path / "granule.nc", swaths, "F13")
    with h5py.File(path, "a") as file:
        file["fcdr_tb85h"] = 200.0 + file["lat_hires"][...]
    return path


def test_a_channel_at_its_own_positions_and_at_others(granule, cli, tmp_path):
    def north_of_its_temperature(figure):
        image, (*_, south, north) = drawn_by(figure), figure.axes[0].images[1].get_extent()
        return np.nanmean(np.linspace(south, north, len(image))[:, None] - (image - 200.0))

    figure = plot(granule, channel="85H")
    assert abs(north_of_its_temperature(figure)) < 0.01
    assert "85H [K]" in figure.axes[1].get_xlabel() + figure.axes[1].get_ylabel()
    moved = gpugeo.regeolocate(granule, attitude_offset=(0, 2, 0), backend="numpy")
    with h5py.File(granule) as file:
        shift = np.mean(moved["hires"]["latitude"] - file["lat_hires"][...])
    gpugeo.regeolocate_to_file(granule, tmp_path / "moved.h5", attitude_offset=(0, 2, 0), backend="numpy")
    assert abs(shift) > 0.3
    for positions in moved, tmp_path / "moved.h5":
        assert north_of_its_temperature(plot(granule, channel="85h", positions=positions)) == pytest.approx(
            shift, rel=0.15
        )
    outcome = cli("plot", granule, "--channel", "85h", "--positions", tmp_path / "moved.h5", "-o", tmp_path / "tb.png")
    assert (outcome.status, outcome.err) == (0, "")


def test_refusals_of_a_channel(granule, output, cli, f17):
    for arguments, cause in (
        ((), "is a granule: choose what to draw with --channel, from 85h"),
        (("--channel", "89v"), "unknown channel"),
        (("--channel", "85h", "--field", "latitude"), "takes the place of a field"),
        (("--channel", "85h", "--positions", output), "out.h5: unknown swath 'hires'"),
        (("--positions", output), "give the channel too"),
    ):
        outcome = cli("plot", granule, "-o", output.with_suffix(".png"), *arguments)
        assert outcome.status == 1
        assert cause in outcome.err
    later = gpugeo.geolocate("ssmi", f17, "2024-06-18T00:10:00Z", 40, swaths="S2", backend="numpy")
    with pytest.warns(gpugeo.GeolocationWarning, match="made from another granule"):
        plot(granule, channel="85h", positions=later)
