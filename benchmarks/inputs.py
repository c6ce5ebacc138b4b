"""How long large input files take to read: `python -m benchmarks.inputs`."""

import datetime
import tempfile
import time
from pathlib import Path

import numpy as np
from sgp4.api import Satrec

import gpugeo
from gpugeo.astro.iers import packaged_earth_orientation
from gpugeo.formats.scan_times import read_scan_times
from gpugeo.job.example import EXAMPLE_ORBIT
from gpugeo.text_file import read_text

EARTH = packaged_earth_orientation()
#: Three sets a day for 20 years.
SETS = 21_915


def archive(count: int) -> str:
    """Element sets of one orbit without drag, at random epochs of 20 years, unsorted."""
    one, two = EXAMPLE_ORBIT.read_text().splitlines()
    orbit, lines = Satrec.twoline2rv(one, two), []
    for days in np.random.default_rng(0).uniform(0, 20 * 365, count).round(8):
        date = datetime.date(2000, 1, 1) + datetime.timedelta(int(days))
        rates = orbit.nodedot, orbit.argpdot, orbit.mdot
        node, perigee, anomaly = (f"{np.degrees(rate * days * 1440) % 360:8.4f}" for rate in rates)
        lines.append(f"{one[:18]}{date:%y%j}{f'{days % 1:.8f}'[1:]}{one[32:53]} 00000-0{one[61:68]}")
        lines.append(f"{two[:17]}{node}{two[25:34]}{perigee} {anomaly}{two[51:68]}")
    return "".join(f"{line}{(sum(map(int, filter(str.isdigit, line))) + line.count('-')) % 10}\n" for line in lines)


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
