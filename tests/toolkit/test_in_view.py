"""Vectors to what is seen, and intervals in view, against Skyfield's passes and PROJ's local axes."""

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose
from skyfield.api import EarthSatellite, wgs84

import gpugeo
from gpugeo import InputError, toolkit
from tests.support import START

T0 = toolkit.Times(START)
WIDE = toolkit.FieldOfView([[5, 5, 1], [5, -5, 1], [-5, -5, 1], [-5, 5, 1]])


def test_a_wide_field_sees_a_place_from_its_rise_to_its_set(f17, in_skyfield):
    found = toolkit.intervals(lambda times: WIDE.sees_point(f17, times, 60.0, 20.0), T0, T0 + 30000, step=20.0)
    start, end = in_skyfield(T0), in_skyfield(T0 + 30000)
    satellite = EarthSatellite(*gpugeo.EXAMPLE_ORBIT.read_text().splitlines(), ts=start.ts)
    times, events = satellite.find_events(wgs84.latlon(60.0, 20.0), start, end)
    assert len(found) >= 3
    assert_allclose((found - T0).ravel(), (times[events != 1] - start) * 86400, atol=0.5)


@pytest.mark.parametrize("end", [0.0, 7.3, 10.0, 200_000.5])
def test_intervals_are_cut_at_the_window(end):
    found = toolkit.intervals(lambda times: (times - T0 + 1) % 5 < 2.5, T0, T0 + end) - T0
    starts = np.arange(-1, end, 5)
    assert_allclose(found, np.clip(np.transpose([starts, starts + 2.5]), 0, end), atol=1.1e-4, rtol=0)
    assert toolkit.intervals(lambda times: times < T0, T0, T0 + 3).shape == (0, 2)
    with pytest.raises(InputError, match="one boolean for each"):
        toolkit.intervals(lambda times: True, T0, T0 + end)


def test_the_vector_in_the_spacecrafts_axes_leads_to_what_is_seen(f17):
    attitude = (3.0, -4.0, 50.0)
    seen, vector = WIDE.sees_point(f17, T0, [-5.0, 3.0], 91.0, attitude=attitude, vector=True)
    landed = toolkit.look_point(f17, T0, vector, attitude)
    assert seen.all()
    assert_allclose([landed["latitude"], landed["longitude"]], [[-5, 3], [91, 91]], atol=1e-6)
    moon = toolkit.body_from_spacecraft("moon", f17, T0, attitude)
    assert_allclose(WIDE.sees_body(f17, T0, "moon", attitude, vector=True)[1], moon / np.linalg.norm(moon), atol=1e-12)
    star = toolkit.transform_direction("GCRF", "spacecraft", T0, toolkit.star_direction(10, 20, T0), f17, attitude)
    assert_allclose(WIDE.sees_star(f17, T0, 10, 20, attitude, vector=True)[1], star, atol=1e-12)


def test_the_look_vector_gives_the_view_angles(f17, backend):
    ground = toolkit.look_point(f17, T0, [[1, 0, 1], [0, -1, 2], [1, 0, 0]], look_vector=True, backend=backend)
    angles = toolkit.zenith_azimuth(-ground["look_vector"], None, ground["latitude"], ground["longitude"])
    assert_allclose(angles, [ground["sensor_zenith"], ground["sensor_azimuth"]], atol=1e-8)
    assert_allclose(np.linalg.norm(ground["look_vector"], axis=-1), [1, 1, np.nan])


def test_any_vector_against_projs_local_axes():
    vectors = np.random.default_rng(5).normal(size=(20, 3)) * 1e6
    local = pyproj.Transformer.from_pipeline("+proj=topocentric +ellps=WGS84 +lat_0=-33 +lon_0=151")
    east, north, up = local.transform(*(toolkit.from_geodetic(-33, 151) + vectors).T)
    want = np.degrees([np.arctan2(np.hypot(east, north), up), np.arctan2(east, north)]) % 360
    assert_allclose(toolkit.zenith_azimuth(vectors, START, -33, 151), want, atol=1e-8)
