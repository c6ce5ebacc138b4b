import numpy as np
import pytest
from hypothesis import given, strategies as st

import gpugeo
from gpugeo import InputError
from gpugeo.toolkit import b3
from tests.grids.support import NOON, spinner
from tests.support import START, cross_track


def assert_within(fields, limits=None):
    coded = b3.encode(fields, limits)
    for name, decoded in b3.decode(coded).items():
        given = np.asarray(fields[name], float)
        np.testing.assert_array_equal(np.isnan(decoded), np.isnan(given))
        errors = (decoded - given + 180) % 360 - 180 if name == "isccp_longitude" else decoded - given
        assert not (np.abs(errors) > {**b3.LIMITS, **(limits or {})}[name]).any(), name
        assert name != "isccp_longitude" or not ((decoded < 0) | (decoded >= 360)).any()
    return coded


@pytest.mark.parametrize("longitude", [0, 180])
def test_a_full_disk_meets_every_limit_in_few_pieces(longitude, monkeypatch):
    monkeypatch.setattr(b3, "_BLOCK_PIXELS", 100_000)
    imager = spinner(2500, lines=81, line_step=0.22)
    swath = gpugeo.geolocate(imager, f"geostationary:{longitude}", NOON, 81, fields="isccp")["S1"]
    coded = assert_within(swath)
    assert list(coded) == list(b3.LIMITS)
    assert all(len(pieces.line) < 25 * 81 for pieces in coded.values())


def test_a_polar_orbiter_passes_over_the_pole(f17):
    swath = gpugeo.geolocate(cross_track(scan_period=30.0), f17, START, 205, fields="isccp", backend="numpy")["S1"]
    assert swath["latitude"].max() > 89
    assert_within(swath, {"isccp_longitude": 1e-4, "cos_solar_zenith": 1e-5})


def test_a_quadratic_is_one_piece_across_the_wrap():
    step = np.arange(500.0)
    (pieces,) = assert_within({"isccp_longitude": [(350 + 0.1 * step - 3e-4 * step**2) % 360]}).values()
    np.testing.assert_allclose(pieces.coefficients, [[350, 0.1, -3e-4]])


@given(st.integers(0, 2**32), st.integers(0, 30), st.floats(-6, 2), st.floats(-6, 2))
def test_any_image_meets_any_limit(seed, pixels, roughness, limit):
    random = np.random.default_rng(seed)
    steps = random.standard_cauchy((4, pixels)) * 10**roughness
    walk = np.where(random.random(steps.shape) < 0.05, np.nan, np.cumsum(steps, axis=1))
    fields = {"isccp_longitude": np.asfortranarray(walk % 360), "latitude": walk.clip(-90, 90)}
    assert_within(fields, dict.fromkeys(fields, max(10**limit, 1e-6)))


@pytest.mark.parametrize(
    ("fields", "limits", "words"),
    [
        ({"longitude": [[0.0]]}, None, "nothing to code"),
        ({"latitude": [0.0]}, None, r"over \(line, pixel\)"),
        ({"latitude": [[-999.0]]}, None, "latitude must be from -90 to 90"),
        ({"latitude": [[0.0]]}, {"longitude": 1}, "did you mean 'isccp_longitude'"),
        ({"latitude": [[0.0]]}, {"latitude": 0}, "limit of latitude"),
    ],
)
def test_refusals(fields, limits, words):
    with pytest.raises(InputError, match=words):
        b3.encode(fields, limits)


def test_a_piece_outside_its_image_is_refused():
    pieces = b3.encode({"latitude": np.zeros((2, 5))})["latitude"]
    with pytest.raises(InputError, match="outside the image"):
        b3.decode({"latitude": pieces._replace(first=pieces.first + 1)})
