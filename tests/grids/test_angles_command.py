import tracemalloc

import cftime
import erfa
import netCDF4
import numpy as np
import pytest
import xarray

import gpugeo
from gpugeo.astro.iers import packaged_leap_seconds
from gpugeo.astro.time import format_utc, to_datetime64
from gpugeo.formats.hdf5.cf_time import time_decoder
from gpugeo.grids import writer as angles
from gpugeo.job.example import EXAMPLE_ORBIT
from tests.grids.support import HEIGHT, NOON, gridsat, write_netcdf
from tests.support import START

POSITION = ("--satellite-position", f"0,10,{HEIGHT}")
UNPACKING = {"Unpacking": "SATID=satid_ir / 15 SATID2=satid_ir % 15"}


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    """Runs the command, in several small windows, on a file of some variables. Returns its output as xarray sees it."""
    monkeypatch.setattr(angles, "_CHUNK_PIXELS", 150)

    def run(variables, *options, backend="numpy"):
        source = write_netcdf(tmp_path / "in.nc", **variables) if isinstance(variables, dict) else variables
        outcome = cli("angles", source, "-o", tmp_path / "out.nc", "--backend", backend, *options)
        assert outcome.status == 0, outcome.err
        return xarray.load_dataset(tmp_path / "out.nc", engine="netcdf4")

    return run


def assert_fields(output, want):
    for name, values in want.items():
        np.testing.assert_allclose(output[name], values, rtol=1e-6, atol=1e-4, err_msg=name)


def views(variables):
    """The best and second-best satellite of each pixel, with 14 for none in some."""
    nearness = np.cos(np.radians(variables["lon"][1][:, None] - variables["satlon"][1][:, None, :]))
    ranked = np.repeat(np.argsort(-nearness)[:, None], len(variables["lat"][1]), axis=1)
    ranked[:, 3, :9], ranked[:, 4, :9, 1] = 14, 14
    return ranked[..., 0], ranked[..., 1]


def expected(variables, index):
    north, east, radius = (
        np.take_along_axis(np.pad(variables[name][1].astype(float), ((0, 0), (0, 10)), "edge")[:, None], index, axis=2)
        for name in ("satlat", "satlon", "satrad")
    )
    east, north, height = erfa.gc2gd(1, erfa.s2p(np.radians(east), np.radians(north), radius * 1e3))
    satellite = np.degrees(north), np.degrees(east), np.where(index == 14, np.nan, height)
    times = variables["time"][1].astype("M8[h]")[:, None, None]
    return gpugeo.view_angles(variables["lat"][1][:, None], variables["lon"][1], times, satellite, backend="numpy")


@pytest.mark.parametrize("form", ["shifted", "signed", "unsigned", "plain", "wide"])
def test_gridsat_with_each_form_of_index(run, form):
    variables = gridsat(hours=(369453, 369456))
    best, second = views(variables)
    packed = 15 * best + second
    variables["satid_ir"] = (
        "time lat lon",
        *{
            "shifted": (np.int8(packed - 128), UNPACKING),
            "signed": (packed.astype(np.int8), UNPACKING),
            "unsigned": (np.uint8(packed), {}),
            "plain": (np.int8(np.where(best == 14, -9, best)), {"_FillValue": np.int8(-9)}),
            "wide": (np.int16(np.where(best == 14, -999, best)), {"missing_value": np.int16(-999)}),
        }[form],
    )
    output = run(variables, backend="cpu" if form == "shifted" else "numpy")
    assert output["sensor_zenith"].dims == ("time", "lat", "lon")
    assert output["time"].values[0] == np.datetime64("2012-02-23T21") and output["lat"].dtype == np.float32
    assert np.isfinite(output["sensor_zenith"]).mean() > 0.95
    assert_fields(output, expected(variables, best))


