"""Whole jobs on a GPU beside the CPU: whether they agree, and how fast they are."""

import math
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from gpugeo.backends.host import to_host
from gpugeo.errors import GpugeoError
from gpugeo.formats.hdf5.output import open_hdf5
from gpugeo.job.api import geolocate, geolocate_to_file
from gpugeo.job.example import EXAMPLE_ORBIT
from gpugeo.job.options.compute import ComputeOptions
from gpugeo.job.self_check import agrees

START = "2024-06-18T00:00:00Z"
_COMPARED_SCANS = 12


class Work(NamedTuple):
    """A job with the default fields. With a `compression` it goes into a file, and otherwise into memory."""

    title: str
    instrument: str
    scans: int
    terrain: bool = False
    compression: str | None = None


WORKS = (
    Work("A day of SSMIS into memory", "ssmis", 45_505),
    Work("AVHRR into memory", "avhrr", 6000),
    Work("AVHRR on terrain into memory", "avhrr", 2000, terrain=True),
    Work("AVHRR into an uncompressed file", "avhrr", 6000, compression="none"),
    Work("AVHRR into a gzip file", "avhrr", 6000, compression="gzip"),
)


class Outcome(NamedTuple):
    """How a work's results on `cuda` compare with those on `cpu`, and the seconds of each, unless it `failed`."""

    work: Work
    verdict: str
    failed: bool = False
    cuda: float = math.nan
    cpu: float = math.nan


def try_works(options: ComputeOptions) -> Iterator[Outcome]:
    """Compare each work on a few scans, and then time it whole: the best of three runs."""
    on_card, on_cpu = {"backend": "cuda", "device": options.device}, {"backend": "cpu"}
    with tempfile.TemporaryDirectory() as name:
        runner = _Runner(Path(name), options.threads)
        for work in WORKS:
            try:
                verdict, failed = _compare(*(runner.sample(work, compute) for compute in (on_card, on_cpu)))
                yield Outcome(work, verdict, failed, *(runner.time(work, compute) for compute in (on_card, on_cpu)))
            except GpugeoError as error:
                yield Outcome(work, str(error), failed=True)


def _compare(found: dict[str, NDArray[Any]], expected: dict[str, NDArray[Any]]) -> tuple[str, bool]:
    if wrong := [path for path, values in expected.items() if not agrees(found[path], values).all()]:
        return f"differs in {', '.join(wrong)}", True
    same = all(np.array_equal(found[path], values, equal_nan=True) for path, values in expected.items())
    return "the same values" if same else "the same but for rounding", False


class _Runner:
    def __init__(self, folder: Path, threads: int | None) -> None:
        self._output, self._dem, self._threads = folder / "output.h5", folder / "hills.h5", threads
        latitude, longitude = np.linspace(-90, 90, 721), np.arange(-180, 180, 0.25)
        with h5py.File(self._dem, "w", locking=False) as file:
            file["height"] = np.float32(2000 + 1500 * np.outer(np.sin(3 * latitude), np.cos(3 * longitude)))
            for axis, (name, values) in enumerate({"latitude": latitude, "longitude": longitude}.items()):
                file.create_dataset(name, data=values).make_scale(name)
                file["height"].dims[axis].attach_scale(file[name])

    def _run(self, work: Work, compute: dict[str, Any]) -> Any:
        options: dict[str, Any] = compute | {"start": START, "scans": work.scans, "threads": self._threads}
        options |= {"dem": self._dem} if work.terrain else {}
        if not work.compression:
            return geolocate(work.instrument, EXAMPLE_ORBIT, **options)
        options |= {"compression": work.compression, "overwrite": True}
        return geolocate_to_file(work.instrument, EXAMPLE_ORBIT, self._output, **options)

    def sample(self, work: Work, compute: dict[str, Any]) -> dict[str, NDArray[Any]]:
        """The fields and flags of the first swath, for the first scans."""

        def arrays(swath: Any) -> dict[str, NDArray[Any]]:
            return {
                name: to_host(swath[name]) for name in swath if getattr(swath[name], "ndim", 0) == 2 or "geo_" in name
            }

        result = self._run(work._replace(scans=min(work.scans, _COMPARED_SCANS)), compute)
        if not work.compression:
            return arrays(result["S1"])
        with open_hdf5(self._output) as file:
            return arrays(file["S1"])

    def time(self, work: Work, compute: dict[str, Any]) -> float:
        """`geolocate` waits for the card, since it counts the flags."""
        seconds = []
        for _ in range(3):
            began = time.perf_counter()
            self._run(work, compute)
            seconds.append(time.perf_counter() - began)
        return min(seconds)
