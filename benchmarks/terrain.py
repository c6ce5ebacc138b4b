"""What a height and a DEM cost, against the bare ellipsoid."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from benchmarks.job import PIXELS, Row, in_memory, rates
from benchmarks.timing import best_seconds

SCANS = 1000


def write_mountains(path: Path) -> None:
    """Hills of 0 to 3 km, at 30 arc seconds, in deflated chunks, around the start of the benchmarks' job."""
    latitude, longitude = np.arange(-20, 10, 1 / 120), np.arange(70, 115, 1 / 120)
    north, east = latitude[:, None].astype("f4"), longitude.astype("f4")
    heights = 1500 + 1000 * np.sin(6 * north) * np.sin(3 * east) + 500 * np.cos(41 * north) * np.sin(35 * east)
    with h5py.File(path, "w") as file:
        file["lat"], file["lon"] = latitude, longitude
        file.create_dataset("z", data=heights.astype("i2"), chunks=(240, 240), compression="gzip", shuffle=True)


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        write_mountains(dem := Path(folder) / "dem.nc")
        surfaces = {"ellipsoid": {}, "A constant height": {"height": 11000}, "Terrain at 30 arc seconds": {"dem": dem}}
        seconds = best_seconds({name: partial(in_memory, SCANS, **each) for name, each in surfaces.items()}, 6)
    bare = SCANS * PIXELS / seconds.pop("ellipsoid")
    for name, taken in seconds.items():
        yield rates(f"{name}, against the bare ellipsoid", SCANS * PIXELS / taken, bare)
