"""`regeolocate` of a made orbit of GMI into a file, against h5py only storing the same fields."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import gpugeo
from benchmarks.campaign import cpu_seconds_an_orbit
from benchmarks.files import write_with_h5py
from benchmarks.job import START, Row
from benchmarks.memory import GMI_SCANS, attitude_samples
from tests.granules.made import EXACT, low_orbit, write_pps

_ORBITS = 8


def measure() -> Iterator[Row]:
    times, angles = attitude_samples()
    options = EXACT | {"backend": "cpu", "attitude": gpugeo.attitude_from_angles(times, *angles)}
    with tempfile.TemporaryDirectory() as inputs:
        granule = Path(inputs, "granule.h5")
        write_pps(granule, gpugeo.geolocate("gmi", low_orbit(START), START, GMI_SCANS, **options), "GMI")
        swaths = gpugeo.regeolocate(granule, backend="cpu")
        fields = {f"{name}/{key}": each for name in swaths for key, each in swaths[name].items() if each.ndim == 2}

        def regeolocate(folder: Path) -> float:
            for orbit in range(_ORBITS):
                gpugeo.regeolocate_to_file(granule, folder / f"{orbit}.h5", backend="cpu")
            return _ORBITS

        def store(folder: Path) -> float:
            write_with_h5py(folder / "orbit.h5", fields, shuffle=True, compression="gzip", compression_opts=1)
            return 1

        ours, theirs = cpu_seconds_an_orbit(regeolocate), cpu_seconds_an_orbit(store)
    work = "`regeolocate` of a GMI orbit into a file, against h5py only storing its 8 fields with shuffle and gzip 1"
    yield Row(work, theirs / ours, f"{ours:.3g} against {theirs:.3g} CPU s an orbit")
