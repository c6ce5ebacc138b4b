"""Scans whose time jumps away from their neighbours'."""

import numpy as np
import pytest

import gpugeo
from gpugeo import GeoWarning
from gpugeo.swath.scans import Scans
from tests.formats.makers import T0
from tests.support import ROOT


def odd(seconds):
    flags = Scans.at(T0 + np.asarray(seconds, float)).warnings()
    return [] if flags is None else np.flatnonzero(flags).tolist()


def test_a_scan_with_the_wrong_day_is_flagged(backend):
    folder = ROOT / "tests/data/faults/odd-scan-time"
    swaths = gpugeo.geolocate(
        "avhrr-gac", folder / "sat.tle", scan_times=folder / "times.txt", backend=backend, platform="none"
    )
    assert swaths["S1"]["geo_warning"].tolist() == [0, 0, GeoWarning.ODD_SCAN_TIME, 0, 0]
    assert np.isfinite(swaths["S1"]["latitude"]).all()


@pytest.mark.parametrize("jump", [86400, -86400, 3700, 1, -0.5])
@pytest.mark.parametrize("wrong", [[1], [300], [598], [10, 12], [10, 11, 40], list(range(100, 250))])
def test_just_the_wrong_ones(wrong, jump):
    seconds = np.arange(600) * 0.5
    seconds[wrong] += jump
    assert odd(seconds) == wrong


@pytest.mark.parametrize("jump", [86400, -86400])
@pytest.mark.parametrize("at", [0, 4])
def test_at_either_end(at, jump):
    assert odd(np.arange(5) + jump * (np.arange(5) == at)) == [at]


def record(chance, period):
    """Steady scans with jitter, gaps, and times that are missing."""
    steps = np.where(chance.random(2000) < 0.01, chance.integers(2, 500, 2000), 1)
    seconds = np.cumsum(steps) * period + chance.normal(0, 0.002, 2000)
    return np.where(chance.random(2000) < 0.02, np.nan, seconds)


@pytest.mark.parametrize("period", [1 / 6, 0.5, 1.899, 8 / 3, 8.0])
def test_gaps_jitter_rounding_and_any_order_are_sound(period):
    chance = np.random.default_rng(1)
    seconds = record(chance, period)
    for sound in (
        seconds,
        seconds[::-1],
        chance.permutation(seconds),
        np.repeat(seconds, 2),
        np.round(seconds, 1),
        np.floor(seconds),
    ):
        assert odd(sound) == []
    assert odd(np.concatenate([np.arange(300), np.arange(250, 600)]) * period) == []  # granules that overlap


def test_wrong_times_among_gaps():
    chance = np.random.default_rng(2)
    for _ in range(20):
        seconds = record(chance, 0.5)
        wrong = np.sort(chance.choice(np.flatnonzero(np.isfinite(seconds))[5:-5], 10, replace=False))
        seconds[wrong] += chance.choice([-86400, 86400, 43200], 10)
        assert odd(seconds) == wrong.tolist()


@pytest.mark.parametrize("steps", [[3, 50, 1], [63, 937, 303, 301], [1, 2, 3, 3, 2], [3, 1, 1, 3, 50, 2, 50, 1, 3]])
def test_a_few_chosen_scans_are_sound(steps):
    assert odd(np.cumsum([0, *steps]) * 1.9) == []


def test_a_scan_that_is_late_but_still_in_order():
    assert odd([0, 2, 5, 6, 8]) == [2]
