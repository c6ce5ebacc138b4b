"""How long large input files take to read: `python -m benchmarks.inputs`."""

import tempfile
import time
from pathlib import Path

import numpy as np

import gpugeo
from gpugeo.astro.iers import packaged_earth_orientation
from gpugeo.formats.scan_times import read_scan_times
from gpugeo.job.example import EXAMPLE_ORBIT
from gpugeo.text_file import read_text

EARTH = packaged_earth_orientation()
#: Three sets a day for 20 years.
SETS = 21_915


def archive(count: int) -> str:
    """Element sets at random epochs of 20 years, unsorted."""
    one, two = EXAMPLE_ORBIT.read_text().splitlines()
    chance = np.random.default_rng(0)
    epochs = zip(chance.integers(0, 20, count), chance.uniform(1, 365, count), strict=True)
    lines = [f"{one[:18]}{year:02}{day:012.8f}{one[32:68]}" for year, day in epochs]
    return "".join(
        f"{line}{(sum(map(int, filter(str.isdigit, line))) + line.count('-')) % 10}\n{two}\n" for line in lines
    )


def rows(count: int, values: str) -> str:
    """Lines at 10 Hz."""
    times = np.datetime64("2024-06-18", "ms") + np.arange(count) * 100
    return "".join(f"{moment}{values}\n" for moment in np.datetime_as_string(times).tolist())


def message(count: int) -> str:
    keys = "REF_FRAME_A = EME2000\nREF_FRAME_B = SC_BODY_1\nTIME_SYSTEM = UTC\nATTITUDE_TYPE = QUATERNION\n"
    data = rows(count, " 0.056482 0.209807 -0.912091 0.347679")
    return f"CCSDS_AEM_VERS = 2.0\nMETA_START\n{keys}META_STOP\nDATA_START\n{data}DATA_STOP\n"


def attitude(path: Path) -> None:
    gpugeo.read_attitude(path).knots(np.array([[0.0, 128.0]]), EARTH)


CASES = {
    f"{SETS:,} element sets": (lambda: archive(SETS), lambda path: gpugeo.read_orbit(path).breaks),
    f"{10 * SETS:,} element sets": (lambda: archive(10 * SETS), lambda path: gpugeo.read_orbit(path).breaks),
    "a million scan times": (
        lambda: rows(10**6, "Z"),
        lambda path: read_scan_times(read_text(path), EARTH.leap_seconds, None),
    ),
    "a day of attitude at 10 Hz, CSV": (
        lambda: "time,roll,pitch,yaw\n" + rows(864_000, "Z,0.01234,-0.12345,179.98765"),
        attitude,
    ),
    "a day of attitude at 10 Hz, AEM": (lambda: message(864_000), attitude),
}


def main() -> None:
    print("| Input | Seconds of CPU |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input")
        for name, (make, read) in CASES.items():
            path.write_text(make())
            began = time.process_time()
            read(path)
            print(f"| {name} | {time.process_time() - began:.2f} |", flush=True)


if __name__ == "__main__":
    main()
