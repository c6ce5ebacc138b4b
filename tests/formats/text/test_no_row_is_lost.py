"""Every row and label of a user's table counts."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gpugeo
from gpugeo import GeolocationWarning, InputError
from gpugeo.formats.points import as_points
from gpugeo.formats.scan_times import read_scan_times
from gpugeo.text_file import read_text
from gpugeo.toolkit import Times
from tests.formats.makers import F17, LEAPS, SNAPSHOT, T0, dates, locate, omm_fields, omm_texts, write
from tests.support import START

MOMENTS = pd.Series(np.array(dates([0, 2, 4, 6, 8]), "M8[ns]"))
WRITERS = {
    "named": lambda times: times.rename("time").to_csv(index=False),
    "unknown name": lambda times: times.rename("scan_utc").to_csv(index=False),
    "unnamed": lambda times: times.to_csv(index=False),
    "unnamed with index": lambda times: times.to_csv(),
    "no header": lambda times: times.to_csv(index=False, header=False),
    "two columns": lambda times: pd.DataFrame({"time": times, "tb": times.dt.second}).to_csv(index=False),
    "tabs": lambda times: pd.DataFrame({"time": times, "tb": times.dt.second}).to_csv(index=False, sep="\t"),
    "quality": lambda times: pd.DataFrame({"time": times, "quality": "fair"}).to_csv(index=False),
    "labels": lambda times: pd.DataFrame({"scan": "#7", "time": times}).to_csv(index=False),
}


def seconds_in(folder, text):
    return read_scan_times(read_text(write(folder, text)), LEAPS, None) - T0


@pytest.mark.parametrize("missing", [[0], [0, 1], [2], [4]])
@pytest.mark.parametrize("writer", WRITERS)
def test_an_empty_time_keeps_its_row(tmp_path, writer, missing):
    lost = np.isin(range(5), missing)
    with pytest.warns(GeolocationWarning) as caught:
        got = seconds_in(tmp_path, WRITERS[writer](MOMENTS.mask(lost)))
    assert f"{len(missing)} of 5 scans have no valid time" in " ".join(str(each.message) for each in caught)
    np.testing.assert_array_equal(got, np.where(lost, np.nan, [0, 2, 4, 6, 8]))


def test_a_blank_line_is_a_scan_only_where_one_is_due(tmp_path):
    a, b, c, d, e = dates([0, 2, 4, 10, 12])
    assert seconds_in(tmp_path, f"\n{a}\n{b}\n\n{c}\n\n{d}\n{e}\n\n").tolist() == [0, 2, 4, 10, 12]
    with pytest.warns(GeolocationWarning, match="2 of 7 scans .* line 4: is blank"):
        got = seconds_in(tmp_path, f"{a}\n{b}\n{c}\n\n\n{d}\n{e}\n")
    np.testing.assert_array_equal(got, [0, 2, 4, np.nan, np.nan, 10, 12])


def test_the_time_scale_above_a_single_column(tmp_path):
    for header in ("time [GPS]", "Scan time (GPS)", "time GPS", "# time_system = GPS"):
        assert seconds_in(tmp_path, "\n".join([header, *dates([0, 2], 18)])).tolist() == [0, 2]
    with pytest.warns(GeolocationWarning, match="title mentions gps, but its dates are read as UTC"):
        seconds_in(tmp_path, f"gps_time\n{START}")


def test_an_empty_first_time_under_a_name_that_says_nothing(tmp_path):
    with pytest.warns(GeolocationWarning, match="1 of 2 scans"):
        seconds_in(tmp_path, f'stamp\n""\n{START}\n')


def test_a_mistyped_first_time_is_no_title(tmp_path):
    with pytest.warns(GeolocationWarning, match="1 of 2 scans"):
        seconds_in(tmp_path, f"Z024-06-18T00:00:00\n{START}\n")


def test_stations_are_neither_comments_nor_totals(tmp_path):
    text = 'name,lat,lon\n#7,1,2\n# the north, and east\n"#8",3,4\n#,5,6\nTotal Station,7,8\n'
    assert as_points(write(tmp_path, text)).names.tolist() == ["#7", "#8", "#", "Total Station"]
    for totals in ("Total,16,20", "Sum,,", "Total: 4 stations"):
        assert as_points(write(tmp_path, text + totals)).latitude.tolist() == [1, 3, 5, 7]
    assert len(as_points(write(tmp_path, "name,lat,lon,note\n#7,1,2\nA,3,4,x\nTotal Station,4,6")).names) == 3
    with pytest.warns(GeolocationWarning, match="line 3: starts with # but holds data"):
        assert len(as_points(write(tmp_path, "name,lat,lon\nA,1,2\n# B,3,4\n")).names) == 2
    with pytest.warns(GeolocationWarning, match="line 3: is empty"):
        as_points(write(tmp_path, "lat,lon\n1,2\n,\n3,4\n"))


@pytest.mark.parametrize(("name", "encoding"), [("Łódź", "cp1250"), ("北京", "gbk"), ("Tromsø", "cp1252")])
def test_names_in_a_code_page(tmp_path, name, encoding):
    text = f"name,lat,lon\n{name},1,2\n"
    with pytest.warns(GeolocationWarning, match="code page cannot be told.* save it as UTF-8"):
        assert as_points(write(tmp_path, text.encode(encoding))).longitude.tolist() == [2]
    assert as_points(write(tmp_path, text)).names.tolist() == [name]
    assert as_points(write(tmp_path, f"# {name}\nname,lat,lon\nA,1,2".encode(encoding))).names.tolist() == ["A"]


def test_points_by_their_labels():
    frame = pd.DataFrame({"longitude": [20.0, 40.0], "latitude": [10.0, 30.0]}, pd.Index(["A", "B"], name="town"))
    radians = np.radians(frame).to_xarray()
    for name in ("latitude", "longitude"):
        radians[name].attrs["units"] = "rad"
    named = frame, frame.reset_index(names="Station"), radians, frame.to_dict("index")
    unnamed = (
        frame.to_dict("list"),
        frame.to_dict("records"),
        frame.to_records(index=False),
        frame.to_xarray().to_array().T,
    )
    for given in (*named, *unnamed, list(frame.itertuples(index=False)), pd.DataFrame([[10, 20], [30, 40]])):
        np.testing.assert_allclose(as_points(given)[:2], [[10, 30], [20, 40]])
    assert [as_points(given).names.tolist() for given in named] == [["A", "B"]] * 4
    assert as_points(xr.DataArray([3600, 0], attrs={"units": "arcsec"})).latitude.tolist() == [1]
    assert as_points(frame.iloc[1]).latitude.tolist() == [30]
    assert as_points({"Long": (1, 2), "Short": (3, 4)}).names.tolist() == ["Long", "Short"]
    with pytest.warns(GeolocationWarning, match="none is latitude or longitude"):
        as_points(frame.set_axis(["a", "b"], axis=1))
    with pytest.raises(InputError, match="different dimensions"):
        as_points(xr.Dataset(coords={"lat": [1, 2], "lon": [3, 4]}))


def run(*arguments, **options):
    return (gpugeo.geolocate(SNAPSHOT, F17, *arguments, backend="numpy", **options)["S1"]["time_tai"] - T0).tolist()


def test_scan_times_from_any_library():
    counts = xr.DataArray([0, 2000, 4000, 6000, 8000], dims="scan", attrs={"units": f"milliseconds since {START}"})
    for given in (
        MOMENTS,
        MOMENTS.dt.tz_localize("UTC").dt.tz_convert("America/Lima"),
        MOMENTS.to_frame(),
        (MOMENTS + np.timedelta64(37, "s")).rename("time [TAI]"),
        pd.DataFrame({"tb": 200.0, "Time": MOMENTS}),
        pd.DataFrame({"tb": 200.0}, pd.DatetimeIndex(MOMENTS)),
        counts,
        xr.Dataset({"scan_time": counts}),
        Times(dates([0, 2, 4, 6, 8], 37), "TAI"),
        [Times(START) + second for second in range(0, 10, 2)],
        list(xr.DataArray(MOMENTS.to_numpy())),
    ):
        assert run(scan_times=given) == [0, 2, 4, 6, 8]


def test_a_column_of_days_is_not_taken_for_midnights():
    with pytest.raises(InputError, match="without a time of day"):
        run(scan_times=pd.DataFrame({"date": MOMENTS.dt.normalize(), "clock": MOMENTS.dt.time}))


def test_one_time_from_any_library():
    count = xr.DataArray(1.0, attrs={"units": "days since 2024-06-17"})
    for start in (Times(dates([37])[0], "TAI"), xr.DataArray(MOMENTS)[0], count, MOMENTS[0], xr.DataArray(START)):
        assert run(start, 1) == [0]
    assert run("2024-06-18", end=Times(START) + 0.1) == [0]
    with pytest.raises(InputError, match="start: expected one time, not 5"):
        run(Times(MOMENTS), 1)


def test_a_clock_from_memory():
    offsets = pd.Series([0.0, 0.25, 0.5, 0.75, 1.0], MOMENTS)
    in_ms = xr.DataArray(offsets.to_numpy() * 1e3, {"time": MOMENTS.to_numpy()}, attrs={"units": "ms"})
    single = np.timedelta64(500, "ms"), datetime.timedelta(seconds=0.5), in_ms[2], np.array(0.5)
    for clock in (offsets, offsets.to_frame("offset"), pd.to_timedelta(offsets, "s"), in_ms, *single):
        assert locate(F17, [4], clock_offset=clock)["time_tai"].tolist() == [T0 + 4.5]
    with pytest.warns(GeolocationWarning, match="row 2: left out 1 row.* fill value"):
        assert locate(F17, [4], clock_offset=offsets.replace(0.5, -9999.9))["time_tai"].tolist() == [T0 + 4.5]


def test_settings_under_the_header(tmp_path):
    text = "time,roll,pitch,yaw\n# units = arcsec\n" + "".join(f"{date},1800,0,0\n" for date in dates([0, 1]))
    assert gpugeo.read_attitude(write(tmp_path, text)).angles[:, 0].tolist() == [0.5, 0.5]


def test_the_keywords_of_space_track(tmp_path):
    extra = "USER_DEFINED_SEMIMAJOR_AXIS = 7000\nUSER_DEFINED_DECAY_DATE =\nUSER_DEFINED_RCS_SIZE = LARGE\n"
    plain = omm_texts(omm_fields())["kvn"]
    assert gpugeo.read_orbit(write(tmp_path, plain + extra)).sets == gpugeo.read_orbit(write(tmp_path, plain)).sets
