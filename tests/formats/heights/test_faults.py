"""Ways in which a DEM could be misread in silence."""

import numpy as np
import pytest

import gpugeo
from gpugeo.flags import GeoWarning
from gpugeo.formats.heights.datums import vertical_unit
from gpugeo.formats.heights.reader import DEM, read_height_grid
from gpugeo.swath.surfaces.terrain.axes import OUTSIDE, globe_axes
from tests.formats.heights.support import look_at, write_raster
from tests.support import ROOT, START
from tests.swath.surfaces.terrain.support import write_grid

FAULTS = ROOT / "tests" / "data" / "faults"
#: A tilted plane, on 3 arc seconds from 10 north and 20 east.
LATITUDE, LONGITUDE = 10 + np.arange(600) / 1200, 20 + np.arange(600) / 1200


def plane(north, east):
    return 1000 + 1200 * (north - 10) + 2400 * (east - 20)


def sample(folder, **files):
    options = {name: FAULTS / folder / file for name, file in files.items()} | dict(backend="numpy", aberration=False)
    swaths = gpugeo.geolocate("avhrr-gac", FAULTS / folder / "sat.tle", START, 1, platform="none", **options)
    return next(iter(swaths.values()))


def test_a_cut_across_the_seam_covers_only_itself():
    swath = sample("dem-seam", dem="cut.nc")
    assert (swath["latitude"][0, 0], swath["longitude"][0, 0]) == pytest.approx((1.8906, -73.5733), abs=1e-4)
    assert swath["geo_warning"][0] == GeoWarning.NO_TERRAIN


@pytest.mark.parametrize(
    ("longitude", "gaps"),
    [
        (np.r_[0:20, 340:360], 1),
        (np.r_[-180, 170:180], 1),
        (np.r_[0:180:10, 200:360:10], 1),
        (np.r_[0:10, 50:60], 2),
        (np.r_[0:100:10, 100:110:0.1, 110:360:10], 0),
        (np.cumsum(np.random.default_rng(0).uniform(0.2, 1.8, 99)), 1),
    ],
)
def test_gaps_between_columns(longitude, gaps):
    assert np.count_nonzero(globe_axes(np.arange(3.0), longitude, "")[1].source == OUTSIDE) == gaps


def test_untagged_fills_are_holes():
    swath = sample("dem-fill", dem="sea.tif")
    assert swath["geo_warning"][0] == GeoWarning.NO_TERRAIN
    np.testing.assert_allclose(swath["height"], np.where(swath["longitude"] > -80.25, 0, 1000), atol=1e-3)
    swath = sample("dem-fill", dem="void.tif")
    assert not swath["geo_warning"].any()
    np.testing.assert_allclose(swath["height"], 1000, atol=1e-3)


@pytest.mark.parametrize(
    ("fill", "kind", "attributes", "options"),
    [
        (-9999, "i2", dict(scale_factor=0.1), {}),
        (-9999, "f4", dict(units="ft"), {}),
        (32767, "i2", {}, {}),
        (-3.4e38, "f4", {}, {}),
        (-500, "i2", {}, dict(dem_fill=-500)),
        (-999.9, "f4", {}, dict(dem_fill=-999.9)),
    ],
)
def test_other_fills(tmp_path, fill, kind, attributes, options):
    heights = np.where(LONGITUDE < 20.25, 700, fill).astype(kind) + np.zeros((600, 1), kind)
    path = write_grid(tmp_path / "dem.nc", LATITUDE, LONGITUDE, heights, **attributes)
    swath = look_at(tmp_path, 10.25, 20.25, 0.2, dem=path, **options)
    np.testing.assert_array_equal(swath["height"] == 0, swath["longitude"] > LONGITUDE[299])


@pytest.mark.parametrize("packing", [dict(add_offset=9499.05), dict(scale_factor=0.05, _FillValue=np.int16(-32768))])
def test_careful_packing_uses_all_stored_numbers(tmp_path, packing):
    path = write_grid(tmp_path / "a.nc", LATITUDE, LONGITUDE, np.full((600, 600), -9999, "i2"), **packing)
    np.testing.assert_allclose(look_at(tmp_path, 10.25, 20.25, 0.2, dem=path)["height"], -499.95, atol=1e-3)


def test_a_stated_vertical_datum_is_followed_or_warned_of():
    with pytest.warns(gpugeo.GeolocationWarning, match=r"above_geoid\.tif: its heights are above sea level.*--geoid"):
        sample("dem-datum", dem="above_geoid.tif")
    for dem, height in ("above_ellipsoid.tif", 1000), ("above_geoid.tif", 910):
        np.testing.assert_allclose(sample("dem-datum", dem=dem, geoid="geoid.tif")["height"], height, atol=1e-3)


