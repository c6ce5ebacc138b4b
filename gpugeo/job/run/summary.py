"""What is said of a job that is written."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from gpugeo.job.prepare import Job
from gpugeo.swath.tally import Tally

#: Called with the pixels done so far and their total.
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Summary:
    """What a run wrote: `shapes` has each swath's rows and pixels, `flagged` how many scans have each flag.

    `files` has each swath's file. That is `path`, unless `path` is the folder of a flat layout. `notes` has the
    sentences that a command prints about the platform, the instrument's accuracy and the terrain.
    `detectors` has the rows of a scan, for each swath with more than one.
    """

    path: Path
    shapes: Mapping[str, tuple[int, int]]
    pixels: int
    flagged: Mapping[str, int]
    backend: str
    seconds: float
    files: Mapping[str, Path]
    notes: tuple[str, ...] = ()
    detectors: Mapping[str, int] = field(default_factory=dict)

    @staticmethod
    def of(job: Job, files: Mapping[str, Path], tally: Tally, seconds: float) -> "Summary":
        """The summary of a job that has been written, without its notes."""
        shapes = {
            name: swath.shape(len(plan.scans)) for plan in job.plans for name, swath in plan.instrument.swaths.items()
        }
        swaths = {name: swath for plan in job.plans for name, swath in plan.instrument.swaths.items()}
        detectors = {name: swath.scan.detectors for name, swath in swaths.items() if swath.scan.detectors > 1}
        path, backend = next(iter(files.values())), job.plans[0].backend.name
        return Summary(path, shapes, pixels_of(job), dict(tally.flagged), backend, seconds, files, (), detectors)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name} ({scans} x {pixels})" for name, (scans, pixels) in self.shapes.items())
        flagged = f"; flagged: {dict(self.flagged)}" if self.flagged else ""
        return f"<Summary of {self.path}: {sizes} in {self.seconds:.2f} s on {self.backend}{flagged}>"


def pixels_of(job: Job) -> int:
    return sum(len(plan.scans) * plan.pixels_per_scan for plan in job.plans)


def swath_names(job: Job) -> list[str]:
    return [name for plan in job.plans for name in plan.instrument.swaths]


def platform_name(job: Job) -> str:
    """The satellite, as far as the options name it. The orbit has no say, so that files keep their names."""
    platform = str(job.options.get("platform") or "none")
    return platform if platform.lower() != "none" else str(job.options.get("satellite") or "satellite")
