"""Swaths in CF files, as xarray, satpy and the producers of GHRSST and MODIS write them."""

import datetime

import numpy as np
import pytest
import xarray

import gpugeo
from gpugeo import GeolocationWarning, GeoWarning, InputError
from gpugeo.analysis.compare import compare
from gpugeo.granules.contents import read_channel, read_positions
from tests.granules.made import EXACT, low_orbit
from tests.support import metres_apart

DAY = "2016-05-01T23:59:50.3"
ORBIT = low_orbit(DAY, 98.2, 705e3)
POSITION = ("latitude", "longitude")


def located(path, **options):
    return gpugeo.regeolocate(path, **{"orbit": ORBIT, "fields": POSITION} | options, **EXACT)["S1"]


def part(swath, where):
    return {name: swath[name][where] for name in POSITION}


def dataset(swath, where=np.s_[:], dimensions=("y", "x"), **attributes):
    units = {"latitude": "degrees_north", "longitude": "degrees_east"}
    return xarray.Dataset(
        {name[:3]: (dimensions, values, {"units": units[name]}) for name, values in part(swath, where).items()},
        attrs=attributes,
    )


@pytest.fixture(scope="module")
def gac():
    return gpugeo.geolocate("avhrr-gac", ORBIT, DAY, 8, platform="Metop-A", **EXACT)["S1"]


@pytest.fixture(scope="module")
def modis():
    return gpugeo.geolocate("modis", ORBIT, DAY, 6, platform="Terra", mirror_side=1, fields=POSITION, **EXACT)["S1"]


def test_a_file_that_satpy_wrote(tmp_path, gac):
    satpy, geometry = pytest.importorskip("satpy"), pytest.importorskip("pyresample.geometry")
    area = geometry.SwathDefinition(*(xarray.DataArray(gac[name], dims=("y", "x")) for name in POSITION[::-1]))
    when, times, scene = datetime.datetime(2016, 5, 1), gac["time"].astype("M8[ns]"), satpy.Scene()
    times[5] = np.datetime64("NaT", "ns")
    about = {"area": area, "start_time": when, "end_time": when, "platform_name": "Metop-A", "sensor": "avhrr-3"}
    for name, values in (("4", gac["slant_range"]), ("sensor_zenith_angle", gac["sensor_zenith"])):
        scene[name] = xarray.DataArray(values, {"acq_time": ("y", times)}, ("y", "x"), attrs=about | {"name": name})
    scene.save_datasets(writer="cf", filename=str(path := tmp_path / "scene.nc"))
    gpugeo.regeolocate_to_file(path, tmp_path / "out.h5", orbit=ORBIT, **EXACT)
    result = compare(tmp_path / "out.h5", path)["S1"]
    assert result["located"]["both"] == 7 * 409 and result["distance_m"]["max"] < 0.05
    assert result["fields"]["sensor_zenith"]["max"] < 1e-5
    np.testing.assert_array_equal(read_channel(path, "CHANNEL_4")[3], gac["slant_range"])


@pytest.mark.parametrize("form", ["by pixel", "transposed", "netCDF-3", "in a group"])
def test_other_forms(tmp_path, gac, form):
    data = dataset(gac).assign(time=("y", gac["time"]))
    if form == "by pixel":
        step = gpugeo.read_instrument("avhrr-gac").swaths["S1"].beams(np.zeros(1, int)).offset
        data["time"] = ("y", "x"), gac["time"][:, None] + (step * 1e9).astype("m8[ns]")
    data.time.encoding = {"units": "seconds since 2016-05-01", "dtype": "float64"}
    how = {"netCDF-3": {"format": "NETCDF3_64BIT"}, "in a group": {"group": "data/navigation"}}.get(form, {})
    (data.transpose() if form == "transposed" else data).to_netcdf(path := tmp_path / "g.nc", **how)
    options = {"instrument": "avhrr-gac", "platform": "Metop-A"}
    assert metres_apart(located(path, **options), gac).max() < 0.05

    turned = located(path, attitude_offset=(0.1, 0, 0), **options)
    options |= {"orbit": ORBIT, "attitude_offset": (0.1, 0, 0), "layout": "product"}
    gpugeo.regeolocate_to_file(path, tmp_path / "copy.nc", **options, **EXACT)
    with xarray.open_dataset(tmp_path / "copy.nc", group=how.get("group")) as copy:
        np.testing.assert_allclose(copy.lon.transpose("y", "x"), turned["longitude"], rtol=0, atol=1e-9)
        assert copy.lon.units == "degrees_east" and abs(copy.time - data.time).max() < np.timedelta64(1, "us")


def l2p(path, modis, rows, columns=np.s_[:], jump=0):
    seconds = np.floor((modis["time"] - np.datetime64("2016-05-01T23:00")) / np.timedelta64(1, "s"))
    seconds[2] += jump
    data = dataset(modis, (rows, columns), ("nj", "ni"), platform="Terra", sensor="MODIS")
    later = np.broadcast_to(np.repeat(seconds, 10)[rows, None], data.lat.shape)
    data["sst_dtime"] = ("time", "nj", "ni"), np.int16(later[None]), {"units": "seconds"}
    data.assign_coords(time=[np.datetime64("2016-05-01T23:00", "ns")]).to_netcdf(path)
    return path


