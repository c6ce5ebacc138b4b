"""The tables of docs/reference/reprocessing.md: what a record of 30 years costs to plan, to make and to store.

Run it with `python -m benchmarks.record`. It needs Linux, a few minutes, and 5 GB in the temporary folder.
"""

import datetime
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from sgp4.api import Satrec
from sgp4.io import fix_checksum

from gpugeo.job.example import EXAMPLE_ORBIT

FIRST, LAST = datetime.datetime(1995, 1, 1), datetime.datetime(2025, 1, 1)
ORBIT_SECONDS = 6112
# Prints the peak of the process's own address space; getrusage would count its parent's too.
WITH_PEAK = """
import atexit, re, runpy
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
runpy.run_module("gpugeo", run_name="__main__")
"""
STORAGE = {
    "default": {},
    "`resolution = [10, 0.01]`": {"resolution": [10, 0.01]},
    "the same, latitude and longitude only": {"resolution": [10, 0.01], "fields": ["latitude", "longitude"]},
    "`pack = true`": {"pack": True},
}


class Cost(NamedTuple):
    cpu_seconds: float
    peak_megabytes: float
    bytes: int
    granules: int


def write_archive(path: Path) -> None:
    """Three element sets a day for 30 years, with a gap of 20 days each year: F17's orbit, without drag."""
    first, second = EXAMPLE_ORBIT.read_text().splitlines()
    orbit = Satrec.twoline2rv(first, second)
    with path.open("w") as file:
        for third in range(3 * (LAST - FIRST).days):
            epoch, minutes = FIRST + datetime.timedelta(third / 3), third * 480
            day = (epoch - datetime.datetime(epoch.year, 1, 1)) / datetime.timedelta(1) + 1
            rates = orbit.nodedot, orbit.argpdot, orbit.mdot
            node, perigee, anomaly = (f"{math.degrees(rate * minutes) % 360:8.4f}" for rate in rates)
            if not 200 < day < 220:
                print(
                    fix_checksum(f"{first[:18]}{epoch:%y}{day:012.8f}  .00000000  00000+0  00000+0{first[61:]}"),
                    file=file,
                )
                print(fix_checksum(f"{second[:17]}{node}{second[25:34]}{perigee} {anomaly}{second[51:]}"), file=file)


def reprocess(folder: Path, *flags: str, **keys: Any) -> Cost:
    """One `gpugeo reprocess` process from start to exit, on one thread. Its output is measured and removed."""
    defaults = {"instrument": "ssmis", "orbit": "archive.tle", "output": "out", "backend": "cpu", "threads": 1}
    keys = defaults | {"gaps": "skip"} | keys
    (folder / "campaign.toml").write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()))
    command = [sys.executable, "-c", WITH_PEAK, "reprocess", folder / "campaign.toml", *flags]
    before = os.times()
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    cpu_seconds = sum(os.times()[2:4]) - sum(before[2:4])
    size = sum(path.stat().st_size for path in folder.glob("out/*.h5"))
    shutil.rmtree(folder / "out", ignore_errors=True)
    granules = int(printed.split()[0].replace(",", ""))
    return Cost(cpu_seconds, int(printed.split()[-1]) * 1024 / 1e6, size, granules)


def orbits(count: int) -> dict[str, str]:
    start = datetime.datetime(2020, 1, 1)
    return {"start": start.isoformat(), "end": (start + datetime.timedelta(0, count * ORBIT_SECONDS)).isoformat()}


def print_overheads(folder: Path) -> None:
    years, light = (
        {"start": FIRST.isoformat(), "end": LAST.isoformat()},
        {"instrument": "ssmi", "resolution": [10, 0.01]},
    )
    print("| Work | Granules | CPU seconds | Peak memory |\n|---|---|---|---|")
    for work, flags, keys in (
        ("`--dry-run` of 30 years: three element sets a day, with gaps", ["--dry-run"], years),
        ("the same with one element set", ["--dry-run"], years | {"orbit": str(EXAMPLE_ORBIT)}),
        ("20 orbits of SSM/I", [], orbits(20) | light),
        ("200 orbits of SSM/I", [], orbits(200) | light),
    ):
        cost = reprocess(folder, *flags, **keys)
        figures = f"{cost.granules:,} | {cost.cpu_seconds:.1f} | {cost.peak_megabytes:.0f} MB"
        print(f"| {work} | {figures} |", flush=True)


def print_sizes(folder: Path) -> None:
    """From the difference between 112 orbits and 12, which leaves out the start of the process."""
    whole = (LAST - FIRST).total_seconds() / ORBIT_SECONDS
    print("| Instrument | Stored as | An orbit | 30 years |\n|---|---|---|---|")
    for instrument, label in (("ssmi", "SSM/I"), ("ssmis", "SSMIS")):
        for storage, keys in STORAGE.items():
            few, many = (reprocess(folder, instrument=instrument, **keys, **orbits(count)) for count in (12, 112))
            seconds, size = (many.cpu_seconds - few.cpu_seconds) / 100, (many.bytes - few.bytes) / 100
            record = f"{seconds * whole / 3600:.1f} core hours, {size * whole / 1e12:.2f} TB"
            print(f"| {label} | {storage} | {seconds:.3f} s, {size / 1e6:.1f} MB | {record} |", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        write_archive(Path(name, "archive.tle"))
        print_overheads(Path(name))
        print()
        print_sizes(Path(name))


if __name__ == "__main__":
    main()
