"""Knowing the satellite from its orbit."""

import json
import tomllib
from dataclasses import replace
from pathlib import Path

import h5py
import pyorbital
import pytest

import gpugeo
from gpugeo import GeolocationWarning
from gpugeo.instruments.platforms import platform_of
from gpugeo.instruments.reader import built_in_names
from gpugeo.instruments.satellites import SATELLITES, catalogued
from gpugeo.job.example import EXAMPLE_ORBIT
from tests.support import START, metres_apart

SATS = Path(__file__).parents[1] / "data" / "faults" / "platform" / "sats.tle"
EXACT = dict(backend="numpy", dtype="float64", aberration=False)


def first_scan(instrument, orbit=SATS, **options):
    return next(iter(gpugeo.geolocate(instrument, orbit, "2024-06-18T00:00:00", 1, **EXACT | options).values()))


@pytest.fixture
def unnamed(tmp_path):
    """An orbit that does not say whose it is."""
    angles = "inclination = 98.7\nascending_node = 0\nargument_of_perigee = 0\nmean_anomaly = 0\n"
    (tmp_path / "orbit.toml").write_text(f"epoch = {START}\nsemimajor_axis = 7.2e6\neccentricity = 0\n{angles}")
    return tmp_path / "orbit.toml"


def test_metop_is_steered_since_its_orbit_names_it(cli, tmp_path):
    outcome = cli(
        *("run", "--instrument", "avhrr", "--orbit", SATS, "--satellite", "metop-b", "--start", "2024-06-18T00:00:00"),
        *("--scans", 1, "--no-aberration", "--backend", "numpy", "-o", tmp_path / "out.h5"),
    )
    assert outcome.status == 0 and "warning" not in outcome.err.lower()
    assert "The platform is Metop-B, which the orbit names, with yaw steering." in outcome.out + outcome.err
    with h5py.File(tmp_path / "out.h5") as file:
        assert (file["S1/latitude"][0, 0], file["S1/longitude"][0, 0]) == pytest.approx((2.6957, -74.0943), abs=1e-4)
        assert json.loads(file.attrs["instrument_model"])["platform"] == "Metop-B"


def test_f08_looks_aft_unless_the_platform_is_declined():
    found, named, declined = (first_scan("ssmi", satellite=18123, platform=each) for each in (None, "F08", "None"))
    assert metres_apart(found, named).max() == 0 and metres_apart(found, declined).min() > 1.5e6


@pytest.mark.parametrize(
    ("instrument", "number", "names", "platform"),
    [
        ("ssmi", None, ("DMSP 5D-2 F8",), "F08"),
        ("ssmis", None, ("DMSP 5D-3 F17 (USA 191)",), "F17"),
        ("ssmi", 28307, ("DMSP 5D-2 F11 DEB",), None),
        ("hirs", None, ("2012-049A",), "Metop-B"),
        ("avhrr", None, ("NOAA 19 [+]",), "NOAA-19"),
        ("avhrr", None, ("METOP",), "Metop"),
        ("avhrr", 99999, ("METOP-C",), "Metop-C"),
        ("avhrr", 33591, ("METOP-C",), "NOAA-19"),
        ("avhrr", 29522, ("METOP-C",), None),
        ("atms", None, ("NOAA 20 (JPSS-1)",), "NOAA-20"),
        ("gmi", 39574, (), "GPM"),
        ("ssmi", None, (), None),
    ],
)
def test_numbers_and_names(instrument, number, names, platform):
    assert platform_of(gpugeo.read_instrument(instrument), (number, names)) == platform


def test_the_catalogue_agrees_with_pyorbitals():
    lines = (Path(pyorbital.__file__).parent / "etc" / "platforms.txt").read_text().splitlines()
    theirs = [line.rsplit(maxsplit=1) for line in lines if line.strip() and not line.startswith("#")]
    shared = {int(number): catalogued([name]).number for name, number in theirs if catalogued([name])}
    assert len(shared) >= 27 and all(their == our for their, our in shared.items())
    assert len({catalogued([name]).number for each in SATELLITES for name in each.names}) == len(SATELLITES)


