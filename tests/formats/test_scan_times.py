import datetime
import warnings

import numpy as np
import pytest
from hypothesis import given, strategies as st

import gpugeo
from gpugeo import GeoError, GeolocationWarning, GeoWarning, InputError
from gpugeo.astro.counts import counts_to_tai
from gpugeo.astro.time import format_utc, times_to_tai, to_tai
from gpugeo.backends.eager import EagerBackend
from gpugeo.formats.iers import load_earth_orientation, load_leap_seconds
from gpugeo.job.inputs import Inputs, Options
from gpugeo.swath.scans import Scans
from tests.formats.makers import F17, LEAPS, SNAPSHOT, T0, dates, element_set, locate, write
from tests.support import START, metres_apart

SPELLINGS = (
    "%Y-%m-%dT%H:%M:%S.%fZ",
    "%Y-%jT%H:%M:%S.%f",
    "%Y/%m/%d %H:%M:%S,%f UTC",
    "%Y%m%dT%H%M%S.%f",
    "%d.%m.%Y %H:%M:%S.%f",
    "%d %b %Y %H:%M:%S.%f",
    "%B %d, %Y %I:%M:%S.%f %p",
)


@given(st.datetimes(datetime.datetime(1972, 1, 2), datetime.datetime(2099, 1, 1)), st.integers(-720, 840))
def test_every_spelling_agrees_with_datetime64(moment, minutes):
    zoned = moment.replace(tzinfo=datetime.UTC).astimezone(datetime.timezone(datetime.timedelta(minutes=minutes)))
    times = times_to_tai([moment, zoned, *map(moment.strftime, SPELLINGS)], LEAPS)
    assert np.abs(times - times_to_tai(np.datetime64(moment), LEAPS)).max() < 1e-6


def test_other_dates_settle_the_order_of_day_and_month():
    assert times_to_tai(["6/1/2024", "6/18/2024"], LEAPS).tolist() == [T0 - 17 * 86400, T0]
    assert times_to_tai(["1/6/2024", "18/6/2024"], LEAPS).tolist() == [T0 - 17 * 86400, T0]
    assert np.isnan(times_to_tai(["1/6/2024", "18/6/2024", "6/18/2024"], LEAPS, lenient=True)).tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("units", "count", "utc"),
    [
        ("GPS", 2319 * 604800 + 172800 + 18, START),
        ("tai93", 757382409.5, "2016-12-31T23:59:60.5Z"),  # 8766 days and nine leap seconds before it
        ("CSU", 13683 * 86400.0, START),
        ("unix", 1718668800.25, "2024-06-18T00:00:00.25Z"),
        ("MJD", 60479.5, "2024-06-18T12:00:00Z"),
        ("seconds since 2000-01-01 12:00:00 TT", 0, "2000-01-01T11:58:55.816Z"),
        ("milliseconds since 2024-06-18T00:00:01Z", -1000, START),
    ],
)
def test_counts(units, count, utc):
    assert format_utc(counts_to_tai([count], units, LEAPS)[0], LEAPS) == utc
    assert np.isnan(counts_to_tai([1e300, -9999.9, 9.96921e36, np.inf, np.nan], units, LEAPS)).all()


def run(**options):
    return gpugeo.geolocate(SNAPSHOT, F17, backend="numpy", dtype="float64", **options)


ORDER = np.array([3, 1, 1, 0, 9, 8, 2, 7, 5, 4])
SECONDS = ORDER * SNAPSHOT.scan_period


@pytest.mark.parametrize(
    ("bad", "at"), [("garbage", 0), ("NaN", 0), ("2024-06-31T00:00:00", 9), ("9999-12-31T00:00:00", 4), ("#N/A", 4)]
)
@pytest.mark.parametrize("header", ["", "Scan times of F17\n", 'Report\n""\n', "Orbit 7\n\nscan,Time\n"])
def test_one_bad_time_among_ten_costs_that_scan_only(tmp_path, header, bad, at):
    lines = dates(SECONDS)
    lines[at] = bad
    path = write(tmp_path, header + "".join(f"{n}," * ("," in header) + f"{line}\n" for n, line in enumerate(lines)))
    with pytest.warns(GeolocationWarning, match=f"1 of 10 scans .* line {at + 1 + header.count(chr(10))}: "):
        swaths = run(scan_times=path)
    want = run(start=START, scans=10)["S1"]["latitude"][ORDER]
    want[at] = np.nan
    np.testing.assert_allclose(swaths["S1"]["latitude"], want, atol=1e-7)
    assert swaths.flagged == {"bad_scan_time": 1}


