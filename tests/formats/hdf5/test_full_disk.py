"""A real process whose writes fail: HDF5's troubles show only as it exits."""

import subprocess
import sys

import pytest

from gpugeo.job.example import EXAMPLE_ORBIT
from tests.support import START

pytest.importorskip("resource")
LIMITED = "import resource, gpugeo.cli.main as m; resource.setrlimit(resource.RLIMIT_FSIZE, ({},) * 2); m.main()"


@pytest.mark.parametrize(("compression", "room"), [("none", 20000), ("gzip", 1 << 20)])
def test_a_full_disk_gives_one_line_and_harms_nothing(tmp_path, compression, room):
    output = tmp_path / "o.h5"
    output.write_text("old")
    options = ["--instrument", "ssmis", "--orbit", EXAMPLE_ORBIT, "--start", START, "--scans", "100"]
    options += ["--backend", "numpy", "--compression", compression, "--overwrite", "-o", output]
    command = [sys.executable, "-B", "-c", LIMITED.format(room), "run", *options]
    outcome = subprocess.run(command, capture_output=True, text=True)
    assert (outcome.returncode, outcome.stderr) == (1, f"gpugeo: error: {output}: cannot be written: File too large\n")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
