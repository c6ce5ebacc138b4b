"""Scans with a sample of attitude or of the orbit inside them, against the tables at every pixel."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from gpugeo import GeoError, GeoWarning
from gpugeo.astro.frames import EarthRotation
from gpugeo.geometry.nadir import corotation
from gpugeo.job.inputs import Options
from gpugeo.job.options.span import Span
from gpugeo.job.prepare import prepare_plan
from gpugeo.spacecraft.attitude.base import AttitudeTable
from gpugeo.spacecraft.orbit.sampled import SampledOrbit, Segment
from gpugeo.swath.pipeline import Block, SwathBlock, locate_block
from tests.support import START, conical, metres_apart

SCANS, PERIOD, SAMPLE_TIME = 120, 1.899, 0.00422
LENGTH = 179 * SAMPLE_TIME
#: Seconds into each scan: at its ends and just within them, on a pixel and between two, and anywhere.
PLACES = np.resize([0.0, 1e-7, 1e-4, 90 * SAMPLE_TIME, 0.3, LENGTH - 1e-6, LENGTH, *np.linspace(0, LENGTH, 23)], SCANS)


@pytest.fixture
def plan(f17, backend):
    """Its rays meet the ground at a zenith angle of 79 degrees, which magnifies every error."""
    return prepare_plan(
        conical(cone=60.0), f17, Span(start=START, scans=SCANS), Options(dtype="float64", backend=backend)
    )


def sample_times(plan, places=PLACES):
    times = plan.scans.times() + places
    return np.concatenate([times[:1] - PERIOD, times, times[-1:] + PERIOD])


def with_noisy_attitude(plan, degrees, times):
    angles = np.random.default_rng(3).normal(0, degrees, (len(times), 3))
    return replace(plan, attitude=AttitudeTable(times, angles, {"file": "made"}))


def rounded_segment(plan, times, shift=0.0):
    """The plan's orbit at some times, rounded to float32 as in a product."""
    position, velocity, *_ = plan.orbit.states(EarthRotation(times, plan.earth))
    states = (each.stacked().astype(np.float32).astype(float) for each in (position, velocity - corotation(position)))
    return Segment(times, next(states) + shift, next(states), "ITRF", (times[0], times[-1]), points=4)


def both_ways(plan):
    """The block, its results, and those from the tables at every pixel."""
    block, exact = Block(plan, plan.scans), Block(plan, plan.scans)
    exact.smooth[:], exact.rough[:] = False, True
    got, want = (SwathBlock(each, "S1").locate() for each in (block, exact))
    assert_array_equal(np.isnan(got["latitude"]), np.isnan(want["latitude"]))
    assert np.nanmax(metres_apart(got, want)) < 0.05
    for flag in ("geo_error", "geo_warning"):
        assert_array_equal(got[flag], want[flag])
    return block, got


@pytest.mark.parametrize("degrees", [1e-4, 0.01, 0.1, 1.0])
def test_one_sample_a_scan_is_within_5_cm_and_needs_no_tables(plan, degrees):
    block, _ = both_ways(with_noisy_attitude(plan, degrees, sample_times(plan)))
    assert block.smooth.mean() < 0.1
    assert not block.rough.any() or degrees > 0.01


def test_rounded_states_at_the_same_times_need_no_tables_either(plan):
    times = sample_times(plan, 0.38)
    plan = replace(plan, orbit=SampledOrbit([rounded_segment(plan, times)], {"file": "made"}))
    for each in (plan, with_noisy_attitude(plan, 0.01, times + 1e-7)):
        block, _ = both_ways(each)
        assert not block.smooth.any() and not block.rough.any()


def test_two_samples_in_a_scan_make_it_rough(plan):
    times = np.sort(np.append(sample_times(plan, 0.2), plan.scans.times()[7] + 0.5))
    assert np.flatnonzero(both_ways(with_noisy_attitude(plan, 0.01, times))[0].rough).tolist() == [7]


def test_a_jump_of_the_orbit_makes_its_scan_rough(plan):
    times = plan.scans.times()[9] + 90 * SAMPLE_TIME + 10.0 * np.arange(-8, 30)
    segments = [rounded_segment(plan, times), rounded_segment(plan, times[8:], shift=2.0)]
    assert both_ways(replace(plan, orbit=SampledOrbit(segments, {"file": "made"})))[0].rough[9]


def test_flags_that_change_at_the_sample_are_kept(plan):
    times = np.delete(sample_times(plan, 0.6), np.s_[20:26])[:-5]
    _, got = both_ways(with_noisy_attitude(plan, 0.01, times))
    assert np.flatnonzero(got["geo_warning"] & GeoWarning.ATTITUDE_GAP_BRIDGED).tolist() == list(range(18, 26))
    assert np.flatnonzero(got["geo_error"] & GeoError.NO_ATTITUDE).tolist() == list(range(SCANS - 5, SCANS))


def test_a_scan_has_the_same_bits_among_scans_of_any_kind(plan):
    plan = with_noisy_attitude(plan, 0.01, np.sort(np.append(sample_times(plan)[::3], plan.scans.times()[5] + 0.6)))
    whole = locate_block(plan, plan.scans)["S1"]
    for part in (slice(0, 2), slice(2, 6), slice(3, 5), slice(1, 90, 7)):
        for path, values in locate_block(plan, plan.scans[part])["S1"].items():
            assert_array_equal(values, whole[path][part], path)
