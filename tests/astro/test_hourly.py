"""Interpolated series against ERFA at each time."""

import erfa
import numpy as np

from gpugeo.astro.hourly import HOUR, six_hourly
from gpugeo.astro.time import julian_date


def pole_and_sun(times):
    date = julian_date(times)
    return np.column_stack([*erfa.xys06a(*date)[:2], erfa.epv00(*date)[0]["p"]])


def test_six_hourly_values_serve_for_each_hour():
    hours = HOUR * np.random.default_rng(1).integers(-100_000, 250_000, 60)
    assert np.abs(six_hourly(pole_and_sun, hours) - pole_and_sun(hours)).max() < np.radians(1e-5 / 3600)


def test_a_value_does_not_depend_on_the_other_times():
    times = 7.7e8 + np.random.default_rng(2).uniform(0, 3 * 86400, 30)
    alone = np.concatenate([six_hourly(pole_and_sun, times[at : at + 1]) for at in range(len(times))])
    np.testing.assert_array_equal(six_hourly(pole_and_sun, times), alone)