def test_gridsat_second_view_of_another_channel(run):
    variables = gridsat()
    best, second = views(variables)
    variables["satid_wv"] = "time lat lon", np.int8(15 * best + second - 128), {}
    output = run(variables, "--satellite-index", "satid_wv", "--second-view", "--compression", "none")
    assert_fields(output, expected(variables, second))


@pytest.mark.filterwarnings("default::gpugeo.GeolocationWarning")
def test_gridsat_without_an_index_takes_the_nearest_satellite_that_it_has(cli, tmp_path):
    variables = gridsat(step=7.0)
    best = np.broadcast_to(views(variables)[0][:, :1], (1, 20, 52))
    variables["satlon"][1][0, 4] = -999
    outcome = cli("angles", write_netcdf(tmp_path / "in.nc", **variables), "-o", tmp_path / "out.nc")
    assert outcome.status == 0 and "no satellite index" in outcome.err
    zenith = xarray.load_dataset(tmp_path / "out.nc")["sensor_zenith"].values
    variables["satlon"][1][0, 4] = 0
    np.testing.assert_allclose(zenith[best < 4], expected(variables, best)["sensor_zenith"][best < 4], atol=1e-4)
    assert zenith[0, 10, 26] > 60


def swath(**more):
    line, pixel = np.mgrid[:70, :40]
    packing = {"scale_factor": 0.01, "_FillValue": np.int16(-32768)}
    latitude = np.int16(np.where(line == pixel, -32768, 100 * line - 3 * pixel - 3500))
    return dict(
        north=("y x", latitude, {"units": "degrees_north", **packing}),
        east=("y x", np.float32(pixel - 0.1 * line), {"standard_name": "longitude"}),
        **more,
    )


def places(variables):
    return np.where(variables["north"][1] == -32768, np.nan, variables["north"][1] * 0.01), variables["east"][1]


def test_a_packed_swath_with_its_own_times_and_satellite(run):
    variables = swath(
        when=(
            "y",
            np.where(np.arange(70) == 9, -1, np.arange(70.0)),
            {"units": "minutes since 2005-6-18 14:00 +2", "_FillValue": -1.0},
        ),
        altitude=("y", 20_000.0 + np.arange(70), {"units": "km"}),
    )
    output = run(variables, "--satellite-position", "1,10,altitude", "--fields", "default,isccp", "--dtype", "float64")
    times = np.datetime64(NOON[:-1]) + np.arange(70).astype("m8[m]")
    times[9] = "NaT"
    satellite = 1, 10, variables["altitude"][1][:, None] * 1e3
    want = gpugeo.view_angles(*places(variables), times[:, None], satellite, fields="default,isccp", backend="numpy")
    assert_fields(output, want | dict(zip(("north", "east"), places(variables), strict=True)))
    np.testing.assert_array_equal(output["time"], times)
    assert set(output["sun_glint"].coords) == {"y", "x", "north", "east", "time"}


@pytest.mark.parametrize("start", [(), ("--start", NOON)])
def test_each_line_gets_its_own_time(run, start):
    variables = swath(time=("time", [9.0 if start else 0.5], {"units": "days since 2005-06-18"}))
    output = run(variables, *POSITION, *start, "--line-period", -60)
    times = np.datetime64(NOON[:-1]) - np.arange(70).astype("m8[m]")
    np.testing.assert_array_equal(output["time" if start else "line_time"].squeeze(), times)
    assert_fields(
        output.squeeze(), gpugeo.view_angles(*places(variables), times[:, None], (0, 10, HEIGHT), backend="numpy")
    )


@pytest.mark.parametrize("compression", ["gzip", "none"])
def test_a_list_of_points(run, compression):
    latitude, longitude, seconds = np.random.default_rng(4).integers(0, 50, (3, 2000))
    variables = dict(latitude=("obs", latitude, {}), longitude=("obs", longitude, {}))
    variables["time"] = "obs", seconds, {"units": f"s since {NOON}"}
    output = run(variables, *POSITION, "--compression", compression, "--fields", "isccp")
    times = np.datetime64(NOON[:-1]) + seconds.astype("m8[s]")
    assert_fields(
        output, gpugeo.view_angles(latitude, longitude, times, (0, 10, HEIGHT), fields="isccp", backend="numpy")
    )


