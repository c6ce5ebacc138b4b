import gzip
import json

import numpy as np
import pytest

import gpugeo
from gpugeo import GeoError, GeoWarning, InputError
from tests.formats.makers import (
    F17,
    SNAPSHOT,
    T0,
    TLE,
    dates,
    element_set,
    locate,
    omm_fields,
    omm_texts,
    position_errors,
    with_checksum,
    write,
)
from tests.support import START, conical

DAY = 86400.0
CATALOGUE = f"0 NOAA 19\n{element_set('33591')}NOAA 1 (ITOS-A)  \n{element_set('04793')}{element_set('T0001')}"


@pytest.mark.parametrize(
    ("wanted", "number"),
    [
        (33591, "33591"),
        ("noaa-19", "33591"),
        ("NOAA 1", "04793"),
        (4793.0, "04793"),
        ("t0001", "T0001"),
        (270001, "T0001"),
    ],
)
def test_choosing_a_satellite(tmp_path, wanted, number):
    assert gpugeo.read_orbit(write(tmp_path, CATALOGUE), wanted).sets[0][0][2:7] == number


@pytest.mark.parametrize(
    ("wanted", "cause"), [(None, "holds 3 satellites"), ("NOAA", "several"), (19, "no satellite '19'")]
)
def test_no_satellite_is_guessed(tmp_path, wanted, cause):
    with pytest.raises(InputError, match=cause):
        gpugeo.read_orbit(write(tmp_path, CATALOGUE), wanted)


def test_an_archive_is_sorted_and_the_later_of_two_entries_wins(tmp_path):
    sets = [("24171.00000000", " 10.0000"), ("99365.50000000", " 20.0000"), ("24171.00000000", " 30.0000")]
    text = "".join(element_set(epoch=epoch, anomaly=anomaly) for epoch, anomaly in sets)
    orbit = gpugeo.read_orbit(write(tmp_path, gzip.compress(text.encode())))
    assert [two[43:51] for _, two in orbit.sets] == [" 20.0000", " 30.0000"]
    assert orbit.epochs.tolist() == [32 - DAY / 2, T0 + DAY]


def test_nothing_is_interpolated_across_a_change_of_set(tmp_path):
    early, late = element_set(epoch="24170.00000000"), element_set(epoch="24170.50000000", anomaly="100.0000")
    seconds = DAY / 4 + np.array([-30, -0.001, 0.001, 30])
    both, first, second = (locate(write(tmp_path, text), seconds)["latitude"] for text in (late + early, early, late))
    np.testing.assert_allclose(both, np.vstack([first[:2], second[2:]]), atol=1e-7)


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize("time_offset", [0.0, -0.6])
@pytest.mark.parametrize("lead", [0.1, 0.6, 1.8])
def test_a_scan_keeps_the_set_that_is_nearest_to_its_start(tmp_path, listed, time_offset, lead):
    early, late = element_set(epoch="24170.00000000"), element_set(epoch="24170.50000000", anomaly="100.0000")
    scanner = conical(pixels=9, step=10.0, sample_time=0.1, time_offset=time_offset)
    starts = dates(DAY / 4 - lead + scanner.scan_period * np.arange(-1, 3))
    span = {"scan_times": starts} if listed else {"start": starts[0], "scans": 4}
    both, first, second = (
        gpugeo.geolocate(scanner, write(tmp_path, text), **span, backend="numpy", dtype="float64")["S1"]["latitude"]
        for text in (late + early, early, late)
    )
    np.testing.assert_allclose(both, np.vstack([first[:2], second[2:]]), rtol=0, atol=1e-7)


def test_age():
    seconds = F17.epochs[0] - T0 + np.array([-7.01, -3.01, 2.99, 3.01, 6.99, 7.01]) * DAY
    swath = locate(F17, seconds)
    assert np.isnan(swath["latitude"][:, 0]).tolist() == [True, False, False, False, False, True]
    assert (swath["geo_error"] & GeoError.ELEMENTS_TOO_OLD != 0).tolist() == [True, False, False, False, False, True]
    assert (swath["geo_warning"][1:5] == GeoWarning.OLD_ELEMENTS).tolist() == [True, False, True, True]
    assert not locate(F17, seconds, max_tle_age=np.inf)["geo_error"].any()
    with pytest.raises(InputError, match=r"7\.0 days away, and the limit is 1 "):
        locate(F17, seconds, max_tle_age=1)
    with pytest.raises(InputError, match="positive"):
        locate(F17, seconds, max_tle_age=np.nan)


def test_an_sgp4_error_is_flagged_and_named(tmp_path):
    one, two = element_set(epoch="24170.00000000", drag=" 90000-0").splitlines()
    path = write(tmp_path, f"{one}\n{with_checksum(two[:52] + '16.20000000' + two[63:])}\n")
    assert (locate(path, [0, DAY])["geo_error"] & GeoError.PROPAGATION_FAILED != 0).tolist() == [False, True]
    with pytest.raises(InputError, match="fails in SGP4"):
        locate(path, [DAY])


ONE, TWO = TLE.splitlines()


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([ONE, with_checksum(TWO[:26] + "O" + TWO[27:])], "line 4: .* no eccentricity"),
        ([" ".join(ONE.split()), TWO], "line 3: has 6. characters"),
        ([ONE, TWO[:20]], "line 3: .* missing or cut short"),
        ([TWO], "line 3: line 2 of an element set"),
        ([ONE, element_set("12345").splitlines()[1]], "line 4: is of satellite '12345'"),
        ([with_checksum(ONE[:62] + "4" + ONE[63:]), TWO], "SGP4-XP"),
        (element_set(epoch="24400.00000000").splitlines(), "day 400"),
    ],
)
def test_damage_is_named_with_its_line(tmp_path, lines, cause):
    with pytest.raises(InputError, match=cause):
        gpugeo.read_orbit(write(tmp_path, TLE + "\n".join(lines)))


@pytest.mark.parametrize("form", ["kvn", "xml", "json", "csv"])
def test_omm(tmp_path, form):
    orbit = gpugeo.read_orbit(write(tmp_path, omm_texts(omm_fields())[form]), "f17")
    assert position_errors(orbit, np.linspace(-1e5, 1e5, 9)).max() < 0.01
    described = json.loads(gpugeo.geolocate(SNAPSHOT, orbit, START, 1, backend="numpy").attrs["orbit"])
    assert described["element_sets"][0]["inclination"] == float(TWO[8:16])
    for key, value in dict(
        MEAN_ELEMENT_THEORY="DSST", REF_FRAME="EME2000", CENTER_NAME="MARS", MEAN_MOTION="0.00103"
    ).items():
        with pytest.raises(InputError, match=f"{key} '{value}'"):
            gpugeo.read_orbit(write(tmp_path, omm_texts(omm_fields() | {key: value})[form]))
    with pytest.raises(InputError, match="BSTAR"):
        gpugeo.read_orbit(write(tmp_path, omm_texts({k: v for k, v in omm_fields().items() if k != "BSTAR"})[form]))
