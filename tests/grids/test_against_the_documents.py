"""The approximations of ISCCP's Stage B3 documentation, section 5.2, and of the note on angles for GridSat-B1.

Each test states the largest difference from gpugeo, as in the table of docs/reference/geostationary.md.
"""

import functools

import numpy as np
import pytest

import gpugeo
from tests.grids.support import HEIGHT, NOON, spinner
from tests.support import metres_apart

LATITUDE, LONGITUDE = np.arange(-70, 70.1, 2.5)[:, None], np.arange(-70, 70.1, 2.5)
PHI, LAMBDA = np.radians(LATITUDE), np.radians(LONGITUDE)
#: Times through one cycle of leap years, at changing hours.
TIMES = np.arange("2004-01-01T00", "2008-01-01T00", 245, "M8[h]")[:, None, None]
DAY = (TIMES.astype("M8[D]") - TIMES.astype("M8[Y]")).astype(int)
HOUR = TIMES.astype(int) % 24


@functools.cache
def ours(satellite_latitude=0.0, *, all_times=False):
    satellite, fields = (satellite_latitude, 0.0, HEIGHT), "default,isccp"
    return gpugeo.view_angles(
        LATITUDE, LONGITUDE, TIMES if all_times else NOON, satellite, fields=fields, backend="numpy"
    )


def worst(differences, where=True):
    return np.nanmax(np.abs(np.where(where, differences, 0)))


def about(figure):
    return pytest.approx(figure, rel=0.06)


def true_cosine(latitude1, longitude1, latitude2, longitude2):
    return np.sin(latitude1) * np.sin(latitude2) + np.cos(latitude1) * np.cos(latitude2) * np.cos(
        longitude1 - longitude2
    )


def printed_cosine(latitude1, longitude1, latitude2, longitude2):
    """ISCCP 5.1 and 5.22 to 5.24, and GridSat's beta."""
    return np.cos(latitude1 - latitude2) * np.cos(longitude1 - longitude2)


def isccp_mu(cosine):
    """5.2 and 5.3, for Meteosat."""
    radius, orbit = 6371.0, 6371.0 + 35793.0
    return (orbit * cosine - radius) / np.sqrt(radius**2 + orbit**2 - 2 * radius * orbit * cosine)


def isccp_sun(years=DAY / 365):
    """The latitude and longitude under the Sun, by 5.5 to 5.8."""

    def series(constant, *terms):
        angle = 2 * np.pi * years
        return constant + sum(a * np.cos(k * angle) + b * np.sin(k * angle) for k, (a, b) in enumerate(terms, 1))

    declination = series(0.006918, (-0.399912, 0.070257), (-0.006758, 0.000907), (-0.002697, 0.001480))
    equation_of_time = series(0.000075, (0.001868, -0.032077), (-0.014615, -0.040849))
    return declination, -(equation_of_time + np.radians(15.0 * (HOUR - 12)))


def gridsat_zenith(cosine, squares=1.8084e9):
    """The sum of the squares of 42164 and 6371 is 1.8184e9, and not as printed."""
    return np.degrees(np.arcsin((42164 * np.sqrt((1 - cosine**2) / (squares - 5.3725e8 * cosine))).clip(max=1)))


def test_isccp_mu_is_within_the_claimed_fifth_of_a_percent():
    errors = isccp_mu(printed_cosine(PHI, LAMBDA, 0, 0)) - ours()["cos_sensor_zenith"]
    assert worst(errors / ours()["cos_sensor_zenith"], ours()["sensor_zenith"] < 70) < 0.002
    assert worst(errors) == about(0.00036)


def test_the_printed_cosine_fails_off_the_equator():
    printed, true = (isccp_mu(cosine(PHI, LAMBDA, np.radians(5), 0)) for cosine in (printed_cosine, true_cosine))
    assert worst(np.degrees(np.arccos(printed.clip(max=1))) - ours(5.0)["sensor_zenith"]) == about(3.2)
    assert worst(np.degrees(np.arccos(true.clip(max=1))) - ours(5.0)["sensor_zenith"]) == about(0.027)


def test_isccp_sun():
    """Most of the error comes from counting whole days in years of 365, and goes with the true time of year."""

    def error(sun):
        return worst(np.degrees(np.arccos(true_cosine(PHI, LAMBDA, *sun))) - ours(all_times=True)["solar_zenith"])

    assert error(isccp_sun()) == about(0.67)
    assert error(isccp_sun((TIMES - np.datetime64("1950-01-01")) / np.timedelta64(1, "D") / 365.2422)) == about(0.14)


def test_isccp_relative_azimuth():
    """5.9 to 5.14, and 5.21 to 5.24. Azimuths mean little near the zenith and the nadir, which are left out."""
    want, sun = ours(all_times=True), isccp_sun()
    defined = (want["sensor_zenith"] > 20) & (np.abs(want["solar_zenith"] - 90) < 70)

    def azimuth(latitude, longitude):
        north = np.sin(latitude) - np.sin(PHI) * true_cosine(PHI, LAMBDA, latitude, longitude)
        return np.arctan2(np.cos(latitude) * np.sin(longitude - LAMBDA), north / np.cos(PHI))

    def error(cosine):
        return worst(180 - np.degrees(np.arccos(cosine.clip(-1, 1))) - want["isccp_relative_azimuth"], defined)

    assert error(np.cos(azimuth(0, 0) - azimuth(*sun))) == about(1.9)
    sensor, solar, between = (
        printed_cosine(*pair) for pair in ((PHI, LAMBDA, 0, 0), (PHI, LAMBDA, *sun), (0, 0, *sun))
    )
    assert error((between - sensor * solar) / np.sqrt((1 - sensor**2) * (1 - solar**2) + 1e-30)) == about(171)


def test_isccp_ellipsoid_is_within_the_claimed_20_km():
    """5.19: axes of 6378 and 6357 km."""
    usual, rounded = (
        gpugeo.geolocate(spinner(), "geostationary:0", NOON, 101, ellipsoid=ellipsoid, backend="numpy")["S1"]
        for ellipsoid in ("WGS84", (6378e3, 6357e3))
    )
    assert worst(metres_apart(usual, rounded), usual["sensor_zenith"] < 80) == about(1300)


def test_gridsat_view_angles():
    cosine, zenith = printed_cosine(PHI, LAMBDA, 0, 0), ours()["sensor_zenith"]
    assert worst(gridsat_zenith(cosine) - zenith, zenith < 70) == about(0.52)
    assert worst(gridsat_zenith(cosine) - zenith) == about(4.0)
    assert worst(gridsat_zenith(cosine, 1.8184e9) - zenith, zenith < 70) == about(0.024)
    sine = np.sin(-LAMBDA) / np.sqrt(1 - cosine**2 + 1e-30)
    folded = np.arcsin(np.sin(np.radians(ours()["sensor_azimuth"], dtype=float)))
    assert worst(np.degrees(np.arcsin(sine.clip(-1, 1)) - folded), zenith > 0) == about(0.029)


def test_gridsat_sun():
    declination = np.radians(-23.45 * np.cos(2 * np.pi * (DAY + 1) / 365 + 20 * np.pi / 365))
    cosine = true_cosine(PHI, LAMBDA, declination, np.radians(-15.0 * (HOUR - 12)))
    assert worst(np.degrees(np.arccos(cosine)) - ours(all_times=True)["solar_zenith"]) == about(4.1)