def test_every_built_in_platform_has_a_number():
    platforms = (item for name in built_in_names() for item in gpugeo.read_instrument(name).platforms.items())
    assert {name for name, platform in platforms if platform.catalogue_number is None} == {"NOAA", "Metop"}


def test_a_users_platform_is_known_by_its_number():
    mine = tomllib.loads(gpugeo.read_instrument("hirs").definition)
    mine["platforms"] = {"mine": {"catalogue_number": 29522, "attitude": {"yaw": 2}}}
    assert first_scan(mine, EXAMPLE_ORBIT)["navigation/geodetic_yaw"][0] == pytest.approx(2)


@pytest.mark.parametrize(
    ("instrument", "satellite", "platform"),
    [("ssmi", 18123, "F13"), ("avhrr-gac", 38771, "NOAA"), ("avhrr-gac", 38771, "Metop-A"), ("gmi", 18123, "GPM")],
)
def test_a_platform_that_contradicts_the_orbit(instrument, satellite, platform):
    with pytest.warns(GeolocationWarning, match=f"the orbit is that of (F08|Metop-B), but the platform is {platform}"):
        first_scan(instrument, satellite=satellite, platform=platform)


@pytest.mark.parametrize(("instrument", "platform"), [("ssmi", "F08"), ("ssmis", "F18"), ("mhs", "Metop-A")])
def test_an_unknown_satellite_where_it_matters(unnamed, instrument, platform):
    with pytest.warns(GeolocationWarning, match=f"does not say which satellite carries {instrument}.*{platform}"):
        first_scan(instrument, unnamed)


@pytest.mark.parametrize(
    ("instrument", "options"),
    [("ssmi", dict(platform="none")), ("ssmi", dict(platform="F08")), ("gmi", {}), ("mhs", dict(yaw_steering=True))],
)
def test_no_warning_where_it_is_settled(unnamed, instrument, options):
    assert not first_scan(instrument, unnamed, **options)["geo_error"].any()


def test_the_orbits_platform_leaves_a_programs_own_swaths_alone():
    ssmi = gpugeo.read_instrument("ssmi")
    mine = replace(ssmi, swaths={"S2": replace(ssmi.swaths["S2"], beam_width=1.0)})
    found, declined = (first_scan(mine, satellite=18123, attitude=(0, 0, 0), platform=each) for each in (None, "none"))
    assert metres_apart(found, declined).max() == 0


def test_a_series_agrees_with_its_satellites():
    series, own = (first_scan("avhrr-gac", satellite=38771, platform=each) for each in ("Metop", None))
    assert metres_apart(series, own).max() == 0


def test_steering_is_not_added_to_a_table_in_silence(tmp_path):
    (tmp_path / "yaw.csv").write_text("time,roll,pitch,yaw\n2024-06-17T23:59:59,0,0,3.9\n2024-06-18T00:00:09,0,0,3.9\n")
    with pytest.warns(GeolocationWarning, match="--no-yaw-steering"):
        first_scan("hirs", satellite=38771, attitude=tmp_path / "yaw.csv")
    once = first_scan("hirs", satellite=38771, attitude=tmp_path / "yaw.csv", yaw_steering=False)
    assert once["navigation/geodetic_yaw"][0] == pytest.approx(3.9)


def test_notes_tell_of_built_ins_that_are_unchecked_or_coarse(tmp_path):
    ssmis = gpugeo.read_instrument("ssmis")
    assert ssmis.on("F16").notes() == ["The platform is F16."] and gpugeo.read_instrument("gmi").notes() == []
    assert ssmis.on("F18").notes()[1] == "The model of ssmis on F18 is not checked against real data."
    assert "12.4 km rms" in gpugeo.read_instrument("avhrr-gac").notes()[0]
    (tmp_path / "mine.toml").write_text(gpugeo.read_instrument("virs").definition)
    assert gpugeo.read_instrument(tmp_path / "mine.toml").notes() == []


@pytest.mark.parametrize(("instrument", "satellite"), [("ssmi", 18123), ("avhrr-gac", 38771)])
def test_the_result_states_the_platform(instrument, satellite):
    result = gpugeo.geolocate(instrument, SATS, "2024-06-18T00:00:00", 1, satellite=satellite, **EXACT)
    assert result.attrs["platform"] == catalogued([satellite]).names[0]
