"""One reading of CF's time units, wherever they are given."""

import cftime
import numpy as np
import pytest
import xarray as xr

import gpugeo
from gpugeo import GeolocationWarning
from gpugeo.astro.counts import any_times_to_tai
from gpugeo.astro.time import to_tai
from gpugeo.formats.hdf5.cf_time import time_decoder
from gpugeo.formats.scan_times import read_scan_times
from gpugeo.text_file import read_text
from tests.formats.makers import LEAPS, T0, write
from tests.support import ROOT

FOLDER = ROOT / "tests/data/faults/time-units"


@pytest.mark.parametrize(
    ("units", "count", "calendar"),
    [
        ("days since 0001-01-01 00:00:00", 739056, "standard"),
        ("days since 1-1-1", 739054.5, "proleptic_gregorian"),
        ("hours since 1900-01-01 00:00:0.0", 1e6, "gregorian"),
        ("d since 1950-1-1", 20000.25, "julian"),
        ("secs since 2000-1-1 6:5:4.5 -06:00", 1e8, "standard"),
        ("msec since 1970-01-01T00:00:00Z", 1.7e12, "standard"),
    ],
)
def test_files_variables_and_arrays_agree_with_cftime(tmp_path, units, count, calendar):
    want = to_tai(cftime.num2date(count, units, calendar).change_calendar("proleptic_gregorian").isoformat(), LEAPS)
    attributes = {"units": units, "calendar": calendar}
    file = read_text(write(tmp_path, f"# calendar = {calendar}\n{count}\n"))
    for got in (
        read_scan_times(file, LEAPS, units),
        time_decoder(attributes, LEAPS, "time")(np.array([count], float)),
        any_times_to_tai(xr.DataArray([count], attrs=attributes), LEAPS, None),
    ):
        assert got - want == pytest.approx([0], abs=1e-6)


def position(name, units):
    options = dict(scan_times=FOLDER / name, time_units=units, aberration=False, backend="numpy")
    swath = gpugeo.geolocate(FOLDER / "nadir.toml", FOLDER / "sat.tle", **options)["S1"]
    return [swath[field][0, 0] for field in ("latitude", "longitude")]


@pytest.mark.parametrize(("name", "units"), [("t.txt", "TAI93"), ("days.txt", "days since 0001-01-01 00:00:00")])
def test_positions_from_sgp4_erfa_and_proj(name, units):
    assert position(name, units) == pytest.approx([-0.1282, -86.7074], abs=1e-4)


@pytest.mark.parametrize("epoch", ["1993-01-01 00:00", "1993-1-1 00:00:00.0 0", "1993-01-01T00:00:00Z", "1993-001 TAI"])
def test_a_count_from_1993_that_is_not_called_tai93_warns(epoch):
    with pytest.warns(GeolocationWarning, match="count from 1993-01-01 is usually TAI93"):
        position("t.txt", f"seconds since {epoch}")
    with pytest.warns(GeolocationWarning, match="file, time: a count from 1993-01-01"):
        time_decoder({"units": f"Seconds since {epoch}"}, LEAPS, "file, time")


def test_so_do_dates_that_xarray_made_of_it_and_the_epoch_of_gps():
    counts = xr.Dataset({"time": ("scan", [992822410.0], {"units": "seconds since 1993-01-01"})})
    with pytest.warns(GeolocationWarning, match="decode_times=False"):
        assert any_times_to_tai(xr.decode_cf(counts).time, LEAPS, None) == T0 + 10
    assert any_times_to_tai(counts.time, LEAPS, "TAI93") == T0
    assert any_times_to_tai(counts.time.assign_attrs(calendar="utc"), LEAPS, None) == T0
    with pytest.warns(GeolocationWarning, match="usually GPS time"):
        any_times_to_tai([1e9], LEAPS, "seconds since 1980-01-06")
