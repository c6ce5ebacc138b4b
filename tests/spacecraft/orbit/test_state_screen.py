"""States of the example orbit with known faults put in."""

import numpy as np
import pytest

import gpugeo
from gpugeo import GeolocationWarning, GeoWarning
from tests.formats.makers import dates, locate, position_errors, states

STEPS, FRAMES = [1.0, 10.0, 60.0, 180.0], ["ITRF", "GCRF"]


def orbit_of(seconds, rows, frame, velocities):
    return gpugeo.orbit_from_states(dates(seconds), rows[:, :3], rows[:, 3:] if velocities else None, frame=frame)


def unflagged_errors(orbit, seconds):
    """Metres from the true orbit halfway between the states, wherever no flag is set."""
    between = seconds[:-1] + np.diff(seconds) / 2
    swath = locate(orbit, between)
    return position_errors(orbit, between[(swath["geo_error"] | swath["geo_warning"]) == 0])


@pytest.mark.filterwarnings("ignore:.*passed over")
@pytest.mark.parametrize("velocities", [False, True])
@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("fault", ["spikes", "frozen", "shifted", "late", "ends"])
def test_no_fault_gives_a_wrong_position_without_a_flag(step, velocities, fault):
    seconds, frame = np.arange(40) * step, FRAMES[int(step) % 20 == 0]
    rows = states(seconds, frame)
    if fault == "spikes":
        rows[[7, 15, 17, 25, 26], [0, 1, 2, 0, 1]] += [2e3, -4e4, 3e3, 5e3, 5e3]
    elif fault == "frozen":
        rows[20:26] = rows[19]
    elif fault == "shifted":
        rows[18:23, 0] += 5e3
    elif fault == "late":
        rows[20] = states([seconds[20] + 0.5], frame)
    else:
        rows[[0, -1], 1] += 4e3
    errors = unflagged_errors(orbit_of(seconds, rows, frame, velocities), seconds)
    assert len(errors) >= 20
    assert errors.max() < 10.0


def test_a_stray_state_is_counted_and_bridged():
    seconds = np.arange(20) * 10.0
    rows = states(seconds)
    rows[8, 2] += 200.0
    with pytest.warns(GeolocationWarning, match=r"passed over 1 state \(2024-06-18T00:01:20Z\)"):
        errors = unflagged_errors(orbit_of(seconds, rows, "GCRF", True), seconds)
    assert len(errors) == 19
    assert errors.max() < 0.1


def test_a_velocity_that_would_turn_the_swath_is_passed_over():
    seconds = np.arange(20) * 60.0
    rows = states(seconds, "ITRF")
    rows[8, 4] += 20.0
    with pytest.warns(GeolocationWarning, match="passed over 1 state "):
        orbit = orbit_of(seconds, rows, "ITRF", True)
    np.testing.assert_allclose(states([480.0], "ITRF", orbit), states([480.0], "ITRF"), rtol=0, atol=0.1)


def test_the_shorter_side_of_a_jump_is_flagged():
    seconds = np.arange(30) * 10.0
    rows = states(seconds)
    rows[22:, 0] += 3e3
    swath = locate(orbit_of(seconds, rows, "GCRF", False), [100.0, 215.0, 250.0])
    assert np.isnan(swath["latitude"][:, 0]).tolist() == [False, True, False]
    assert swath["geo_warning"][[0, 2]].tolist() == [0, GeoWarning.DOUBTFUL_EPHEMERIS]


@pytest.mark.parametrize("seed", range(12))
def test_rounding_uneven_steps_and_manoeuvres_are_no_faults(seed):
    random, frame = np.random.default_rng(seed), FRAMES[seed % 2]
    seconds = np.cumsum(random.uniform(0.6, 1.4, 40) * STEPS[seed % 4]).round(3)
    rows, push = states(seconds, frame), random.normal(size=3) * STEPS[seed % 4] / 60
    since = np.maximum(seconds - random.uniform(*seconds[[10, 30]]), 0.0)[:, None]
    rows += np.hstack([since * push, (since > 0) * push]) * (STEPS[seed % 4] < 100)
    rows[:, :3] = rows[:, :3].round(-(seed % 3)) if seed % 4 else rows[:, :3].astype("f4")
    (segment,) = orbit_of(seconds, rows, frame, seed % 3 == 0).segments
    assert len(segment.times) == 40


@pytest.mark.parametrize("frame", FRAMES)
def test_a_receiver_that_stays_frozen_for_most_of_the_file(frame):
    seconds = np.arange(40) * 60.0
    rows = states(seconds, frame)
    rows[10:] = rows[9]
    with pytest.warns(GeolocationWarning, match="passed over 30 states"):
        errors = unflagged_errors(orbit_of(seconds, rows, frame, False), seconds)
    assert len(errors) == 9
    assert errors.max() < 10.0


def test_a_geostationary_satellite_may_stand_still():
    rows = np.tile([42_164_000.0, 0, 0], (20, 1))
    rows[:, 2] = np.arange(20) * 2 // 3
    (segment,) = orbit_of(np.arange(20) * 60.0, rows, "ITRF", False).segments
    assert len(segment.times) == 20


@pytest.mark.parametrize("velocities", [False, True])
@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize(("true", "stated"), [FRAMES, FRAMES[::-1]])
def test_states_in_another_kind_of_frame_than_the_stated_one(step, velocities, true, stated):
    seconds = np.arange(130) * step
    with pytest.warns(GeolocationWarning, match=f"the frame is given as {stated}, but") as caught:
        orbit_of(seconds, states(seconds, true).round(2), stated, velocities)
    assert len(caught) == 1


@pytest.mark.parametrize(("count", "wrong"), [(4, [3]), (5, [2]), (40, slice(3, None, 3))])
def test_strays_that_are_too_many_to_single_out(count, wrong):
    seconds = np.arange(count) * 60.0
    rows = states(seconds)
    rows[wrong, 1] += 5e3
    with pytest.warns(GeolocationWarning, match="most states miss the track of their neighbours"):
        orbit_of(seconds, rows, "GCRF", False)
