"""A campaign against pyorbital with h5py, and the share of `run` that more cores cannot speed up."""

import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import h5py
import numba
import numpy as np
from pyorbital import astronomy, geoloc, orbital

import gpugeo
from benchmarks.job import SCANS, START, Row, to_file
from gpugeo.backends import cpu
from gpugeo.batch.campaign import read_campaign
from gpugeo.batch.inventory import Survey
from gpugeo.batch.run import run_campaign
from gpugeo.formats import draft
from gpugeo.formats.hdf5 import deflate
from gpugeo.job.example import EXAMPLE_ORBIT

ORBIT_SECONDS = 6112
#: Each instrument's label, and how many orbits its campaign has.
CAMPAIGNS = {"ssmi": ("SSM/I", 16), "avhrr-gac": ("AVHRR GAC", 2)}
#: pyorbital is fastest on blocks that stay in the cache.
_BLOCK_PIXELS = 1 << 16
#: The conventions for which pyorbital has a compiled kernel.
_FUSED = {"nadir_convention": "geocentric", "rotation_order": "pitch_first"}
_NAMES = ("longitude", "latitude", "sensor_azimuth", "sensor_elevation", "solar_altitude", "solar_azimuth")


class PeerCampaign:
    """An orbit of a built-in instrument in pyorbital, into a file with h5py's shuffle and gzip 1.

    Each pixel has its own time for its position. Its four angles come from one state and one time a scan.
    """

    def __init__(self, instrument: str) -> None:
        first, second = EXAMPLE_ORBIT.read_text().splitlines()
        self.orbit, self.swaths = orbital.Orbital("F17", line1=first, line2=second), {}
        model = gpugeo.read_instrument(instrument)
        for name, swath in model.swaths.items():
            beams, period = swath.beams(np.arange(1)), model.scan_period * swath.every
            forward, right, down = (np.ravel(each) for each in beams.direction())
            scans = max(_BLOCK_PIXELS // len(down), 1)
            angles = np.array([np.arctan2(right, down), -np.arcsin(forward)])
            seconds = np.arange(scans)[:, None] * period + np.ravel(beams.offset)
            geometry = geoloc.ScanGeometry(np.repeat(angles[:, None], scans, axis=1), seconds)
            self.swaths[name] = geometry, np.arange(0, ORBIT_SECONDS, scans * period)

    def block(self, geometry: Any, second: float) -> list[np.ndarray]:
        times = geometry.times(np.datetime64(START) + np.timedelta64(round(second * 1e6), "us"))
        with mock.patch.object(geoloc, "_MAX_SCAN_ROWS_PER_CHUNK", len(times)):  # its own 16 are too few for SSM/I
            found = geoloc.geolocate(self.orbit, geometry, times, **_FUSED)
        place = [each.astype(np.float32).reshape(times.shape) for each in found[:2]]
        middles = times[:, times.shape[1] // 2, None]
        sensor = (each[:, None].astype(np.float32) for each in self.orbit.get_lonlatalt(middles[:, 0]))
        looks = orbital.get_observer_look(*sensor, middles, *place, np.zeros((1, 1), np.float32))
        return [*place, *looks, *astronomy.get_alt_az(middles, *place)]

    def write(self, path: Path) -> float:
        """Write whole blocks for at least one orbit. Returns how many orbits that is, by the count of pixels."""
        written = wanted = 0.0
        with h5py.File(path, "w") as file:
            for name, (geometry, seconds) in self.swaths.items():
                blocks = [self.block(geometry, second) for second in seconds]
                for field, parts in zip(_NAMES, zip(*blocks, strict=True), strict=True):
                    storage = {"chunks": parts[0].shape, "shuffle": True, "compression": "gzip", "compression_opts": 1}
                    file.create_dataset(f"{name}/{field}", data=np.concatenate(parts, dtype=np.float32), **storage)
                written += len(seconds) * parts[0].size
                wanted += ORBIT_SECONDS / seconds[1] * parts[0].size
        with path.open("r+b") as raw:
            os.fsync(raw.fileno())
        return written / wanted


def campaign(folder: Path, instrument: str, orbits: int) -> float:
    """Plan and make a campaign with the default options, on one thread. Returns its orbits."""
    end = np.datetime64(START) + np.timedelta64(orbits * ORBIT_SECONDS, "s")
    keys = {"instrument": instrument, "orbit": EXAMPLE_ORBIT.as_posix(), "start": START, "end": end, "output": "out"}
    lines = [f"{key} = '{value}'\n" for key, value in (keys | {"backend": "cpu"}).items()]
    (folder / "campaign.toml").write_text("".join(lines) + "threads = 1")
    assert not run_campaign(Survey(read_campaign(folder / "campaign.toml"))).failed
    return orbits


def cpu_seconds_an_orbit(work: Callable[[Path], float]) -> float:
    """The least of two runs, of which the first also warms up. Each has a new folder."""
    seconds = []
    for _ in range(2):
        folder = Path(tempfile.mkdtemp())
        try:
            began = time.process_time()
            orbits = work(folder)
            seconds.append((time.process_time() - began) / orbits)
        finally:
            shutil.rmtree(folder)
    return min(seconds)


def serial_share() -> Iterator[Row]:
    """Of one thread's CPU time, all that is not spent in kernels or in deflating, which run without Python's lock."""
    spent = {"parallel": 0.0, "writing": 0.0}

    def timed(owner: Any, name: str, kind: str) -> Any:
        function = getattr(owner, name)

        def call(*arguments: Any) -> Any:
            began = time.thread_time()
            result = function(*arguments)
            spent[kind] += time.thread_time() - began
            return result

        return mock.patch.object(owner, name, call)

    with tempfile.TemporaryDirectory() as folder:
        to_file(Path(folder, "warm.h5"), 2 * SCANS, threads=1)
        with (
            timed(cpu, "map_on_threads", "parallel"),
            timed(deflate, "_compressed", "parallel"),
            timed(deflate.zlib_ng, "adler32", "parallel"),
            timed(draft.Draft, "_write", "writing"),
        ):
            began = time.thread_time()
            to_file(Path(folder, "run.h5"), 4 * SCANS, threads=1)
            total = time.thread_time() - began
    serial = total - spent["parallel"]
    measured = f"{serial:.2f} of {total:.2f} CPU s; {spent['writing']:.2f} s of it is the system taking the bytes"
    yield Row("serial share of `run` for AVHRR: all but kernels and deflating", serial / total, measured)


def measure() -> Iterator[Row]:
    for instrument, (label, orbits) in CAMPAIGNS.items():
        peer = PeerCampaign(instrument)
        ours = cpu_seconds_an_orbit(lambda folder: campaign(folder, instrument, orbits))  # noqa: B023
        threads = numba.get_num_threads()
        numba.set_num_threads(1)  # its idle threads would spin, and count as CPU time
        theirs = cpu_seconds_an_orbit(lambda folder: peer.write(folder / "orbit.h5"))  # noqa: B023
        numba.set_num_threads(threads)
        work = (
            f"{label} campaign (8 fields and the per-scan groups, checksummed) against pyorbital with h5py (6 fields);"
            " positions are computed in float64, angles in float32 but for its sensor's; both store float32 with gzip"
        )
        yield Row(work, theirs / ours, f"{ours:.3g} against {theirs:.3g} CPU s an orbit", f"{label} campaign")
    yield from serial_share()
