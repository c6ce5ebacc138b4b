"""The two main calls."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import DTypeLike

from gpugeo.astro.time import Time
from gpugeo.formats.orbit.reader import OrbitSource
from gpugeo.instruments.instrument import Instrument
from gpugeo.job.inputs import Options
from gpugeo.job.lazy import run_lazily
from gpugeo.job.options.group import split_options
from gpugeo.job.options.sources import AttitudeSource
from gpugeo.job.options.span import Span
from gpugeo.job.options.storage import FileOptions
from gpugeo.job.prepare import prepare
from gpugeo.job.result import Swaths
from gpugeo.job.run.in_memory import run_in_memory
from gpugeo.job.run.to_file import Progress, Summary, run_to_file
from gpugeo.text_file import FilePath


def geolocate(
    instrument: Instrument | FilePath | Mapping[str, Any],
    orbit: OrbitSource,
    start: Time | None = None,
    scans: int | None = None,
    *,
    end: Time | None = None,
    attitude: AttitudeSource | None = None,
    fields: str | Sequence[str] | None = None,
    dtype: DTypeLike = "float32",
    backend: str = "auto",
    chunks: int | None = None,
    **options: Any,
) -> Swaths:
    """Locate every pixel of some scans, and return the arrays.

    Parameters
    ----------
    instrument
        A built-in name, the path of an instrument file, a mapping with such a file's keys, or an `Instrument`.
    orbit
        An `Orbit`, or whatever `read_orbit` takes: a file, several files, or element sets or states in memory.
    start
        UTC at the start of the first scan: an ISO string, a `datetime` or a `datetime64`.
    scans, end
        How many scans, or the UTC before which they start. Give one of the two.
    attitude
        The path of an attitude file, constant (roll, pitch, yaw) in degrees, or an `Attitude`.
    fields
        Names of the per-pixel fields. Fewer cost less.
    dtype
        `float32` or `float64`.
    backend
        `auto`, `cuda`, `cpu`, `cupy` or `numpy`. Results of `cuda` and `cupy` stay on the GPU.
    chunks
        Return Dask arrays of so many scans a chunk, and compute only what is then read.
    options
        Any other option of `gpugeo run` that does not concern the file, with underscores for hyphens.

    Returns
    -------
    The swaths by name, each a mapping of arrays: `swaths["S1"]["latitude"]` has the shape (scans, pixels).
    A pixel that cannot be computed is NaN, and its scan's `geo_error` says why.
    """
    options |= {"start": start, "scans": scans, "end": end}
    options |= {"attitude": attitude, "fields": fields, "dtype": dtype, "backend": backend}
    job = prepare(instrument, orbit, *split_options(options, Span, Options), lazy=chunks is not None)
    return run_in_memory(job) if chunks is None else run_lazily(job, chunks)


def geolocate_to_file(
    instrument: Instrument | FilePath | Mapping[str, Any],
    orbit: OrbitSource,
    output: FilePath,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> Summary:
    """Locate scans as `geolocate` does, and stream them into an HDF5 file in constant memory.

    Parameters
    ----------
    output
        The file. It appears only when it is complete.
    progress
        Called after each block with the pixels done and their total.
    options
        The keywords of `geolocate`, with `compression` and `overwrite`.
    """
    span, settings, file_options = split_options(options, Span, Options, FileOptions)
    return run_to_file(prepare(instrument, orbit, span, settings), output, file_options, progress)