@pytest.mark.parametrize("rows", [np.s_[:], np.s_[3:56]])
def test_ghrsst_with_several_detectors_keeps_its_shape(tmp_path, modis, rows):
    path, where = l2p(tmp_path / "g.nc", modis, rows, np.s_[40:90]), (rows, np.s_[40:90])
    with pytest.warns(GeolocationWarning, match="cut to whole seconds"):
        late = read_positions(path, first_pixel=40)["S1"].starts - modis["time_tai"]
    assert np.ptp(late) < 1e-6 and abs(late[0]) < 0.25
    with pytest.warns(GeolocationWarning, match="cut to whole seconds"):
        got = located(path, first_pixel=40, clock_offset=-late[0], mirror_side=1)
    assert metres_apart(got, part(modis, where)).max() < 0.05 and not got["geo_warning"].any()
    with pytest.warns(GeolocationWarning, match="whole seconds|say which they are|km from its own") as caught:
        located(path)
    assert len(caught) == 3


def test_a_scan_whose_time_jumps_is_flagged_in_all_its_rows(tmp_path, modis):
    with pytest.warns(GeolocationWarning, match="cut to whole seconds"):
        got = located(l2p(tmp_path / "g.nc", modis, np.s_[3:], np.s_[:5], jump=600), first_pixel=0)
    assert np.flatnonzero(got["geo_warning"] == GeoWarning.ODD_SCAN_TIME).tolist() == list(range(17, 27))


def test_mod05_has_every_fifth_row_and_pixel_and_counts_tai93(tmp_path, modis):
    data = dataset(modis, where := np.s_[2::5, 2:1348:5], platform="Terra", sensor="MODIS")
    for way, last in (("Along", 58), ("Across", 1348)):
        data.lat.attrs[f"Cell_{way}_Swath_Sampling"] = np.int32([3, last, 5])
    counts = np.broadcast_to(np.repeat(modis["time_tai"] + 2556 * 86400 - 27, 2)[:, None], data.lat.shape)
    data["Scan_Start_Time"] = ("y", "x"), counts, {"units": "seconds since 1993-1-1 00:00:00.0 0"}
    data.to_netcdf(path := tmp_path / "g.nc")
    got = located(path, mirror_side=1)
    assert metres_apart(got, part(modis, where)).max() < 0.05 and len(got["time"]) == 6
    whole = read_positions(path)["S1"].latitude
    assert np.array_equal(whole[where], data.lat) and np.isfinite(whole).sum() == data.lat.size


def test_without_times_the_bow_tie_shows_where_scans_start(tmp_path, modis):
    dataset(modis, where := np.s_[4:54, 1000:1100], sensor="MODIS").to_netcdf(path := tmp_path / "g.nc")
    positions = read_positions(path, first_pixel=1000)["S1"]
    assert not positions.timed and np.array_equal(positions.latitude[where], modis["latitude"][where])
    assert compare(path, path)["S1"]["located"]["both"] == 5000
    with pytest.raises(InputError, match="no scan times"):
        located(path)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "give one with --instrument"),
        ({"instrument": "mhs"}, "409 pixels, but 90"),
        ({"instrument": "avhrr-gac", "orbit": None}, "--orbit"),
    ],
)
def test_what_a_cf_swath_needs_is_named(tmp_path, gac, options, words):
    dataset(gac).assign(time=("y", gac["time"])).to_netcdf(tmp_path / "g.nc")
    with pytest.raises(InputError, match=f"g.nc: .*{words}"):
        located(tmp_path / "g.nc", **options)


def test_mirrored_pixels_and_coarse_times_are_noticed(tmp_path, gac):
    data = dataset(gac, np.s_[:, ::-1], platform="Metop-A", sensor="AVHRR")
    seconds = np.float32((gac["time"] - np.datetime64("2016-04-01")) / np.timedelta64(1, "s"))
    data.assign(time=("y", seconds, {"units": "seconds since 2016-04-01"})).to_netcdf(tmp_path / "g.nc")
    with pytest.warns(GeolocationWarning, match="in the scan's order"), pytest.warns(match="may be 0.12 s off"):
        located(tmp_path / "g.nc")


@pytest.mark.parametrize("layout", ["groups", "flat"])
def test_packed_outputs_with_several_detectors(tmp_path, modis, layout):
    options = {"start": DAY, "scans": 6, "platform": "Terra", "mirror_side": 1, "fields": POSITION} | EXACT
    gpugeo.geolocate_to_file("modis", ORBIT, out := tmp_path / "out.nc", pack=True, layout=layout, **options)
    dataset(modis).to_netcdf(tmp_path / "g.nc")
    result = compare(out, tmp_path / "g.nc")["S1"]
    assert result["located"]["both"] == 60 * 1354 and result["distance_m"]["max"] < 0.2
    np.testing.assert_allclose(read_positions(out)["S1"].starts, modis["time_tai"], rtol=0, atol=1e-5)
