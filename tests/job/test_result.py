import json
import sys

import numpy as np
import pytest
import xarray

import gpugeo
from tests.support import START


@pytest.fixture(scope="module")
def swaths(f17):
    return gpugeo.geolocate("ssmi", f17, START, 6)


def test_to_xarray_is_what_xarray_reads_from_the_file(swaths, f17, tmp_path):
    gpugeo.geolocate_to_file("ssmi", f17, tmp_path / "o.h5", start=START, scans=6)
    tree = swaths.to_xarray()
    with xarray.open_datatree(tmp_path / "o.h5") as file:
        assert tree.groups == file.groups
        assert tree.attrs.keys() == file.attrs.keys()
        for node in tree.descendants:
            assert set(node.data_vars) == set(file[node.path].data_vars)
            for name, variable in node.data_vars.items():
                stored = file[node.path][name]
                assert set(variable.coords) >= set(stored.coords) - {"xyz"}
                assert (variable.dims, variable.attrs.keys()) == (stored.dims, stored.attrs.keys())
                np.testing.assert_array_equal(variable, stored)


def test_results_and_inputs_print_briefly(swaths, f17):
    assert "S1 (3 x 64), S2 (6 x 128)" in repr(swaths)
    assert "6 scans x 128 pixels" in repr(swaths["S2"])
    assert "dmsp-f17.tle" in repr(f17)
    assert len(repr(f17)) < 200


def test_a_summary_prints_briefly(f17, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    summary = gpugeo.geolocate_to_file("ssmi", f17, "o.h5", start=START, scans=6)
    assert repr(summary).startswith("<Summary of o.h5: S1 (3 x 64), S2 (6 x 128) in ")


def test_swaths_can_be_looked_for_in_a_list(swaths):
    assert [swaths["S1"], swaths["S2"]].index(swaths["S2"]) == 1


def test_none_means_the_default(swaths, f17):
    again = gpugeo.geolocate("ssmi", f17, START, 6, dtype=None, backend=None, shadow_search=None)
    assert again.attrs["options"] == swaths.attrs["options"]


@pytest.mark.filterwarnings("ignore:the orbit is that of")
def test_the_recorded_options_repeat_the_run(f17):
    times = np.datetime64("2024-06-18") + np.array([0, 5, "NaT"], "m8[s]")
    given = dict(scan_times=times, attitude=np.array([0.5, 0, 180]), resolution=(1, 0.01), platform="F13")
    first = gpugeo.geolocate("ssmi", f17, **given, max_tle_age=np.inf, backend="numpy")
    options = json.loads(first.attrs["options"], parse_constant=pytest.fail)
    again = gpugeo.geolocate(first.attrs["instrument"], f17, **options | {"max_tle_age": None})
    np.testing.assert_array_equal(again["S2"]["sun_glint"], first["S2"]["sun_glint"])


def test_a_wrong_name_gets_a_suggestion(swaths):
    with pytest.raises(KeyError, match="did you mean 'latitude'"):
        swaths["S1"]["lattitude"]
    with pytest.raises(KeyError, match="did you mean 'S1'"):
        swaths["s1"]
    with pytest.raises(gpugeo.InputError, match="did you mean 'aberration'"):
        gpugeo.geolocate("ssmi", "absent.tle", START, 1, aberation=False)


def test_a_missing_extra_is_named(swaths, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(gpugeo.GpugeoError, match=r"\.\[xarray\]"):
        swaths.to_xarray()