@pytest.mark.parametrize(
    ("attributes", "datum"),
    [
        (dict(standard_name="height_above_reference_ellipsoid"), "the ellipsoid"),
        (dict(standard_name="height_above_mean_sea_level"), "sea level"),
        (dict(vert_crs_name="EGM2008"), "sea level"),
        (dict(long_name="elevation"), None),
    ],
)
def test_datums_in_netcdf(tmp_path, attributes, datum):
    path = write_grid(tmp_path / "a.nc", LATITUDE[:3], LONGITUDE[:3], np.ones((3, 3)), **attributes)
    assert read_height_grid(path, DEM).datum == datum


def test_feet_depths_and_old_datums_in_a_coordinate_system(tmp_path):
    from rasterio.crs import CRS

    assert vertical_unit(CRS.from_string("EPSG:4269+6360").to_wkt()) == (pytest.approx(1200 / 3937), 1)
    assert vertical_unit(CRS.from_string("EPSG:4326+5715").to_wkt()) == (1, -1)
    with pytest.warns(gpugeo.GeolocationWarning, match="on the ellipsoid Bessel 1841"):
        read_height_grid(write_raster(tmp_path / "a.tif", np.ones((3, 3)), 139, 36, 0.1, crs="EPSG:4301"), DEM)


@pytest.mark.parametrize("sea_level", [-90.0, 60.0])
def test_holes_and_the_outside_lie_on_the_geoid(tmp_path, sea_level, backend):
    def geoid(north, east):
        return sea_level + 3 * (north - 10) - 5 * (east - 20)

    around = np.arange(5.0, 15), np.arange(15.0, 25)
    files = dict(geoid=write_grid(tmp_path / "geoid.nc", *around, geoid(around[0][:, None], around[1])))
    land = np.where(LATITUDE[:, None] > 10.25, 0 * LONGITUDE, np.nan)
    files["dem"] = write_grid(tmp_path / "dem.nc", LATITUDE, LONGITUDE, land)
    swath = look_at(tmp_path, 10.25, 20.5, 0.02, pixels=200, backend=backend, **files)
    np.testing.assert_allclose(swath["height"], geoid(swath["latitude"], swath["longitude"]), rtol=0, atol=1e-3)
    assert np.all(swath["geo_warning"] == GeoWarning.NO_TERRAIN)


@pytest.mark.parametrize(("side", "flag"), [(40, GeoWarning.TERRAIN_VOID_FILLED), (130, GeoWarning.NO_TERRAIN)])
def test_a_small_void_is_filled_from_its_rim(tmp_path, side, flag):
    """It lies where four tiles meet. A plane is the mean of its neighbours everywhere, so it comes back exactly."""
    heights, void = plane(LATITUDE[:, None], LONGITUDE), np.s_[240 : 240 + side]
    heights[void, void] = np.nan
    swath = look_at(tmp_path, 10.21, 20.21, 0.1, 24, dem=write_grid(tmp_path / "a.nc", LATITUDE, LONGITUDE, heights))
    over = [(swath[name] - axis[0]) * 1200 for name, axis in (("latitude", LATITUDE), ("longitude", LONGITUDE))]
    over = np.all([(each > 239) & (each < 240 + side) for each in over], axis=0)
    assert 0 < over.any(axis=1).sum() < 24
    np.testing.assert_array_equal(swath["geo_warning"], np.where(over.any(axis=1), flag, 0))
    on_plane = np.abs(swath["height"] - plane(swath["latitude"], swath["longitude"])) < 1e-3
    assert on_plane.all() if side < 100 else np.array_equal(on_plane, swath["height"] != 0)


def test_the_summary_gives_the_share_of_pixels_on_terrain(tmp_path, cli):
    arguments = "--instrument", "avhrr-gac", "--orbit", FAULTS / "dem-fill/sat.tle", "--platform", "none", "--scans", 1
    files = "--dem", FAULTS / "dem-fill/sea.tif", "--geoid", FAULTS / "dem-datum/geoid.tif", "-o", tmp_path / "a.h5"
    status, *printed = cli("run", *arguments, "--start", START, "--backend", "numpy", *files)
    share = np.mean(sample("dem-fill", dem="sea.tif")["height"] > 0)
    assert status == 0
    assert f"{int(share * 1000) / 10}% of the located pixels met terrain; the others lie on the geoid" in "".join(
        printed
    )
