"""Section 7 of the GPM Geolocation Toolkit ATBD: its worked numbers, and that matched beams land on one spot."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gpugeo
from gpugeo.geometry.rotation import EULER_SEQUENCES
from gpugeo.instruments.varying import with_rays
from gpugeo.toolkit.radar import Radar, align, beam_offsets, euler_angles, euler_matrix, pitch_of_delay
from tests.granules.made import EXACT, low_orbit
from tests.support import START, conical, metres_apart

ORBIT = replace(low_orbit(START[:-1], eccentricity=0.0), mean_anomaly=-2.4)  # at its apex at START


def beam(radar, *, shift=0.0, delay=0.0, yaw=0.0):
    """Where the radar's nadir beam lands, with its scan angle shifted and its pulse delayed."""
    cone, angle = np.radians([94.0, shift])
    ray = radar.e1 @ [np.cos(cone), np.sin(cone) * np.sin(angle), np.sin(cone) * np.cos(angle)]
    instrument = align(with_rays(conical(), "S1", [ray], [delay]), radar)
    return gpugeo.geolocate(instrument, ORBIT, START, 1, attitude=(0, 0, yaw), **EXACT)["S1"]


def mounted(roll, pitch):
    return Radar(e1=euler_matrix("123", (0.01, 0.05, 0.0)), e2=euler_matrix("123", (roll, pitch, 0.0)))


@pytest.mark.parametrize("sequence", EULER_SEQUENCES)
def test_euler_angles_against_scipy(sequence):
    rotation = Rotation.from_rotvec([0.3, -1.1, 0.7])
    want = rotation.as_euler("".join("XYZ"[int(axis) - 1] for axis in sequence), degrees=True)
    np.testing.assert_allclose(euler_angles(sequence, rotation.as_matrix().T), want, atol=1e-11)
    np.testing.assert_allclose(euler_matrix(sequence, want), rotation.as_matrix().T, atol=1e-14)


def test_the_documents_worked_numbers():
    assert Radar().alignment_angles("213") == pytest.approx((4, 0, 0))
    assert Radar().after_phase_shift(-0.1).alignment_angles()[1] == pytest.approx(-0.1)
    ku, ka = Radar(), Radar(e2=euler_matrix("123", (0.02, 0, 0)))
    assert beam_offsets(ku, ka)[:2] == pytest.approx((0.02, 0))
    assert ku.after_phase_shift(-0.1, matched_to=ka).alignment_angles()[1] == pytest.approx(-0.12)  # equation 7-13
    assert 0.96 < pitch_of_delay(1.0) < 1.01
    assert ku.after_delay(0.1).alignment_angles()[0] < 4


@pytest.mark.parametrize("yaw", [0, 180])
@pytest.mark.parametrize("shifted", ["ku", "ka"])
def test_a_matched_beam_lands_on_one_spot_after_a_phase_shift(yaw, shifted):
    moved, other = (mounted(0.03, 0), mounted(-0.02, 0))[:: 1 if shifted == "ku" else -1]
    assert metres_apart(beam(moved, shift=-0.1, yaw=yaw), beam(other, yaw=yaw)) > 300
    after = moved.after_phase_shift(-0.1, matched_to=other)
    assert metres_apart(beam(after, shift=-0.1, yaw=yaw), beam(other, yaw=yaw)) < 0.1


@pytest.mark.parametrize("yaw", [0, 180])
def test_a_matched_beam_lands_on_one_spot_after_a_delay_and_both_adjustments(yaw):
    """A pitch cannot take out what the Earth's turning adds across the track, which is nothing at the apex."""
    ku, ka = mounted(0.03, 0.04), mounted(-0.02, -0.01)
    delays = (0.1, 0.0) if yaw == 0 else (0.0, 0.1)
    before = metres_apart(beam(ku, delay=delays[0], yaw=yaw), beam(ka, delay=delays[1], yaw=yaw))
    now, soon = beam(ka), beam(ka, delay=1.0)
    flight = {"altitude": now["navigation/altitude"][0], "ground_speed": metres_apart(now, soon).item()}
    after = ku.after_phase_shift(0.07, matched_to=ka).after_delay(0.1, matched_to=ka, **flight)
    apart = metres_apart(beam(after, shift=0.07, delay=delays[0], yaw=yaw), beam(ka, delay=delays[1], yaw=yaw))
    assert before > 400 and apart < 2


def test_a_common_adjustment_keeps_the_co_alignment():
    ku, ka = mounted(0.03, 0.04), mounted(-0.02, -0.01)
    turned = [radar.adjusted(roll=0.2, pitch=-0.3, yaw=0.1) for radar in (ku, ka)]
    np.testing.assert_allclose(beam_offsets(*turned).matrix, beam_offsets(ku, ka).matrix, atol=1e-14)
    assert Radar().adjusted(pitch=-0.3).alignment_angles() == pytest.approx((3.7, 0, 0))


def test_a_matrix_that_is_no_rotation_is_refused():
    with pytest.raises(gpugeo.InputError, match="e2 is not"):
        Radar(e2=np.diag([1, 1, -1]))
