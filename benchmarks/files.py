"""`run` against h5py writing the same arrays."""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py

from benchmarks.job import PIXELS, SCANS, Row, in_memory, rates, to_file
from benchmarks.timing import best_seconds

#: Long enough that a run is mostly streaming, not starting and finishing.
FILE_SCANS = SCANS


def write_with_h5py(path: Path, arrays: Mapping[str, Any], **storage: Any) -> None:
    with h5py.File(path, "x") as file:
        for name, values in arrays.items():
            file.create_dataset(name, data=values, **storage)


def time_files(writers: Mapping[str, Callable[[Path], None]], repeats: int) -> tuple[dict[str, float], dict[str, int]]:
    """Each writer's best time for a new file, and the file's size."""
    sizes = {}
    with tempfile.TemporaryDirectory() as folder:

        def remove(name: str) -> None:
            sizes[name] = Path(folder, name).stat().st_size
            Path(folder, name).unlink()

        works = {name: lambda name=name: writers[name](Path(folder, name)) for name in writers}
        return best_seconds(works, repeats, remove), sizes


def measure() -> Iterator[Row]:
    (swath,) = in_memory(FILE_SCANS).values()
    arrays = {name: values for name, values in swath.items() if values.ndim == 2}
    gzip = {"shuffle": True, "compression": "gzip", "compression_opts": 1, "chunks": (128, PIXELS)}
    plain = {
        "h5py": lambda path: write_with_h5py(path, arrays),
        "none": lambda path: to_file(path, FILE_SCANS, compression="none"),
    }
    compressed = {
        "gzip": lambda path: to_file(path, FILE_SCANS),
        "rounded": lambda path: to_file(path, FILE_SCANS, resolution=(10, 0.01)),
        "packed": lambda path: to_file(path, FILE_SCANS, pack=True),
    }
    slow = {"h5py gzip": lambda path: write_with_h5py(path, arrays, **gzip)}
    seconds, size = {}, {}
    for writers, repeats in ((plain, 3), (compressed, 2), (slow, 1)):
        times, lengths = time_files(writers, repeats)
        seconds, size = seconds | times, size | lengths
    rate = {name: FILE_SCANS * PIXELS / each for name, each in seconds.items()}

    def sizes(work: str, ours: str, theirs: str) -> Row:
        measured = f"{size[ours] / 1e6:.0f} against {size[theirs] / 1e6:.0f} MB"
        return Row(work, size[ours] / size[theirs], measured)

    yield rates("`--compression none` against h5py alone", rate["none"], rate["h5py"])
    yield rates("gzip against h5py's shuffle and gzip 1", rate["gzip"], rate["h5py gzip"], "gzip file, against h5py")
    yield sizes("gzip's file size against h5py's", "gzip", "h5py gzip")
    for flag, name in (("`--resolution 10,0.01`", "rounded"), ("`--pack`", "packed")):
        yield rates(f"{flag} against plain gzip", rate[name], rate["gzip"])
        yield sizes("its file size against plain gzip", name, "gzip")
