"""Corrected copies against a few numbers of real products, which fix each producer's signs, units and frames."""

import json
import tomllib

import h5py
import numpy as np
import pytest

import gpugeo
from tests.support import ROOT, metres_apart

PRODUCTS = tomllib.loads((ROOT / "tests" / "data" / "real_records.toml").read_text())
#: What a copy leaves as it is: the times, and the Earth's angle that the stored states refer to.
KEPT = ("ScanTime/", "navigation/timeMidScan", "navigation/greenHourAng", "MidTime")
#: The largest difference in each variable's own unit. All others are in degrees, hours or units of a direction.
LIMITS = {"scPos": 1.0, "scAlt": 1.0, "timeSinceEclipseEntry": 0.05, "orbitRate": 1e-6, "SatelliteRange": 500.0}


def write(path, product):
    """The tiny granule. This gives its variables by their paths in the group."""
    stored = {name: np.array(v, kind) for kind, each in product["variables"].items() for name, v in each.items()}
    with h5py.File(path, "w") as file:
        file.attrs.update({name: np.bytes_(text) for name, text in product["attributes"].items()})
        file.create_group(product["group"]).update(stored)
    return stored


@pytest.mark.filterwarnings("ignore:.*the alignment of MS is not stated")
@pytest.mark.parametrize(
    ("name", "positions", "others"),
    [("gmi", 2e-4, 3e-3), ("pr", 5e-5, 1e-3), ("dpr", 5e-5, 1e-3), ("atms", 7e-3, 0.05)],
)
def test_a_correction_of_next_to_nothing_gives_the_producers_numbers_back(tmp_path, name, positions, others):
    product, path, copy = PRODUCTS[name], tmp_path / "granule.h5", tmp_path / "copy.h5"
    stored = {key: values for key, values in write(path, product).items() if not key.startswith(KEPT)}
    options = dict(clock_offset=1e-6, attitude_offset=(0, 0, 1e-9), first_pixel=product["first_pixel"])
    gpugeo.regeolocate_to_file(path, copy, layout="product", backend="numpy", **options)
    with h5py.File(copy) as file:
        replaced = json.loads(file.attrs["gpugeo_correction"])["replaced"]
        assert set(replaced) == {f"{product['group']}/{key}" for key in stored}
        for key, want in stored.items():
            limit = positions if key.endswith(("Latitude", "Longitude")) else LIMITS.get(key.split("/")[-1], others)
            np.testing.assert_allclose(file[product["group"]][key], want, rtol=0, atol=limit, err_msg=key)


@pytest.mark.filterwarnings("ignore:.*the alignment of MS is not stated")
def test_the_matched_rays_of_dpr_count_from_the_start_of_the_whole_scan(tmp_path):
    stored = write(path := tmp_path / "granule.h5", PRODUCTS["dpr"])
    swath = gpugeo.regeolocate(path, backend="numpy")["MS"]
    lead = swath["navigation/time_tai"] - swath["time_tai"]
    np.testing.assert_allclose(lead, stored["navigation/timeMidScanOffset"], rtol=0, atol=1e-5)


def test_the_full_rotation_of_gmi_starts_before_its_earth_view(tmp_path):
    """The first two samples of S4 in 1A GMI V07A, in the scans that are kept of 1B."""
    want = {
        "latitude": [[-69.42133, -69.41016], [-69.41626, -69.4048]],
        "longitude": [[-116.94172, -116.795395], [-116.60541, -116.4593]],
    }
    write(path := tmp_path / "granule.h5", PRODUCTS["gmi"])
    with h5py.File(path, "r+") as file:
        file.copy("S1/ScanTime", "S4/ScanTime")
        file["S4"].update({name.title(): np.float32(values) for name, values in want.items()})
    assert metres_apart(gpugeo.regeolocate(path, backend="numpy")["S4"], want).max() < 15