def test_a_single_column_states_its_epoch(tmp_path):
    path = write(tmp_path, "time (seconds since 1987-01-01)\n1182211200\n")
    assert run(scan_times=path)["S1"]["time_tai"].tolist() == [T0]


def test_a_column_of_days_is_not_taken_for_midnights(tmp_path):
    with pytest.raises(InputError, match="without a time of day"):
        run(scan_times=write(tmp_path, "date,time_of_day\n2024-06-18,00:10:00\n2024-06-18,00:10:02\n"))


def test_scan_times_in_python():
    moments = np.array([*dates([0, 2]), "NaT"], "M8[ns]")
    counts = np.ma.array(13683 * 86400.0 + np.array([0, 2, 4]), mask=[0, 0, 1])
    for options in (
        dict(scan_times=moments),
        dict(scan_times=moments.astype("M8[s]").tolist()),
        dict(scan_times=(*dates([0, 2], 18), ""), time_units="GPS"),
        dict(scan_times=counts, time_units="CSU"),
        dict(scan_times=[0, 2.0, 1e300], time_units=f"seconds since {START}"),
    ):
        np.testing.assert_array_equal(run(**options)["S1"]["time_tai"], [T0, T0 + 2, np.nan])


def test_counts_and_the_clock_on_the_command_line(tmp_path, cli):
    times = write(tmp_path, "1182211200.0\n1182211201.9\n-9999.9\n")
    options = ["--instrument", "ssmi", "--orbit", write(tmp_path, element_set(), "tle"), "--backend", "numpy"]
    options += ["--scan-times", times, "-o", tmp_path / "o.h5"]
    assert "no stated epoch" in cli("run", *options).err
    with warnings.catch_warnings(action="always"):
        outcome = cli("run", *options, "--time-units", "CSU", "--clock-offset", "-0.5")
    assert outcome.status == 0
    assert "bad_scan_time" in outcome.out
    assert "line 3: time '-9999.9'" in outcome.err


def test_clock_offsets(tmp_path):
    np.testing.assert_array_equal(run(start=START, scans=1, clock_offset=-0.5)["S1"]["time_tai"], [T0 - 0.5])
    rows = zip(dates([0, 100, 100, 200]), (0, 1000, -250, -250), strict=True)
    table = write(tmp_path, "time,offset [ms]\n" + "".join(f"{time},{offset}\n" for time, offset in rows))
    swath = locate(F17, [-1, 50, 150, 201], clock_offset=table)
    np.testing.assert_array_equal(swath["time_tai"] - T0, [np.nan, 50.5, 149.75, np.nan])
    assert swath["geo_error"][0] == GeoError.BAD_SCAN_TIME
    grid, correct = Scans(range(90), T0, 1.9), Inputs(Options(clock_offset=table), EagerBackend()).corrected
    np.testing.assert_array_equal(correct(grid[40:70]).times(), correct(grid).times()[40:70])
    with pytest.raises(InputError, match="cover only"):
        locate(F17, [300], clock_offset=table)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (dict(start=START, scans=10**8 + 1), "limit for one run is 100,000,000"),
        (dict(start=START, scans=10**30), "limit"),
        (dict(start=START, end="9999-01-01"), "limit"),
        (dict(start="2300-01-01", scans=1), "2200"),
        (dict(start=START, scan_times=[START]), "one or the other"),
        (dict(scan_times=[]), "one time a scan"),
        (dict(scan_times=["never"]), "'never' is not a time"),
        (dict(scan_times=np.float32([1e9]), time_units="GPS"), "too coarse"),
        (dict(scan_times=[1.0], time_units="fortnights"), "unknown time units"),
        (dict(start=START, scans=1, clock_offset=np.nan), "clock offset"),
    ],
)
def test_refused_at_once(options, cause):
    with pytest.raises(InputError, match=cause):
        run(**options)


