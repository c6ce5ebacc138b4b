"""How large a job's files will be, and whether they fit on the disk."""

import os
import shutil
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from gpugeo.errors import GeolocationWarning, OutputError
from gpugeo.formats.hdf5.planes import Planes
from gpugeo.job.options.storage import FileOptions
from gpugeo.job.prepare import Job
from gpugeo.job.run.stream import Streamer
from gpugeo.job.run.summary import pixels_of

_SAMPLES, _SAMPLE_PIXELS, _SAMPLE_SCANS = 8, 1 << 17, 2048
#: About what HDF5 takes to describe a file, a variable or dimension, and the chunks of a compressed variable.
_FILE_BYTES, _VARIABLE_BYTES, _INDEX_BYTES = 9600, 870, 2350
#: More than a swath's per-scan arrays take for a scan.
_SCAN_BYTES = 512
#: An estimate is good to this factor.
_DOUBT = 1.2


def most_bytes(job: Job) -> int:
    """A size that the files cannot reach."""
    swaths = [(plan, len(plan.instrument.swaths)) for plan in job.plans]
    fixed = _FILE_BYTES + sum(100 * count * (_VARIABLE_BYTES + _INDEX_BYTES) for _, count in swaths)
    return fixed + sum(len(plan.scans) * (plan.bytes_per_scan + count * _SCAN_BYTES) for plan, count in swaths)


def likely_bytes(job: Job, options: FileOptions) -> float:
    """About how large the files will be, from a few runs of scans that are spread over the job."""
    streamer, total = Streamer(1, shuffled=options.compressed), float(_FILE_BYTES)
    for plan in job.plans:
        count = len(plan.scans)
        total += len(plan.instrument.swaths) * (3 * _VARIABLE_BYTES + 8 * count)  # the dimensions
        length = min(max(_SAMPLE_PIXELS // plan.pixels_per_scan, 1), _SAMPLE_SCANS, max(count, 1))
        firsts = range(0, count - length + 1, max(count // _SAMPLES, length))
        for first in firsts:
            sample = replace(plan, scans=plan.scans[first : first + length])
            for (block,) in streamer.blocks([sample], [length], options.packing(plan.model)):
                assert block
                for values in (values for arrays in block.swaths.values() for values in arrays.values()):
                    planes = values if isinstance(values, Planes) else Planes.of(values)
                    size = (
                        sum(len(part) for chunk in planes.chunks(length) for part in chunk.deflated())
                        if options.compressed
                        else planes.data.size
                    )
                    total += (size * count / length + _VARIABLE_BYTES + _INDEX_BYTES * options.compressed) / len(firsts)
    return total


def free_bytes(folders: Iterable[Path]) -> float:
    """The room on the file systems of some folders, which need not exist yet. Infinite where that cannot be told."""
    free = {}
    for folder in folders:
        with suppress(OSError, StopIteration):
            folder = Path(os.path.realpath(folder))
            existing = next(each for each in (folder, *folder.parents) if each.exists())
            if (device := existing.stat().st_dev) not in free:
                usage = shutil.disk_usage(existing)
                free[device] = usage.free if usage.total else float("inf")
    return sum(free.values()) if free else float("inf")


def check_room(where: Path, needed: float, free: float) -> None:
    """Refuse what cannot fit, and warn of what may not."""
    sizes = f"about {size_text(needed)} to write, and {size_text(free)} free"
    if needed > _DOUBT * free:
        raise OutputError(
            f"{where}: the output cannot fit on the disk: {sizes}; make room, or ask for a shorter span, fewer fields,"
            " a resolution or packing"
        )
    if needed > free:
        warnings.warn(f"{where}: the output may not fit on the disk: {sizes}", GeolocationWarning, stacklevel=2)


def require_room(path: Path, job: Job, options: FileOptions) -> None:
    """`check_room` for one job. Samples are taken only if the room is tight."""
    free = free_bytes([Path(os.path.realpath(path)).parent])
    if pixels_of(job) and most_bytes(job) > free:
        check_room(path, likely_bytes(job, options), free)


def size_text(count: float) -> str:
    """A number of bytes for people.

    >>> size_text(2_345_678)
    '2.3 MB'
    """
    for unit in ("bytes", "kB", "MB", "GB"):
        if count < 1000:
            return f"{count:.0f} bytes" if unit == "bytes" else f"{count:.1f} {unit}"
        count /= 1000
    return f"{count:,.1f} TB"
