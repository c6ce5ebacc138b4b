import h5py
import pytest

from tests.support import REFERENCE_CASES, assert_matches_case, case_arguments


def test_all_five_cases_are_here():
    assert len(REFERENCE_CASES) == 5


@pytest.mark.parametrize("folder", REFERENCE_CASES, ids=lambda folder: folder.name)
def test_reference_case(folder, backend, cli, tmp_path):
    options = ["--dtype", "float64", "--backend", backend, "--compression", "none", "-o", tmp_path / "out.h5"]
    assert cli("run", *case_arguments(folder), *options).status == 0
    with h5py.File(tmp_path / "out.h5") as file:
        assert_matches_case(folder, file["S1"])
    (tmp_path / "out.h5").unlink()
