"""`geolocate` against pyorbital, and what measured attitude costs."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pyorbital import astronomy, geoloc, geoloc_instrument_definitions, orbital

import gpugeo
from benchmarks.job import PIXELS, SCANS, START, Row, in_memory, rates
from benchmarks.timing import best_seconds
from gpugeo.job.example import EXAMPLE_ORBIT

GMI_SCANS, GMI_PERIOD, GMI_PIXELS = 2960, 1.875, 442


class Pyorbital:
    """AVHRR scans in pyorbital with numba. The orbit, the scan geometry and the times are made outside the timing.

    With `frozen`, all pixels of a scan take the time of its middle. That lets pyorbital use its fused kernel, and moves
    the ends of the scan by 170 m.
    """

    def __init__(self, scans: int, *, frozen: bool = False) -> None:
        first, second = EXAMPLE_ORBIT.read_text().splitlines()
        self.orbit = orbital.Orbital("F17", line1=first, line2=second)
        self.geometry = geoloc_instrument_definitions.avhrr(scans, np.arange(PIXELS))
        times = self.geometry.times(np.datetime64(START))
        self.middles = times[:, PIXELS // 2, None]
        self.times = self.middles if frozen else times

    def positions(self) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude, computed in float64 and returned in float32."""
        longitude, latitude, _ = geoloc.geolocate(
            self.orbit, self.geometry, self.times, nadir_convention="geocentric", rotation_order="pitch_first"
        )
        return longitude.astype(np.float32).reshape(-1, PIXELS), latitude.astype(np.float32).reshape(-1, PIXELS)

    def with_angles(self) -> tuple[np.ndarray, ...]:
        """The positions, and the sensor's and the Sun's two angles from one state and one time a scan."""
        place = self.positions()
        sensor = (each[:, None].astype(np.float32) for each in self.orbit.get_lonlatalt(self.middles[:, 0]))
        looks = orbital.get_observer_look(*sensor, self.middles, *place, np.zeros((1, 1), np.float32))
        return *place, *looks, *astronomy.get_alt_az(self.middles, *place)


def pyorbital_rates() -> dict[str, float]:
    """pyorbital's pixels a second, in whichever size of block suits it best."""
    best = {"positions": 0.0, "angles": 0.0, "frozen": 0.0}
    for scans in (16, 64, 250, 750):
        peer, frozen = Pyorbital(scans), Pyorbital(scans, frozen=True)
        works = {"positions": peer.positions, "angles": peer.with_angles, "frozen": frozen.with_angles}
        for name, seconds in best_seconds(works, max(500 // scans, 1)).items():
            best[name] = max(best[name], scans * PIXELS / seconds)
    return best


def attitude_samples() -> tuple[Any, Any]:
    """Times and angles for an orbit of GMI, with a noisy sample in the middle of each scan, as its products have."""
    seconds = 0.49 + GMI_PERIOD * np.arange(-1, GMI_SCANS + 1)
    times = np.datetime64(START, "us") + (seconds * 1e6).astype("timedelta64[us]")
    return times, np.random.default_rng(0).normal(0, 0.01, (3, len(times)))


def measured_attitude() -> Iterator[Row]:
    times, angles = attitude_samples()
    orbit = partial(gpugeo.geolocate, "gmi", EXAMPLE_ORBIT, START, GMI_SCANS, backend="cpu")
    with tempfile.TemporaryDirectory() as folder:
        rows = map("{}Z,{:.6f},{:.6f},{:.6f}\n".format, times, *angles)
        (path := Path(folder, "attitude.csv")).write_text("".join(["time,roll,pitch,yaw\n", *rows]))
        works = {"read": partial(orbit, attitude=gpugeo.read_attitude(path)), "path": partial(orbit, attitude=path)}
        turns = [best_seconds(works | {"": orbit}, 4) for _ in range(12)]  # so that all meet the same machine
        rate = {name: GMI_SCANS * GMI_PIXELS / min(turn[name] for turn in turns) for name in turns[0]}
    yield rates("An orbit of GMI with one attitude sample a scan, against level flight", rate["read"], rate[""])
    yield rates("The same when each call reads the samples from a CSV file", rate["path"], rate[""])


def measure() -> Iterator[Row]:
    works = {
        "default": in_memory,
        "one thread": partial(in_memory, threads=1),
        "positions": partial(in_memory, fields=["latitude", "longitude"]),
    }
    # A shared machine's speed drifts from minute to minute, so ours is taken both before and after pyorbital's.
    before, peer, after = best_seconds(works, 8), pyorbital_rates(), best_seconds(works, 8)
    rate = {name: SCANS * PIXELS / min(before[name], after[name]) for name in works}
    eager = SCANS // 6 * PIXELS / best_seconds({"": partial(in_memory, SCANS // 6, "numpy")}, 1)[""]
    yield rates(
        "In memory against pyorbital. gpugeo: position, four angles, range and glint, each at its pixel's time, in"
        " float32. pyorbital: position at its pixel's time, and four angles from one state a scan; the sensor's in"
        " float64, the rest in float32",
        rate["default"],
        peer["angles"],
        "in memory, against pyorbital",
    )
    yield rates("The same with gpugeo on one thread", rate["one thread"], peer["angles"], "the same on one thread")
    yield rates(
        "The same on all threads, when pyorbital also takes its positions at one time a scan, up to 170 m off",
        rate["default"],
        peer["frozen"],
        "against pyorbital with one time a scan",
    )
    yield rates(
        "Latitude and longitude only, against pyorbital", rate["positions"], peer["positions"], "positions only"
    )
    yield rates(
        "The default fields on the `numpy` back end, against pyorbital", eager, peer["angles"], "numpy back end"
    )
    yield from measured_attitude()
