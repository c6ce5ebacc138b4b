"""`gpugeo doctor`."""

import re

import pytest

import gpugeo
from gpugeo.job import card_trials, doctor
from gpugeo.job.example import EXAMPLE_ORBIT
from tests.support import START


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(doctor, "TIMED_SCANS", dict.fromkeys(doctor.TIMED_SCANS, 2))
    monkeypatch.setattr(card_trials, "WORKS", [work._replace(scans=2) for work in card_trials.WORKS])


def test_doctor_lists_compares_and_times(gpu, quick, cli):
    done = cli("doctor")
    assert done.status == 0
    assert done.out.count("agrees with NumPy") == 3
    assert done.out.count("million pixels a second") == 4
    for words in ("GPU 0", "compute capability", "NVIDIA driver", "pyerfa", "1972-01-01 to 20", "auto uses cuda"):
        assert words in done.out


def test_doctor_fails_for_wrong_results_but_not_for_the_lack_of_a_gpu(machine, sabotage, quick, cli):
    sabotage("split_bytes", ">> 8 *", ">> 9 *")
    done = cli("doctor", "--backend", "cuda")
    assert done.status == 1
    assert "FAULTY: the cuda back end on GPU 0 gives wrong results" in done.out
    machine.driver = 0
    done = cli("doctor")
    assert done.status == 0
    assert "not available: no NVIDIA driver" in done.out
    assert done.out.endswith("auto uses cpu\n")
    assert cli("doctor", "--backend", "cuda").status == 1


def test_the_dumped_kernels_are_those_that_a_default_run_launches(checked, quick, cli, tmp_path):
    gpugeo.geolocate_to_file("avhrr-gac", EXAMPLE_ORBIT, tmp_path / "out.h5", start=START, scans=2)
    launched = {name for name in checked.logged("launch") if name.startswith("gpugeo_")}
    checked.cards, folder = 0, tmp_path / "new" / "kernels"
    dump = "doctor", "--backend", "numpy", "--dump-kernels"
    assert cli(*dump, folder).status == 0
    dumped = {re.search(r"gpugeo_\w+", path.read_text())[0] for path in folder.glob("*.cu")}
    assert dumped == launched | {"gpugeo_rough_pixels"}
    assert "use --overwrite" in cli(*dump, folder).err
    assert cli(*dump, folder, "--overwrite").status == 0
    assert "cannot be made a folder" in cli(*dump, folder / "per_scan.cu").err


def test_the_report_holds_the_checks_and_the_speeds(gpu, quick, cli, tmp_path):
    done = cli("doctor", "--backend", "cuda", "--report", tmp_path / "card.md")
    assert done.status == 0, done.out
    report = (tmp_path / "card.md").read_text()
    assert len(re.findall(r"the same .*; 2 scans in .* s against .* s", report)) == len(card_trials.WORKS)
    for words in ("**GPU 0**", "**NVIDIA driver**", "**cupy-", "**cuda**: agrees with NumPy"):
        assert words in report
    assert "use --overwrite" in cli("doctor", "--report", tmp_path / "card.md").err


def test_a_report_is_written_when_something_is_wrong(machine, sabotage, quick, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(card_trials, "WORKS", card_trials.WORKS[1:2])
    monkeypatch.setattr(doctor, "compare_with_numpy", lambda backend: None)
    monkeypatch.setattr("gpugeo.job.self_check.check_first_use", lambda backend: None)
    sabotage("smooth_pixels", "sqrt(", "1.0001 * sqrt(")
    assert cli("doctor", "--backend", "cuda", "--report", tmp_path / "wrong.md").status == 1
    assert "FAULTY: differs in " in (tmp_path / "wrong.md").read_text()
    machine.driver = 0
    assert cli("doctor", "--report", tmp_path / "none.md").status == 0
    assert "no NVIDIA driver" in (tmp_path / "none.md").read_text()
    assert cli("doctor", "--report", tmp_path / "absent" / "card.md")[:2] == (1, "")
