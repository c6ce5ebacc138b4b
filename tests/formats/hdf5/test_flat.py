"""The flat layout, against the programs that it is for."""

import warnings

import h5py
import numpy as np
import pytest

import gpugeo
from gpugeo.job.example import EXAMPLE_ORBIT
from tests.support import START

RUN = ("run", "--instrument", "ssmi", "--orbit", EXAMPLE_ORBIT, "--start", START, "--layout", "flat")


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flat") / "out"
    return gpugeo.geolocate_to_file("ssmi", EXAMPLE_ORBIT, folder, start=START, scans=120, layout="flat")


def test_each_swath_has_a_file_with_the_arrays_of_its_group(written):
    assert sorted(path.name for path in written.path.iterdir()) == [
        f"satellite-ssmi-{swath}-20240618000000-20240618000345.nc" for swath in ("S1", "S2")
    ]
    for name, swath in gpugeo.geolocate("ssmi", EXAMPLE_ORBIT, START, 120).items():
        with h5py.File(written.files[name]) as file:
            assert all(isinstance(item, h5py.Dataset) for item in file.values())
            for path in ("latitude", "sun_glint", "geo_error", "navigation/position", "sun/beta_angle"):
                np.testing.assert_array_equal(file[path.replace("/", "_")], swath[path])


def test_compliance_checker_finds_nothing_against_cf(written):
    with warnings.catch_warnings(action="ignore"):
        from compliance_checker.cf.cf import CF1_11Check
        from compliance_checker.suite import CheckSuite

        suite = CheckSuite()
        suite.checkers = {"cf:1.11": CF1_11Check}
        with suite.load_dataset(str(written.files["S1"])) as dataset:
            results, errors = suite.run_all(dataset, ["cf:1.11"])["cf:1.11"]
    assert not errors
    assert sum(result.value[1] for result in results) > 100
    assert [result.msgs for result in results if result.value[0] < result.value[1]] == []


def test_satpy_loads_and_resamples_it(written):
    with h5py.File(written.files["S2"]) as file:
        latitude, longitude, zenith = (float(file[name][60, 64]) for name in ("latitude", "longitude", "solar_zenith"))
    with warnings.catch_warnings(action="ignore"):
        import satpy
        from pyresample import create_area_def

        scene = satpy.Scene([written.files["S2"]], reader="satpy_cf_nc")
        scene.load(["solar_zenith"])
        centred = {"proj": "laea", "lat_0": latitude, "lon_0": longitude}
        area = create_area_def("around", centred, shape=(5, 5), area_extent=(-5e4, -5e4, 5e4, 5e4))
        resampled = scene.resample(area, radius_of_influence=2e4, reduce_data=False)["solar_zenith"].values
    assert scene["solar_zenith"].dims == ("y", "x")
    assert scene.sensor_names == {"ssmi"}
    assert np.isfinite(resampled).all()
    assert resampled[2, 2] == zenith


def test_a_name_in_nc_is_the_start_of_each_file_name(cli, tmp_path):
    assert cli(*RUN, "--scans", 4, "-o", tmp_path / "a.nc").status == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a-S1.nc", "a-S2.nc"]
    (tmp_path / "a-S1.nc").unlink()
    again = cli(*RUN, "--scans", 4, "-o", tmp_path / "a.nc")
    assert "a-S2.nc exists" in again.err
    assert [path.name for path in tmp_path.iterdir()] == ["a-S2.nc"]
    assert "S2: 4 scans x 128 pixels" in cli("info", tmp_path / "a-S2.nc").out


def test_a_failed_run_leaves_no_folder(cli, tmp_path):
    assert "needs a folder" in cli(*RUN, "--scans", 4, "-o", tmp_path / "a.h5").err
    assert "no scan can be located" in cli(*RUN, "--scans", 4, "--start", "2020-01-01", "-o", tmp_path / "out").err
    assert not list(tmp_path.iterdir())
