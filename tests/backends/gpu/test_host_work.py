"""How much a job asks of the host. Kernels are counted but not run; `benchmarks/gpu_host.py` has the time."""

import gpugeo
from tests.support import START


def test_a_day_of_ssmis_takes_few_launches_copies_and_waits(checked, f17):
    gpugeo.geolocate("ssmis", f17, START, 1, backend="cuda")
    checked.runs_kernels = False
    checked.log.clear()
    swaths = gpugeo.geolocate("ssmis", f17, START, end="2024-06-19T00:00:00Z", backend="cuda")
    counts, kernels = checked.counts(), checked.logged("launch")
    assert swaths["S1"]["latitude"].shape[0] > 45_000
    assert kernels.count("gpugeo_smooth_pixels") == len(swaths)
    assert "gpugeo_rough_pixels" not in kernels
    assert counts["launch"] + counts["copy"] + counts["fill"] <= 30
    assert counts["wait"] <= 3
    assert counts["upload"] <= 30


def test_a_streamed_block_of_ssmis_takes_few_downloads(checked, f17, tmp_path):
    gpugeo.geolocate("ssmis", f17, START, 1, backend="cuda")
    checked.log.clear()
    gpugeo.geolocate_to_file("ssmis", f17, tmp_path / "out.h5", start=START, scans=6, backend="cuda")
    assert checked.counts()["download"] <= 4
    assert checked.counts()["wait"] <= 2