def test_a_result_that_cannot_fit_points_to_the_streaming_call():
    with pytest.raises(InputError, match=r"GB of memory are free: stream it with gpugeo\.geolocate_to_file"):
        gpugeo.geolocate("avhrr", F17, START, 10**8, backend="numpy")


def test_beyond_the_iers_tables(tmp_path):
    orbit = write(tmp_path, element_set(epoch="50001.00000000"))
    with pytest.warns(GeolocationWarning, match=r"2 scans .* 0\.9 s .* 440 m.* leap seconds expired"):
        swath = gpugeo.geolocate(SNAPSHOT, orbit, "2050-01-01", 2, backend="numpy")["S1"]
    assert np.isfinite(swath["latitude"]).all()
    assert (swath["geo_warning"] == GeoWarning.EARTH_ORIENTATION_UNKNOWN).all()


def eop_text(layout, ut1, first=60478):
    row = {
        "finals": "24 6 1 {0:8.2f} I {1:9.6f} 0.000010 {1:9.6f} 0.000010  I{2:10.7f} 0.0000100\n",
        "C04": "2024  6  1  0  {0:.2f}  {1}  {1}  {2}  0.0\n",
        "CSV": "{0};{1};{1};{2}\n",
    }[layout]
    head = "MJD;x_pole;y_pole;UT1-UTC\n" if layout == "CSV" else ""
    return head + "".join(row.format(first + day, 0.0, value) for day, value in enumerate(ut1))


@pytest.mark.parametrize("layout", ["finals", "C04", "CSV"])
def test_a_file_of_earth_orientation_turns_the_earth(tmp_path, layout):
    slow, fast = (locate(F17, [9], eop=write(tmp_path, eop_text(layout, [ut1] * 3))) for ut1 in (-0.25, 0.25))
    np.testing.assert_allclose(slow["longitude"] - fast["longitude"], 0.5 * 360.9856 / 86400, rtol=1e-5)
    with pytest.raises(InputError, match=r"UT1-UTC .* is not between -1 and 1"):
        load_earth_orientation(write(tmp_path, eop_text(layout, [0, 2.5])), LEAPS)


def test_a_leap_second_that_only_one_table_has(tmp_path):
    eop = write(tmp_path, eop_text("C04", [-0.4, -0.4, 0.6, 0.6]))
    with pytest.warns(GeolocationWarning, match="disagree about a leap second before 2024-06-19"):
        swath = locate(F17, [-1, 1, 86401], eop=eop)
    assert swath["geo_warning"].tolist() == [0, GeoWarning.EARTH_ORIENTATION_UNKNOWN, 0]
    leaps = write(tmp_path, "57754.0 1 1 2017 37\n60480.0 19 6 2024 38\n", "leaps")
    mended = locate(F17, [-1, 1], eop=eop, leap_seconds=leaps)
    assert not mended["geo_warning"].any()
    assert metres_apart(mended, {name: swath[name][:2] for name in ("latitude", "longitude")})[0].max() < 1e-3


def test_leap_seconds_of_ntp(tmp_path):
    text = "#\tFile expires on:  28 June 2017\n3644697600\t36\t# 1 Jul 2015\n3692217600\t37\t# 1 Jan 2017\n"
    table = load_leap_seconds(write(tmp_path, text))
    assert to_tai("2016-12-31T23:59:60", table) == to_tai("2016-12-31T23:59:60", LEAPS)
    with pytest.warns(GeolocationWarning, match="expired on 2017-06-28"):
        locate(F17, [0], leap_seconds=write(tmp_path, text))
    with pytest.raises(InputError, match="line 3"):
        load_leap_seconds(write(tmp_path, text.replace("\t37", "\t39")))
