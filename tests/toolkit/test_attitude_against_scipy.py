"""Angles, rates and quaternions against SciPy's rotations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import gpugeo
from gpugeo import InputError, toolkit
from gpugeo.geometry.rotation import EULER_SEQUENCES
from tests.support import START, conical, metres_apart

TIMES = toolkit.Times(START) + np.array([100.0, 900.0, 2500.0])


def intrinsic(sequence):
    return sequence.translate(str.maketrans("123", "XYZ"))


@pytest.mark.parametrize("sequence", EULER_SEQUENCES)
def test_the_twelve_sequences(sequence):
    turns = Rotation.random(20, np.random.default_rng(int(sequence)))
    angles = turns.as_euler(intrinsic(sequence), degrees=True)
    assert_allclose(toolkit.euler_to_quaternion(sequence, angles), turns.as_quat(canonical=True), atol=1e-12)
    assert_allclose(toolkit.quaternion_to_euler(sequence, -3 * turns.as_quat()), angles, atol=1e-9)
    first = toolkit.euler_to_quaternion(sequence, angles, scalar_first=True)
    assert_allclose(first, turns.as_quat(canonical=True, scalar_first=True), atol=1e-12)
    assert_allclose(toolkit.quaternion_to_euler(sequence, first, scalar_first=True), angles, atol=1e-9)


def test_three_numbers_are_no_quaternion():
    with pytest.raises(InputError, match="four numbers"):
        toolkit.quaternion_to_euler("321", [1, 2, 3])


@pytest.mark.parametrize("frame", ["GCRF", "ITRF"])
@pytest.mark.parametrize("sequence", ["321", "312", "313"])
def test_ephemeris_and_attitude(f17, frame, sequence):
    seconds = np.array([0.0, 3000.0])
    attitude = gpugeo.attitude_from_angles(toolkit.Times(START) + seconds, [5, 35], [20, 14], [30, 120])

    def at(offset):
        return toolkit.ephemeris_attitude(f17, TIMES + offset, attitude, frame=frame, sequence=sequence)

    now, before, after = at(0.0), at(-0.25), at(0.25)
    assert_allclose([now["position"], now["velocity"]], toolkit.spacecraft_state(f17, TIMES, frame), atol=1e-6)
    given = np.array([30, 20, 5]) + np.outer(TIMES - toolkit.Times(START), [90, -6, 30]) / 3000
    angles = Rotation.from_euler("ZYX", given, degrees=True).as_euler(intrinsic(sequence), degrees=True)
    assert_allclose(now["angles"], angles, atol=1e-7)
    assert_allclose(now["rates"], (after["angles"] - before["angles"]) / 0.5, atol=1e-6)
    turn = Rotation.from_quat(before["quaternion"]).inv() * Rotation.from_quat(after["quaternion"])
    assert_allclose(now["angular_velocity"], turn.as_rotvec(degrees=True) / 0.5, atol=1e-6)
    ray = toolkit.transform_direction("spacecraft", frame, TIMES, [1, 2, 3], f17, attitude, aberration=False)
    assert_allclose(Rotation.from_quat(now["quaternion"]).apply([1, 2, 3]), ray, atol=1e-12)


@pytest.mark.parametrize(("name", "start"), [("EOS-AM", "1998-06-30T11:04"), ("EOS-PM", "2000-12-01T11:04")])
def test_eos_points_to_the_earths_centre(name, start):
    orbit = toolkit.simulated_orbit(name)
    state = toolkit.ephemeris_attitude(orbit, start)
    down = Rotation.from_quat(state["quaternion"]).apply([0, 0, 1])
    assert_allclose(down, -state["position"] / np.linalg.norm(state["position"]), atol=1e-12)
    scanner = conical(pixels=1, cone=1e-9)
    own, geodetic = (gpugeo.geolocate(scanner, orbit, start, 1, nadir=nadir)["S1"] for nadir in (None, "geodetic"))
    assert metres_apart(own, toolkit.look_point(orbit, start, [0, 0, 1])) < 1.0
    assert 2000 < metres_apart(own, geodetic) < 2300
