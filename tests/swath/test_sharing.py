"""Swaths and cadences share their work, and what is left out is not computed. Neither changes a bit."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import gpugeo
from gpugeo import InputError
from gpugeo.backends.cpu import CpuBackend
from gpugeo.job.example import EXAMPLE_ORBIT
from gpugeo.job.inputs import Options
from gpugeo.job.options.span import Span
from gpugeo.job.prepare import prepare
from gpugeo.job.run.in_memory import locate_plans
from gpugeo.swath.pipeline import locate_block, locate_blocks
from tests.support import START


@pytest.fixture
def launches(monkeypatch):
    """The graph and the grid of each kernel that runs on the CPU."""
    seen, launch = [], CpuBackend.launch

    def record(self, graph, arrays, shape, rows):
        seen.append((graph, shape))
        launch(self, graph, arrays, shape, rows)

    monkeypatch.setattr(CpuBackend, "launch", record)
    return seen


def assert_same(got, want, rows=slice(None)):
    for path, values in got.items():
        assert values.flags.c_contiguous, path
        assert_array_equal(values, want[path][rows], path)


def all_arrays(swath):
    groups = [name for name in ("navigation", "sun") if name in swath]
    return dict(swath) | {f"{group}/{name}": values for group in groups for name, values in swath[group].items()}


@pytest.mark.parametrize("first", [0, 1, 16])
def test_cadences_together_have_the_bits_of_each_alone(f17, first, backend):
    low, high = prepare("ssmi", f17, Span(start=START, scans=41), Options(backend=backend)).plans
    alone = locate_block(low, low.scans) | locate_block(high, high.scans)
    parts = {"S1": slice((first + 1) // 2, None), "S2": slice(first, None)}
    together = locate_blocks([(low, low.scans[parts["S1"]]), (high, high.scans[parts["S2"]])])
    in_blocks = locate_plans([low, high], block_scans=5 + first)
    assert list(together) == list(in_blocks) == ["S1", "S2"]
    for name, part in parts.items():
        assert_same(together[name], alone[name], part)
        assert_same(in_blocks[name], alone[name])


def test_plans_on_other_scans_or_attitudes_share_nothing(f17):
    def plans(start=START, **options):
        return prepare("ssmi", f17, Span(start=start, scans=8), Options(backend="numpy", **options)).plans

    low, high = plans()
    later, turned = plans("2024-06-18T00:10:00Z")[0], plans(attitude=(1, 2, 3))[0]
    for other in (replace(low, scans=later.scans), replace(low, attitude=turned.attitude)):
        got = locate_blocks([(other, other.scans), (high, high.scans)])["S1"]
        assert_same(got, locate_block(other, other.scans)["S1"])
        assert not np.array_equal(got["latitude"], locate_block(low, low.scans)["S1"]["latitude"])


@pytest.mark.parametrize(("instrument", "cadences", "swaths"), [("ssmi", 2, 2), ("ssmis", 1, 6)])
def test_a_block_is_fitted_once_and_no_rough_kernel_runs(f17, launches, instrument, cadences, swaths):
    gpugeo.geolocate(instrument, f17, START, 40, backend="cpu")
    want = ["fit_nodes", *["per_scan"] * cadences, "sample_nodes", *["smooth_pixels"] * swaths]
    assert sorted(graph.name for graph, _ in launches) == want


@pytest.mark.parametrize(
    ("instrument", "chosen", "names"), [("ssmis", "S6, S1", ["S1", "S6"]), ("ssmi", ["S1"], ["S1"])]
)
def test_chosen_swaths_have_the_bits_of_the_whole_run(f17, launches, instrument, chosen, names):
    whole = gpugeo.geolocate(instrument, f17, START, 40, backend="cpu")
    launches.clear()
    some = gpugeo.geolocate(instrument, f17, START, 40, backend="cpu", swaths=chosen)
    assert list(some) == names
    assert [shape for graph, shape in launches if "pixels" in graph.name] == [whole[name].shape for name in names]
    for name in names:
        assert_same(all_arrays(some[name]), all_arrays(whole[name]))


def test_scan_groups_that_are_left_out_are_not_computed(f17, launches):
    sizes, whole = {}, None
    for chosen in ("sun,navigation", "navigation", "sun", "none"):
        launches.clear()
        arrays = all_arrays(gpugeo.geolocate("gmi", f17, START, 40, backend="cpu", scan_groups=chosen)["S1"])
        whole = whole or arrays
        assert set(arrays) == {path for path in whole if "/" not in path or path.partition("/")[0] in chosen}
        assert_same(arrays, whole)
        (sizes[chosen],) = (len(graph.nodes) for graph, _ in launches if graph.name == "per_scan")
    assert 10 * sizes["none"] < min(sizes["sun"], sizes["navigation"])
    assert max(sizes["sun"], sizes["navigation"]) < 0.8 * sizes["sun,navigation"]


def test_both_choices_in_a_file(cli, tmp_path):
    run = "run", "--instrument", "ssmis", "--orbit", EXAMPLE_ORBIT, "--start", START, "--scans", 5, "--backend", "numpy"
    cli(*run, "--swaths", "S1,S4", "--scan-groups", "none", "-o", tmp_path / "out.h5")
    with h5py.File(tmp_path / "out.h5") as file:
        assert list(file) == ["S1", "S4"]
        assert {"latitude", "time", "geo_error"} < set(file["S4"]) and not {"navigation", "sun"} & set(file["S4"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"swaths": "S1,S9"}, "unknown swath 'S9'"),
        ({"swaths": ","}, "swaths must name some of S1, S2"),
        ({"swaths": 1}, "swaths must name some of S1, S2"),
        ({"scan_groups": "navigaton"}, "did you mean 'navigation'"),
        ({"scan_groups": "none,sun"}, "both none and sun"),
    ],
)
def test_a_wrong_choice_is_refused(f17, options, message):
    with pytest.raises(InputError, match=message):
        gpugeo.geolocate("ssmi", f17, START, 2, **options)
