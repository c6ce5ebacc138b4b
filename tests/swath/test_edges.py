"""Poles, the antimeridian, nadir, the limb, and scans without data. Any warning fails a test."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gpugeo
from gpugeo import GeoError
from gpugeo.swath.fields import DEFAULT_FIELDS
from tests.support import START, conical, cross_track, write_attitude


def flyby(tmp_path, position, velocity):
    """An Earth-fixed straight line through `position` (km) at `START`, for 20 s either way."""
    header = "CCSDS_OEM_VERS = 2.0\nMETA_START\nCENTER_NAME = EARTH\nREF_FRAME = ITRF\nTIME_SYSTEM = UTC\nMETA_STOP\n"
    states = {
        np.datetime64(START[:-1]) + np.timedelta64(t, "s"): [*(position + t * np.array(velocity)), *velocity]
        for t in (-20, 0, 20)
    }
    lines = (f"{time} {' '.join(map(str, state))}\n" for time, state in states.items())
    (tmp_path / "orbit.oem").write_text(header + "".join(lines))
    return tmp_path / "orbit.oem"


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(
    ("position", "velocity", "latitude", "height"),
    [
        ((0, 0, 7000), (7, 0, 0), 90, 643247.686),
        ((0, 0, -7000), (0, 7, 0), -90, 643247.686),
        ((-7000, 0, 0), (0, 0, 7), 0, 621863),
    ],
)
def test_straight_down_at_the_poles_and_the_antimeridian(
    tmp_path, backend, dtype, position, velocity, latitude, height
):
    orbit, instrument = flyby(tmp_path, position, velocity), cross_track(sample_time=0.0)
    swath = gpugeo.geolocate(instrument, orbit, START, 1, aberration=False, backend=backend, dtype=dtype)["S1"]
    assert all(np.isfinite(swath[name]).all() for name in DEFAULT_FIELDS)
    nadir = {name: float(swath[name][0, 55]) for name in DEFAULT_FIELDS}
    assert nadir["latitude"] == pytest.approx(latitude, abs=1e-8)
    assert nadir["slant_range"] == pytest.approx(height, abs=0.07)
    assert (nadir["sensor_zenith"], nadir["sensor_azimuth"]) == (pytest.approx(0, abs=1e-7), 0)
    assert nadir["sun_glint"] == pytest.approx(nadir["solar_zenith"], abs=1e-4)
    assert ((swath["longitude"] >= -180) & (swath["longitude"] < 180)).all()
    if latitude:  # three days before the solstice
        assert nadir["solar_zenith"] == pytest.approx(90 - np.sign(latitude) * 23.41, abs=0.01)
    else:
        assert abs(nadir["longitude"]) == pytest.approx(180, abs=1e-8)
    assert not swath["geo_error"].any()


def test_beyond_the_limb_is_nan_and_flagged(tmp_path, backend):
    limb = np.degrees(np.arcsin(6378.137 / 7000))
    instrument = cross_track(pixels=360, start=limb - 100 - 1e-5, sample_time=0.0)
    orbit = flyby(tmp_path, (7000, 0, 0), (0, -7000 * 7.292115146706979e-5, 7))
    swath = gpugeo.geolocate(instrument, orbit, START, 1, aberration=False, backend=backend)["S1"]
    angle = (limb - 100 - 1e-5 + np.arange(360) + 180) % 360 - 180
    for name in DEFAULT_FIELDS:
        assert_array_equal(np.isfinite(swath[name][0]), np.abs(angle) < limb)
    assert 89.9 < swath["sensor_zenith"][0, 100] < 90
    assert swath["geo_error"].tolist() == [GeoError.RAY_MISSES_EARTH]


def test_an_instrument_that_looks_up_sees_nothing(f17, backend):
    with pytest.warns(gpugeo.GeolocationWarning, match="all rays miss"):
        swaths = gpugeo.geolocate(conical(), f17, START, 3, attitude=(180, 0, 0), backend=backend)
    assert all(np.isnan(swaths["S1"][name]).all() for name in DEFAULT_FIELDS)
    assert swaths.flagged == {"ray_misses_earth": 3}


def test_pixels_past_the_end_of_the_orbit(tmp_path, backend):
    orbit = flyby(tmp_path, (7000, 0, 0), (0, 0, 7))
    swath = gpugeo.geolocate(conical(scan_period=9.9, sample_time=0.004), orbit, START, 4, backend=backend)["S1"]
    assert np.isfinite(swath["latitude"]).sum(axis=1).tolist() == [180, 180, 51, 0]
    missing = GeoError.NO_EPHEMERIS | GeoError.NO_EPHEMERIS_AT_MID_SCAN
    assert swath["geo_error"].tolist() == [0, 0, missing, missing]


def test_pixels_outside_the_attitude_table(f17, tmp_path, backend):
    attitude = write_attitude(tmp_path / "a.csv", [2.0, 4.5])
    swath = gpugeo.geolocate(
        conical(scan_period=2.0, sample_time=0.004), f17, START, 3, attitude=attitude, backend=backend
    )["S1"]
    assert np.isfinite(swath["latitude"]).sum(axis=1).tolist() == [0, 180, 126]
    assert swath["geo_error"].tolist() == [
        GeoError.NO_ATTITUDE | GeoError.NO_ATTITUDE_AT_MID_SCAN,
        0,
        GeoError.NO_ATTITUDE,
    ]


def test_the_end_is_exclusive(f17):
    instrument = conical(scan_period=0.1)
    swath = gpugeo.geolocate(instrument, f17, START, end="2024-06-18T00:00:00.7Z", backend="numpy")["S1"]
    assert_allclose(swath["time_tai"] - swath["time_tai"][0], np.arange(7) / 10, atol=2e-7)


def test_built_in_scanners_look_forward_and_turn_opposite_ways(f17):
    for name, swath_name, turn in (("ssmi", "S2", 1), ("ssmis", "S3", -1)):
        swath = gpugeo.geolocate(name, f17, START, 2, backend="numpy")[swath_name]
        latitude = swath["navigation"]["latitude"]
        assert latitude[1] < latitude[0]  # southbound, so forward is south and the right is west
        assert (swath["latitude"][0] < latitude[0]).all()
        assert np.sign(swath["longitude"][0, 0] - swath["longitude"][0, -1]) == turn
