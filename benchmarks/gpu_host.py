"""The host's share of `geolocate` on a GPU, beside the whole job on one CPU thread: `python -m benchmarks.gpu_host`.

It runs on the fake CUDA of the tests with the kernels counted but not run, so it needs no GPU. Times are CPU time.
"""

import json
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import gpugeo
from gpugeo.job.card_trials import START, Work
from gpugeo.job.example import EXAMPLE_ORBIT

WORKS = Work("A day of SSMIS", "ssmis", 45_505), Work("An hour of AVHRR", "avhrr", 21_600)


class Share(NamedTuple):
    """A job, what it asks of the card, and the seconds of the host and of one CPU thread."""

    title: str
    pixels: int
    launches: int
    waits: int
    host: float
    cpu: float


def measure_apart() -> list[Share]:
    """In another process, since the fake CUDA must come before CuPy and stays for good."""
    command = [sys.executable, "-m", "benchmarks.gpu_host"]
    done = subprocess.run(command, cwd=Path(__file__).parent.parent, stdout=subprocess.PIPE, check=True)
    return [Share(**json.loads(line)) for line in done.stdout.splitlines()]


def _locate(work: Work, **compute: object) -> gpugeo.Swaths:
    return gpugeo.geolocate(work.instrument, EXAMPLE_ORBIT, START, work.scans, **compute)


def _best_seconds(work: Work, repeats: int, **compute: object) -> float:
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        result = _locate(work, **compute)
        seconds.append(time.process_time() - began)
        del result
    return min(seconds)


def main() -> None:
    from tests.backends.gpu.fake_cuda import install, machine

    install()
    _locate(WORKS[0]._replace(scans=1), backend="cuda")  # the first use is compared with NumPy
    machine.runs_kernels = False
    for work in WORKS:
        # In turns, so that both meet the same machine.
        turns = [
            (_best_seconds(work, 8, backend="cuda"), _best_seconds(work, 1, backend="cpu", threads=1)) for _ in range(4)
        ]
        host, cpu = map(min, zip(*turns, strict=True))
        machine.log.clear()
        pixels = sum(swath["latitude"].size for swath in _locate(work, backend="cuda").values())
        counts = machine.counts()
        print(json.dumps(Share(work.title, pixels, counts["launch"], counts["wait"], host, cpu)._asdict()))


if __name__ == "__main__":
    main()
