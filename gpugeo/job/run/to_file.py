"""Running a job into a file."""

import os
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gpugeo.astro.time import to_datetime64
from gpugeo.backends.threads import usable_cpus
from gpugeo.errors import InputError, OutputError
from gpugeo.formats.hdf5.flat import FlatWriter, satpy_name
from gpugeo.formats.hdf5.netcdf import create_file, set_attributes
from gpugeo.formats.hdf5.output import PlanWriter, SwathWriter, write_unit
from gpugeo.job.options.storage import FileOptions
from gpugeo.job.prepare import Job
from gpugeo.job.provenance import provenance, scan_span
from gpugeo.job.run.stream import stream
from gpugeo.swath.pipeline import FLAGS
from gpugeo.swath.plan import Plan
from gpugeo.swath.tally import Tally
from gpugeo.text_file import FilePath

#: Called with the pixels done so far and their total.
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Summary:
    """What a run wrote: `shapes` has each swath's rows and pixels, `flagged` how many scans have each flag.

    `files` has each swath's file. That is `path`, unless `path` is the folder of a flat layout. `notes` has the
    sentences that a command prints about the platform, the instrument's accuracy and the terrain.
    """

    path: Path
    shapes: Mapping[str, tuple[int, int]]
    pixels: int
    flagged: Mapping[str, int]
    backend: str
    seconds: float
    files: Mapping[str, Path]
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name} ({scans} x {pixels})" for name, (scans, pixels) in self.shapes.items())
        flagged = f"; flagged: {dict(self.flagged)}" if self.flagged else ""
        return f"<Summary of {self.path}: {sizes} in {self.seconds:.2f} s on {self.backend}{flagged}>"


def protect_inputs(output: FilePath, inputs: Iterable[Any]) -> None:
    """Refuse an output that is one of the files among `inputs`, under any name."""
    for source in inputs:
        with suppress(OSError, ValueError):
            if isinstance(source, str | os.PathLike) and Path(output).samefile(source):
                raise OutputError(f"{output} is the input itself, which the output would replace; choose another name")


def swath_names(job: Job) -> list[str]:
    return [name for plan in job.plans for name in plan.instrument.swaths]


def platform_name(job: Job) -> str:
    """The satellite, as far as the options name it."""
    return str(job.options.get("platform") or job.options.get("satellite") or "satellite")


def run_to_file(job: Job, path: FilePath, options: FileOptions, progress: Progress | None = None) -> Summary:
    """Stream all scans of a job into a file, or into the files of a flat layout. Each appears only when complete."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise InputError(f"the output must be the name of a file, not {path!r}")
    path, swaths = Path(path), swath_names(job)
    if options.layout != "flat":
        return write_files(job, dict.fromkeys(swaths, path), options, progress)
    if path.suffix.lower() in (".h5", ".hdf5"):
        raise InputError(f"{path}: the flat layout needs a folder, or a name that ends in .nc")
    if path.suffix.lower() == ".nc":
        files = {name: path.with_stem(f"{path.stem}-{name}") if swaths[1:] else path for name in swaths}
        return replace(write_files(job, files, options, progress), path=path.parent if swaths[1:] else path)
    plan, is_new = job.plans[0], not path.exists()
    start, end = to_datetime64(np.array(scan_span(job)), plan.earth.leap_seconds).tolist()
    files = {name: path / satpy_name(platform_name(job), plan.instrument.name, name, start, end) for name in swaths}
    try:
        path.mkdir(exist_ok=True)
    except OSError as error:
        raise OutputError(f"{path}: cannot be made a folder: {error.strerror}") from None
    try:
        return replace(write_files(job, files, options, progress), path=path)
    finally:
        if is_new:
            with suppress(OSError):
                path.rmdir()  # succeeds only if nothing was written


def write_files(
    job: Job,
    files: Mapping[str, Path],
    options: FileOptions,
    progress: Progress | None = None,
    attributes: Mapping[str, Any] | None = None,
) -> Summary:
    """Stream each swath of a job into its file. `attributes` are global ones, which add to the provenance."""
    if options.layout == "product":
        raise InputError("the layout 'product' needs a granule: use regeolocate, or a campaign with inputs")
    for path in files.values():
        protect_inputs(path, job.inputs)
    began, tally, compress = time.perf_counter(), Tally(), options.compression != "none"
    total = sum(len(plan.scans) * plan.pixels_per_scan for plan in job.plans)
    described = provenance(job) | dict(attributes or {})
    with ExitStack() as stack:
        opened = {
            path: stack.enter_context(create_file(path, overwrite=options.overwrite))
            for path in dict.fromkeys(files.values())
        }
        for file in opened.values():
            set_attributes(file, described)

        def swath_writer(plan: Plan, name: str) -> SwathWriter:
            file = opened[files[name]]
            if options.layout == "flat":
                return FlatWriter(file, plan, name, platform_name(job), compress=compress)
            return SwathWriter(file.create_group(name, track_order=True), plan, name, compress=compress)

        for plan in job.plans:
            writers = {name: swath_writer(plan, name) for name in plan.instrument.swaths}
            writer = PlanWriter(writers, job.options.get("threads") or usable_cpus())
            with closing(stream(plan, write_unit(plan), shuffled=compress)) as blocks:
                for block in blocks:
                    writer.write(block.first, block.swaths)
                    tally.add(plan, *([arrays[flag] for arrays in block.swaths.values()] for flag in FLAGS))
                    if progress:
                        progress(tally.pixels, total)
        tally.require_located(job.plans[0])
        for file in opened.values():
            file.flush()  # a full disk shows here, before any of the files has its name
    shapes = {
        name: swath.shape(len(plan.scans)) for plan in job.plans for name, swath in plan.instrument.swaths.items()
    }
    backend, seconds = job.plans[0].backend.name, time.perf_counter() - began
    return Summary(next(iter(opened)), shapes, total, dict(tally.flagged), backend, seconds, files)
