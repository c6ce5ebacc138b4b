"""Real products of the sounders, imagers and radars: their positions, and corrected copies of every real product."""

import json

import h5py
import numpy as np
import pytest

import gpugeo
from gpugeo.analysis.compare import compare
from gpugeo.granules.contents import read_positions
from tests.granules.made import contents

pytestmark = pytest.mark.filterwarnings("ignore::gpugeo.GeolocationWarning")
#: For each product: the rms in metres that its first swaths must reach, and whether it stores an attitude.
PRODUCTS = {
    "granules/1A.GPM*": (5, True),
    "granules/1B.TRMM.TMI*": (15, True),
    "granules/1B.TRMM.PR*": (5, True),
    "granules/GPMCOR*": (5, True),
    "granules/2A*Ku*": (2, True),
    "granules/CSU*": (45, True),
    "sensors/gpm/2A.GPM.DPR*": (10, True),
    "sensors/gpm/2A.GPM.Ka*": (2, True),
    "sensors/gpm/2A-CLIM*": (1500, False),
    "sensors/sounders/GATMO*": (500, True),
    "sensors/sounders/1C.NOAA19*": (1300, False),
    "sensors/sounders/2A-CLIM*": (200, False),
    "sensors/sounders/*hirs*": (100, False),
    "sensors/ssmis/*.h5": (50, False),
}


def find(shared, pattern):
    return next(shared.glob(pattern))


@pytest.mark.parametrize("pattern", PRODUCTS)
def test_positions_and_copies(shared, tmp_path, pattern):
    path, (rms, has_attitude), out, copy = find(shared, pattern), PRODUCTS[pattern], tmp_path / "out", tmp_path / "copy"
    options = {"backend": "numpy", "overwrite": True, "compression": "none"}
    if "hirs" in pattern or "ssmis" in pattern:
        name, platform = ("hirs", "Metop-A") if "hirs" in pattern else ("ssmis", "F16")
        options |= {"instrument": name, "platform": platform, "orbit": next(path.parent.glob("*.tle"))}
    gpugeo.regeolocate_to_file(path, copy, layout="product", **options)
    results = compare(copy, path, swath="S4" if "GATMO" in pattern else None)
    for result in results.values():
        assert (
            result["distance_m"]["rms"] < rms and not result["located"]["only_first"] + result["located"]["only_second"]
        )
        result["fields"].pop("sensor_azimuth", None)  # which is ill-defined at nadir
        assert all(each["rms"] < 0.15 for each in result["fields"].values() if each["units"] == "degree")
    before, after = contents(path), contents(copy)
    with h5py.File(copy) as file:
        replaced = json.loads(file.attrs["gpugeo_correction"])["replaced"]
    assert {name for name in after if before.get(name) != after[name]} <= {"@gpugeo_correction", *replaced}
    for name in (name for name in replaced if before[name][0] == np.int8):  # glint angles in whole degrees
        old, new = (np.frombuffer(each[name][3], np.int8).astype(int) for each in (before, after))
        assert np.mean(abs(old - new) > 1) < 0.001 and np.mean(old != new) < 0.1

    if has_attitude:
        gpugeo.regeolocate_to_file(path, copy, layout="product", attitude_offset=(0.05, -0.1, 0.2), **options)
        gpugeo.regeolocate_to_file(copy, out, fields="latitude,longitude", **options)
        assert all(each["distance_m"]["max"] < 2 for each in compare(out, copy).values())


@pytest.mark.parametrize("pattern", ["granules/1B.GPM*", "granules/1B.TRMM.PR*"])
def test_replaced_navigation_is_in_the_producers_terms(shared, tmp_path, pattern):
    path = find(shared, pattern)
    options = {"clock_offset": 1e-6, "attitude_offset": (0, 0, 1e-9), "backend": "numpy"}
    gpugeo.regeolocate_to_file(path, tmp_path / "copy", layout="product", **options)
    with h5py.File(path) as old, h5py.File(tmp_path / "copy") as new:
        by_scan = [
            name for name in json.loads(new.attrs["gpugeo_correction"])["replaced"] if "ta/" in name or "on/" in name
        ]
        assert len(by_scan) > 20
        for name in by_scan:
            np.testing.assert_allclose(
                new[name],
                old[name],
                atol=1 if name[-3:] in "scPos scAlt" else 0.08 if "Entry" in name else 0.005,
                rtol=0,
                err_msg=name,
            )


def test_gprof_has_the_times_of_1c(shared):
    gprof, level_1c = (read_positions(find(shared, each)) for each in ("sensors/gpm/2A-CLIM*", "granules/1C.TRMM*"))
    np.testing.assert_allclose(gprof["S3"].starts, level_1c["S3"].starts, rtol=0, atol=0.002)


@pytest.mark.parametrize(("pattern", "row", "scans"), [("SS*", 3, 106), ("MOD05*", 2, 203), ("MYD03*", 0, 38)])
def test_where_the_scans_of_modis_start(shared, pattern, row, scans):
    positions = read_positions(find(shared, f"sensors/modis/{pattern}"))["S1"]
    assert (
        positions.latitude.shape == (10 * scans, 1354) and np.isfinite(positions.latitude).any(axis=1).argmax() == row
    )
    np.testing.assert_allclose(np.diff(positions.starts), 1.47714, atol=1e-3)
