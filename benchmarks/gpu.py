"""The GPU back ends against the `cpu` one, where there is a card."""

import sys
from collections.abc import Iterator

from benchmarks.files import time_files
from benchmarks.job import PIXELS, SCANS, Row, in_memory, rates, to_file
from benchmarks.timing import best_seconds
from gpugeo.backends.gpu.card import NoGpuError, list_cards

#: Several streamed blocks, and under 1 GB of fields.
GPU_SCANS = 4 * SCANS


def measure() -> Iterator[Row]:
    try:
        card = list_cards()[0].name
    except NoGpuError as error:
        print(f"The GPU is skipped: {error}", file=sys.stderr)
        return
    # `geolocate` waits for the card, since it counts the flags.
    works = {name: lambda name=name: in_memory(GPU_SCANS, name) for name in ("cuda", "cupy", "cpu")}
    writers = {
        f"{name} {compression}": lambda path, name=name, compression=compression: to_file(
            path, GPU_SCANS, name, compression=compression
        )
        for name in ("cuda", "cpu")
        for compression in ("none", "gzip")
    }
    seconds = best_seconds(works, 3) | time_files(writers, 3)[0]
    rate = {name: GPU_SCANS * PIXELS / each for name, each in seconds.items()}
    yield rates(f"`cuda` on {card} against `cpu`", rate["cuda"], rate["cpu"])
    yield rates("`cuda` against `cupy`", rate["cuda"], rate["cupy"])
    yield rates("`cuda` against `cpu`, into an uncompressed file", rate["cuda none"], rate["cpu none"])
    yield rates("`cuda` against `cpu`, into a gzip file", rate["cuda gzip"], rate["cpu gzip"])
