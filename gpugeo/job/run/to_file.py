"""Running a job into a file."""

import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpugeo.astro.time import to_datetime64
from gpugeo.errors import GeolocationWarning, InputError, OutputError
from gpugeo.formats.atomic import check_destination
from gpugeo.formats.hdf5.flat import satpy_name
from gpugeo.job.options.storage import FileOptions
from gpugeo.job.prepare import Job
from gpugeo.job.provenance import scan_span
from gpugeo.job.run.disk import require_room
from gpugeo.job.run.summary import Progress, Summary, platform_name, swath_names
from gpugeo.job.run.writer import Output, Writer
from gpugeo.text_file import FilePath

__all__ = ["Progress", "Summary", "platform_name", "protect_inputs", "run_to_file", "swath_names", "write_files"]
#: Names that promise another format.
_OTHER_FORMATS = (
    ".tif",
    ".tiff",
    ".csv",
    ".txt",
    ".json",
    ".geojson",
    ".png",
    ".jpg",
    ".zarr",
    ".npy",
    ".npz",
    ".mat",
    ".grib",
    ".grb",
    ".parquet",
    ".shp",
    ".kml",
    ".gpkg",
    ".xlsx",
    ".zip",
    ".gz",
)


def protect_inputs(output: FilePath, inputs: Iterable[Any]) -> None:
    """Refuse an output that is one of the files among `inputs`, under any name."""
    for source in inputs:
        with suppress(OSError, ValueError):
            if isinstance(source, str | os.PathLike) and Path(output).samefile(source):
                raise OutputError(f"{output} is the input itself, which the output would replace; choose another name")


def warn_of_other_format(path: FilePath) -> None:
    if (suffix := Path(path).suffix).lower() in _OTHER_FORMATS:
        message = f"{path} will be an HDF5 file, which is also netCDF-4, and no {suffix} file; name it .h5 or .nc"
        warnings.warn(message, GeolocationWarning, stacklevel=4)


def run_to_file(job: Job, path: FilePath, options: FileOptions, progress: Progress | None = None) -> Summary:
    """Stream all scans of a job into a file, or into the files of a flat layout. Each appears only when complete."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise InputError(f"the output must be the name of a file, not {path!r}")
    path, swaths = Path(path), swath_names(job)
    if options.layout != "flat":
        warn_of_other_format(path)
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
    for path in files.values():
        protect_inputs(path, job.inputs)
        check_destination(path, overwrite=options.overwrite)
    with Output(job, files, options, attributes) as output:
        require_room(next(iter(files.values())), job, options)
        Writer(options, job.options.get("threads")).write(output, progress)
        summary = output.finish()
    return replace(summary, notes=(*job.plans[0].instrument.notes(), *output.tally.notes()))
