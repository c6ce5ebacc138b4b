"""What works on this machine, and how fast."""

import importlib.metadata
import os
import platform
import re
import sys
import time
from pathlib import Path
from typing import NamedTuple

from gpugeo.backends.base import Backend
from gpugeo.backends.gpu import cuda_c
from gpugeo.backends.gpu.card import NoGpuError, cuda_version
from gpugeo.backends.gpu.recorder import Recorder
from gpugeo.backends.graph import Graph
from gpugeo.backends.select import select_backend
from gpugeo.errors import BackendError, OutputError
from gpugeo.formats.atomic import atomic_path, check_destination, os_cause
from gpugeo.instruments.reader import read_instrument
from gpugeo.job.options.compute import ComputeOptions
from gpugeo.job.run.in_memory import locate_plan
from gpugeo.job.self_check import compare_with_numpy, example_plan, locate_sample
from gpugeo.text_file import FilePath
from gpugeo.version import __version__

#: The back ends, in the order of `auto`'s preference, and how many scans of 2048 pixels each is timed on.
TIMED_SCANS = {"cuda": 4000, "cpu": 1000, "cupy": 1000, "numpy": 100}
_LIBRARIES = (
    r"array.api.compat|astropy.iers.data|cupy.*|h5py|isal|llvmlite|numpy|nvidia.cuda.nvrtc.*|pyerfa|sgp4|zlib.ng"
)


class Trial(NamedTuple):
    """How a back end did: its pixels a second, or else why it has none, and whether that is a fault."""

    rate: float | None
    problem: str = ""
    faulty: bool = False


def versions() -> list[tuple[str, str]]:
    """What is installed. Two CuPy packages at once, a common cause of trouble, both show."""
    installed = {(each.name or "", each.version) for each in importlib.metadata.distributions()}
    found = [("gpugeo", __version__), ("Python", f"{platform.python_version()} on {platform.platform()}")]
    found += sorted(each for each in installed if re.fullmatch(_LIBRARIES, each[0]))
    if (cupy := sys.modules.get("cupy")) and (driver := cupy.cuda.runtime.driverGetVersion()):
        found.append(("NVIDIA driver", f"for CUDA {cuda_version(driver)}"))
    if "CUDA_VISIBLE_DEVICES" in os.environ:
        found.append(("CUDA_VISIBLE_DEVICES", repr(os.environ["CUDA_VISIBLE_DEVICES"])))
    return found


def try_backend(name: str, options: ComputeOptions) -> Trial:
    """Compare a back end with NumPy and time it. Lacking a GPU is no fault, unless one was asked for."""
    device = options.device if name in ("cuda", "cupy") else None
    try:
        backend = select_backend(name, threads=options.threads, device=device)
        compare_with_numpy(backend)
        return Trial(_rate(backend, TIMED_SCANS[name]))
    except BackendError as error:
        wanted = options.backend == name or device is not None
        return Trial(None, str(error), faulty=wanted or not isinstance(error, NoGpuError))


def _rate(backend: Backend, scans: int) -> float:
    """Pixels a second into memory, with the default fields: the best of three runs, of which the first compiles."""
    plan, seconds = example_plan(backend, read_instrument("avhrr"), scans), []
    for _ in range(3):
        began = time.perf_counter()
        locate_plan(plan)
        backend.synchronize()
        seconds.append(time.perf_counter() - began)
    return scans * plan.pixels_per_scan / min(seconds)


def default_graphs() -> list[Graph]:
    """The kernels of a run with the default options, in the order of their launch."""
    recorder = Recorder()
    locate_sample(recorder)
    return recorder.graphs


def dump_kernels(folder: FilePath, *, overwrite: bool) -> list[Path]:
    """Write the default kernels as CUDA C, one file each, into a folder that is made if need be."""
    sources = {Path(folder, f"{graph.name}.cu"): cuda_c.emit(graph) for graph in default_graphs()}
    for path in sources:
        check_destination(path, overwrite=overwrite)
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"{folder}: cannot be made a folder: {os_cause(error)}") from None
    for path, source in sources.items():
        with atomic_path(path, overwrite=overwrite) as partial:
            partial.write_text(source, encoding="ascii")
    return list(sources)
