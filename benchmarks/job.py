"""The job that most benchmarks time: AVHRR's 2048-pixel scans, from an element set to the result."""

from pathlib import Path
from typing import Any, NamedTuple

import gpugeo
from gpugeo.job.example import EXAMPLE_ORBIT

START = "2024-06-18T00:00:00"
SCANS, PIXELS = 3000, 2048


class Row(NamedTuple):
    """One line of the report: a ratio, and the two measurements behind it.

    A ratio of our speed to that of a peer has a short `label`, under which it stands in the chart.
    """

    work: str
    ratio: float
    measured: str
    label: str = ""


def rates(work: str, ours: float, theirs: float, label: str = "") -> Row:
    """The row for two rates in pixels a second."""
    return Row(work, ours / theirs, f"{ours / 1e6:.3g} against {theirs / 1e6:.3g} Mpx/s", label)


def in_memory(scans: int = SCANS, backend: str = "cpu", **options: Any) -> gpugeo.Swaths:
    return gpugeo.geolocate("avhrr", EXAMPLE_ORBIT, START, scans, backend=backend, **options)


def to_file(path: Path, scans: int = SCANS, backend: str = "cpu", **options: Any) -> None:
    gpugeo.geolocate_to_file("avhrr", EXAMPLE_ORBIT, path, start=START, scans=scans, backend=backend, **options)
