"""A run without any position says why."""

import numpy as np
import pytest

import gpugeo
from gpugeo.job.example import EXAMPLE_ORBIT
from tests.support import START, conical, cross_track


def latitudes(instrument, scans=5, **options):
    return gpugeo.geolocate(instrument, EXAMPLE_ORBIT, START, scans, backend="numpy", **options)["S1"]["latitude"]


@pytest.mark.parametrize(
    ("instrument", "options", "cause"),
    [
        (conical(axis=(0, 0, -1)), {}, "the sign of z"),
        (conical(cone=70.0), {}, r"70\.0 degrees away .* from 8\d\d km up the Earth ends 6[12]\.\d degrees"),
        (conical(), dict(attitude=(180, 0, 0)), "check the attitude"),
        (conical(), dict(height=2e6), "above the satellite"),
    ],
)
def test_the_cause_is_named(instrument, options, cause):
    with pytest.warns(gpugeo.GeolocationWarning, match=f"all rays miss the Earth: .*{cause}"):
        assert np.isnan(latitudes(instrument, **options)).all()


def test_one_hit_in_the_whole_run_is_enough():
    heights = np.full((40, 111), np.nan)
    heights[37, 5] = 0
    assert np.isfinite(latitudes(cross_track(), 40, height=heights)).sum() == 1
