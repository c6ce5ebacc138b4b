"""Every public function that takes arrays takes those of any library and device, and answers in kind.

The fits, `find`, `with_spin` and `with_rays` are tested in the same way beside their own modules.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gpugeo
from gpugeo import EXAMPLE_ORBIT, toolkit
from gpugeo.backends.host import to_host
from gpugeo.geometry.kepler import eccentric_anomaly
from gpugeo.toolkit import Times, b3, radar
from tests.formats.makers import states
from tests.support import START, conical

ANGLES, SECONDS = [10.0, 45.0, 80.0], [0.0, 60.0, 120.0]
POSITIONS = [[7e6, 0.0, 1e5], [-3e6, 4e6, 5e6], [1e3, 2e3, -6.4e6]]
RAYS = [[0.0, 0.0, 1.0], [0.6, 0.0, 0.8], [0.0, 1.0, 0.0]]
SQUARE = [[1.0, 1, 1], [1, -1, 1], [-1, -1, 1], [-1, 1, 1]]
FIELD, F17, GPS = toolkit.FieldOfView(SQUARE), gpugeo.read_orbit(EXAMPLE_ORBIT), float(Times(START).seconds("GPS"))


def times(a):
    return Times(START) + a(SECONDS)


def ka(a):
    return radar.Radar(e2=radar.euler_matrix("321", a([0.1, 0.2, 0.3])))


CALLS = {
    "view_angles": lambda a: gpugeo.view_angles(a(ANGLES), a(5.0), START, (0, a(ANGLES), 3.6e7), dtype="float64"),
    "Times.from_seconds": lambda a: Times.from_seconds(a(SECONDS) + GPS, "GPS").seconds("TAI93"),
    "Times.from_julian_date": lambda a: Times.from_julian_date(2460000.5, a(ANGLES)).julian_date("TT"),
    "Times": lambda a: (times(a).clock(), (times(a) - a(1.0))[1:] - Times(START), Times(START) < times(a)),
    "encode_cuc": lambda a: toolkit.encode_cuc(times(a)),
    "encode_cds": lambda a: toolkit.encode_cds(times(a)),
    "decode_cuc": lambda a: toolkit.decode_cuc(toolkit.encode_cuc(times(a))).seconds("GPS"),
    "decode_cds": lambda a: toolkit.decode_cds(toolkit.encode_cds(times(a))).seconds("GPS"),
    "to_geodetic": lambda a: toolkit.to_geodetic(a(POSITIONS)),
    "from_geodetic": lambda a: toolkit.from_geodetic(a(ANGLES), ANGLES, 100.0),
    "to_east_north_up": lambda a: toolkit.to_east_north_up(a(RAYS), ANGLES, 5.0),
    "from_east_north_up": lambda a: toolkit.from_east_north_up(RAYS, a(ANGLES), 5.0),
    "transform_position": lambda a: toolkit.transform_position("ITRF", "spacecraft", START, a(POSITIONS), F17),
    "transform_direction": lambda a: toolkit.transform_direction("nadir", "TOD", START, a(RAYS), F17),
    "transform_state": lambda a: toolkit.transform_state("ITRF", "GCRF", START, POSITIONS, a(RAYS)),
    "spacecraft_state": lambda a: toolkit.spacecraft_state(F17, times(a)),
    "subsatellite_point": lambda a: toolkit.subsatellite_point(F17, times(a)),
    "ephemeris_attitude": lambda a: toolkit.ephemeris_attitude(F17, times(a), a(ANGLES)),
    "euler_to_quaternion": lambda a: toolkit.euler_to_quaternion("313", a(ANGLES)),
    "quaternion_to_euler": lambda a: toolkit.quaternion_to_euler("213", a([*ANGLES, 3.0])),
    "body_position": lambda a: toolkit.body_position("mars", times(a), frame="TOD"),
    "body_from_spacecraft": lambda a: toolkit.body_from_spacecraft("moon", F17, times(a)),
    "star_direction": lambda a: toolkit.star_direction(a(ANGLES), ANGLES, START),
    "right_ascension_declination": lambda a: toolkit.right_ascension_declination(a(POSITIONS)),
    "zenith_azimuth": lambda a: [toolkit.zenith_azimuth(each, START, a(ANGLES), 7) for each in ("sun", F17, a(RAYS))],
    "refract": lambda a: toolkit.refract(a(ANGLES)),
    "day_night": lambda a: toolkit.day_night(START, a(ANGLES), ANGLES),
    "solar_time": lambda a: [toolkit.solar_time(times(a), ANGLES, kind) for kind in ("mean", "apparent")],
    "sidereal_time": lambda a: toolkit.sidereal_time(START, a(ANGLES)),
    "look_point": lambda a: toolkit.look_point(F17, times(a), a(RAYS), height=a(9.0), look_vector=True),
    "FieldOfView": lambda a: (
        toolkit.FieldOfView(a(SQUARE)).contains(RAYS),
        FIELD.sees_point(F17, START, a([0.0, 30.0]), 93.0, vector=True),
        FIELD.sees_star(F17, START, a(ANGLES), 5.0),
        FIELD.sees_body(F17, times(a), "sun", (105, 0, -30)),
    ),
    "intervals": lambda a: toolkit.intervals(lambda at: at - Times(START) > 3.5, times(a)[0], times(a)[1]).clock(),
    "b3": lambda a: (coded := b3.encode({"latitude": a([ANGLES, ANGLES])}), b3.decode(coded)),
    "radar": lambda a: (
        radar.euler_angles("213", ka(a).adjusted(roll=a(0.1)).alignment),
        radar.beam_offsets(radar.Radar(), ka(a).after_phase_shift(0.2, matched_to=radar.Radar()).after_delay(a(0.01))),
        radar.pitch_of_delay(a(SECONDS)),
        ka(a).alignment_angles(),
    ),
    "Kepler's equation": lambda a: (
        eccentric_anomaly(a(ANGLES), 0.7),
        toolkit.kepler_orbit(START, a(7e6), 0.01, a(98.0)).inertial_state(a(SECONDS)),
    ),
}
#: Tools whose result is an object on the host.
SOURCES = {
    "orbit_from_states": lambda a: dict(
        orbit=gpugeo.orbit_from_states(a(SECONDS) + GPS, a(states(SECONDS)[:, :3]), frame="GCRF", time_units="GPS")
    ),
    "attitude_from_angles": lambda a: dict(attitude=gpugeo.attitude_from_angles(times(a), a([1, 2, 0]), 0, a(3.0))),
    "attitude_from_quaternions": lambda a: dict(
        attitude=gpugeo.attitude_from_quaternions(times(a), a([0.1, 0, 0, 1]), frame="nadir", scalar_first=False)
    ),
    "align": lambda a: dict(instrument=radar.align(conical(), ka(a))),
    "geolocate": lambda a: dict(
        scan_times=a(SECONDS) + GPS, time_units="GPS", height=a([[5.0]] * 3), attitude=a([1, 2, 30])
    ),
}


def leaves(result):
    if isinstance(result, dict | list | tuple):
        return [leaf for each in (result.values() if isinstance(result, dict) else result) for leaf in leaves(each)]
    return [] if type(result) is int else [result]


@pytest.mark.parametrize("name", CALLS)
def test_results_are_in_the_callers_library_and_device(xp, name):
    got, want = (leaves(CALLS[name](convert)) for convert in (xp.asarray, np.asarray))
    assert len(got) == len(want) > 0
    for array, expected in zip(got, want, strict=True):
        assert xp.library is np or type(array) is type(xp.asarray(0.0))
        assert_allclose(xp.to_numpy(array).astype(float), to_host(expected), rtol=1e-9, atol=1e-7)


@pytest.mark.parametrize("name", SOURCES)
def test_sources_are_made_from_any_library(xp, name):
    options = dict(instrument=conical(), orbit=F17, scan_times=Times(START) + np.array([20.0, 50.0]), backend="numpy")
    got, want = (gpugeo.geolocate(**options | SOURCES[name](a))["S1"]["latitude"] for a in (xp.asarray, np.asarray))
    assert np.isfinite(want).all()
    assert_allclose(got, want, atol=1e-5)


def test_no_tool_is_left_out():
    without_arrays = {"DAYLIGHT_CLASSES", "Ellipsoid", "read_earth_orientation", "simulated_orbit"}
    assert set(toolkit.__all__) - set(CALLS) - without_arrays == {"kepler_orbit", "with_rays", "with_spin"}