@pytest.mark.parametrize(("kind", "index"), [("NETCDF3_CLASSIC", "satid_ir"), ("NETCDF4", "satid")])
def test_netcdf3_and_the_short_name_of_the_index(run, kind, index):
    variables = gridsat(hours=(369453, 369456))
    second = views(variables)[1] % 14
    output = run(variables | {"kind": kind, index: ("time lat lon", np.int16(second), {})})
    assert_fields(output, expected(variables, second))
    np.testing.assert_array_equal(output["lat"], variables["lat"][1])


def test_info_and_plot_take_the_output(run, cli, tmp_path):
    variables = gridsat(hours=(369453, 369456))
    output = run(variables, *POSITION, "--fields", "solar_zenith")
    path = tmp_path / "out.nc"
    assert "2 time x 28 lat x 72 lon, float32" in cli("info", path).out
    assert "only swaths have an outline" in cli("info", path, "--outline").err
    axes = gpugeo.plot(path, view="global").axes[0]
    assert "first of the times" in axes.get_title()
    drawn = axes.images[-1].get_array()
    rows, columns = drawn.shape
    assert drawn[rows // 2, columns * 3 // 4] == output["solar_zenith"][0].sel(lat=0, lon=90)


def test_gpugeos_own_output(run, tmp_path):
    gpugeo.geolocate_to_file("ssmi", EXAMPLE_ORBIT, tmp_path / "run.h5", start=START, scans=40, backend="numpy")
    position = "navigation/latitude,navigation/longitude,navigation/altitude"
    output = run(tmp_path / "run.h5", "--coordinates", "S2/latitude,longitude", "--satellite-position", position)
    with netCDF4.Dataset(tmp_path / "run.h5") as file:
        np.testing.assert_allclose(output["solar_zenith"], file["S2/solar_zenith"][...], atol=0.003)
        np.testing.assert_allclose(output["sensor_zenith"], file["S2/sensor_zenith"][...], atol=0.15)


def test_memory_does_not_grow_with_the_file(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(angles, "_CHUNK_PIXELS", 5000)
    peaks = []
    for number, lines in enumerate((90, 90, 1000)):
        places = np.float32(np.mgrid[:lines, :500] / 50)
        source = write_netcdf(tmp_path / f"{number}.nc", lat=("y x", places[0], {}), lon=("y x", places[1], {}))
        tracemalloc.start()
        outcome = cli(
            "angles", source, "-o", tmp_path / f"{number}.h5", *POSITION, "--start", NOON, "--fields", "sun_glint"
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert outcome.status == 0
    assert peaks[2] < 1.5 * peaks[1] + 1e6


@pytest.mark.parametrize(
    ("units", "calendar", "count"),
    [
        ("hours since 1-1-1 00:00:0.0", "standard", 17_600_000.5),
        ("days since 0001-01-01", "proleptic_gregorian", 733_000.25),
        ("days since 1900-02-29 06:30", "julian", 40_000.0),
        ("seconds since 1992-10-8 15:15:42.5 -06:00", "gregorian", 1e8),
        ("Milliseconds since 1970-01-01T00:00:00Z", "standard", 1.7e12),
        ("minutes since 2020-02-29 23:59:59 +0530", "standard", -7.0),
    ],
)
def test_time_units_against_cftime(units, calendar, count):
    leap_seconds = packaged_leap_seconds()
    times = time_decoder({"units": units, "calendar": calendar}, leap_seconds, "time")(np.array([count]))
    want = cftime.num2date(count, units, calendar).change_calendar("proleptic_gregorian")
    assert abs(to_datetime64(times, leap_seconds)[0] - np.datetime64(want.isoformat())) < np.timedelta64(20, "us")


@pytest.mark.parametrize(
    ("calendar", "want"),
    [("standard", "2017-01-01T00:00:00Z"), ("utc", "2016-12-31T23:59:60Z"), ("tai", "2016-12-31T23:59:24Z")],
)
def test_calendars_with_and_without_leap_seconds(calendar, want):
    leap_seconds = packaged_leap_seconds()
    decode = time_decoder({"units": "seconds since 2016-12-31", "calendar": calendar}, leap_seconds, "time")
    assert format_utc(decode(np.array([86400.0]))[0], leap_seconds) == want


def times(values=(0.0,), dimension="time", **attributes):
    return dimension, values, {"units": "days since 2005-01-01"} | attributes


@pytest.mark.parametrize(
    ("variables", "options", "words"),
    [
        (swath(time=times()), (), "give --satellite-position"),
        (swath(), POSITION, "give --start"),
        (swath(kind="NETCDF3_64BIT_DATA"), POSITION, "CDF-5"),
        (dict(time=times()), POSITION, "no array of latitudes"),
        (swath(time=times(calendar="360_day")), POSITION, "calendar '360_day'"),
        (swath(time=times(units="months since 2005-01-01")), POSITION, "units 'months since"),
        (swath(time=times(units="days since 2005-02-30")), POSITION, "are not like"),
        (swath(time=times([-99999.0])), POSITION, "-99999 days since"),
        (swath(time=times([np.nan])), POSITION, "all of its times are missing"),
        (swath(a=times(), b=times()), POSITION, "several times ('a', 'b')"),
        (swath(time=times([0.0, 1.0])), (*POSITION, "--start", NOON), "has 2 times"),
        (swath(t=times(np.zeros(70), "y")), (*POSITION, "--line-period", 1), "already has a time for each line"),
        (swath(time=times()), (*POSITION, "--line-period", "nan"), "--line-period must be"),
        (swath(time=times()), ("--satellite-position", "0,0,35786"), "is it in km"),
        (swath(time=times()), ("--satellite-position", "0,75W,35786000"), "no variable '75W'"),
        (swath(time=times()), ("--satellite-position", "0,0"), "must be like"),
        (swath(time=times(), lat=("n", [95.0], {})), POSITION, "in.nc: latitude must be from -90 to 90"),
        (
            swath(time=times(), r=("n", [1.0], {"units": "rad"})),
            (*POSITION, "--coordinates", "r,east"),
            "must be degrees",
        ),
        (swath(time=times()), (*POSITION, "--coordinates", "east,east"), "cannot be both"),
        (gridsat() | dict(satid_ir=("lat lon", np.full((28, 72), 111, "i1"), {})), (), "do not name the file's 5"),
        (gridsat() | dict(satid_ir3=("sparse", [1], {})), ("--satellite-index", "satid_ir3"), "for each pixel"),
        (gridsat(), ("--second-view",), "no variable 'satid_ir'"),
        (swath(time=times(), satlat=("y", np.zeros(70), {}), satlon=("y", np.zeros(70), {})), (), "not a list of"),
        (swath(time=times(), satlat=("", 0.0, {}), satlon=("", 0.0, {}), satrad=("", 35786.0, {})), (), "35786 km"),
    ],
)
def test_refusals_leave_no_file(cli, tmp_path, variables, options, words):
    source = write_netcdf(tmp_path / "in.nc", **variables)
    outcome = cli("angles", source, "-o", tmp_path / "out.nc", "--backend", "numpy", *options)
    assert outcome.status == 1 and words in outcome.err
    assert list(tmp_path.iterdir()) == [source]


def test_the_input_is_never_replaced(cli, tmp_path):
    source = write_netcdf(tmp_path / "in.nc", **swath(time=times()))
    before = source.read_bytes()
    assert "the input itself" in cli("angles", source, "-o", source, "--overwrite", *POSITION).err
    assert source.read_bytes() == before
