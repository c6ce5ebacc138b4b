import h5py
import numpy as np
import pytest

import gpugeo
from gpugeo.swath.fields import DEFAULT_FIELDS
from tests.support import START, conical, metres_apart


def test_values_stay_within_half_the_resolution(f17, backend):
    exact, coarse = (
        gpugeo.geolocate(conical(scan_period=30.0), f17, START, 210, backend=backend, resolution=each)["S1"]
        for each in (None, (10, 0.01))
    )
    assert 2 < metres_apart(exact, coarse).max() < 5
    assert np.abs(exact["slant_range"] - coarse["slant_range"]).max() <= 5
    for name in DEFAULT_FIELDS[2:7]:
        assert 0.002 < np.abs((exact[name] - coarse[name] + 180) % 360 - 180).max() < 0.005


def test_ranges_hold_after_rounding(f17):
    swath = gpugeo.geolocate(conical(scan_period=30.0), f17, START, 210, resolution="1e5,1", backend="numpy")["S1"]
    assert (swath["longitude"].min(), swath["longitude"].max()) == (-180, 179.5)
    assert (swath["sensor_azimuth"].min(), swath["sensor_azimuth"].max()) == (0, 359)


def test_the_file_shrinks_and_states_its_steps(f17, tmp_path):
    for name, resolution in (("exact.h5", None), ("coarse.h5", "10,0.01")):
        gpugeo.geolocate_to_file(conical(), f17, tmp_path / name, start=START, scans=1000, resolution=resolution)
    assert (tmp_path / "coarse.h5").stat().st_size < 0.7 * (tmp_path / "exact.h5").stat().st_size
    with h5py.File(tmp_path / "coarse.h5") as file:
        assert file["S1/sun_glint"].attrs["resolution"] == 2**-7


@pytest.mark.parametrize("resolution", ["10", "0,0.01", "10,nan", 5])
def test_a_bad_resolution_is_refused(f17, resolution):
    with pytest.raises(gpugeo.InputError, match="resolution must be"):
        gpugeo.geolocate(conical(), f17, START, 1, resolution=resolution)
