"""The `gpugeo run` process from start to exit."""

import compileall
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import gpugeo
from benchmarks.files import time_files
from benchmarks.job import Row
from benchmarks.timing import best_seconds
from gpugeo.backends.threads import usable_cpus
from gpugeo.formats.hdf5.netcdf import create_file
from gpugeo.formats.hdf5.output import PlanWriter, SwathWriter, write_unit
from gpugeo.job.example import EXAMPLE_ORBIT
from gpugeo.job.inputs import Options
from gpugeo.job.options.span import Span
from gpugeo.job.prepare import prepare
from gpugeo.swath.pipeline import locate_block

START, ORBIT_SCANS, DAY_SCANS = "2024-06-13", 3230, 45498
# Prints the peak of the process's own address space; getrusage would count its parent's too.
WITH_PEAK = """
import atexit, re, runpy
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
runpy.run_module("gpugeo", run_name="__main__")
"""


def python(*arguments: str | Path) -> str:
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True).stdout


def run(path: Path, scans: int, *program: str) -> str:
    options = ["--instrument", "ssmis", "--orbit", EXAMPLE_ORBIT, "--start", START, "--scans", str(scans)]
    return python(*program or ["-m", "gpugeo"], "run", *options, "--backend", "cpu", "-o", path)


def writing_seconds() -> float:
    """How long gpugeo's own writer takes over one orbit's finished arrays."""
    (plan,) = prepare("ssmis", EXAMPLE_ORBIT, Span(start=START, scans=ORBIT_SCANS), Options(backend="cpu")).plans
    unit = write_unit(plan)
    blocks = {first: locate_block(plan, plan.scans[first : first + unit]) for first in range(0, ORBIT_SCANS, unit)}

    def write(path: Path) -> None:
        with create_file(path, overwrite=False) as file:
            names = plan.instrument.swaths
            swaths = {name: SwathWriter(file.create_group(name), plan, name, compress=True) for name in names}
            writer = PlanWriter(swaths, usable_cpus())
            for first, swaths in blocks.items():
                writer.write(first, swaths)

    return time_files({"write": write}, 5)[0]["write"]


def seconds_and_megabytes(scans: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        peak = run(Path(folder, "out.h5"), scans, "-c", WITH_PEAK).split()[-1]
        return time.perf_counter() - began, int(peak) * 1024 / 1e6


def measure() -> Iterator[Row]:
    compileall.compile_dir(Path(gpugeo.__file__).parent, quiet=1)  # as pip does on installation, and has for NumPy
    imports = best_seconds({"": lambda: python("-c", "import numpy, h5py, erfa")}, 10)[""]
    whole, writing = time_files({"run": lambda path: run(path, ORBIT_SCANS)}, 10)[0]["run"], writing_seconds()
    yield Row(
        "one SSMIS orbit, whole process less writing, against importing NumPy, h5py and ERFA",
        (whole - writing) / imports,
        f"{whole:.2f} - {writing:.2f} against {imports:.2f} s",
        most=3,
    )
    if sys.platform == "linux":
        (day, day_peak), (ten, ten_peak) = map(seconds_and_megabytes, (DAY_SCANS, 10 * DAY_SCANS))
        yield Row("ten days of SSMIS against one: time", ten / day, f"{ten:.1f} against {day:.1f} s", most=11)
        peaks = f"{ten_peak:.0f} against {day_peak:.0f} MB"
        yield Row("ten days of SSMIS against one: peak memory", ten_peak / day_peak, peaks, most=1.05)
