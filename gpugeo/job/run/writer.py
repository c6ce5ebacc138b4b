"""Writing jobs into files, with computing, deflating and writing overlapped.

The caller's thread computes a block, hands its chunks to the other threads, and goes on to the next block, be it of the
next job. It waits only when it needs the memory of the block before the last, and then helps with what is left of it.
"""

import functools
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from gpugeo.backends.chores import Attempts, Chores
from gpugeo.backends.threads import usable_cpus
from gpugeo.errors import InputError
from gpugeo.formats.hdf5.flat import FlatLayout
from gpugeo.formats.hdf5.layout import SwathLayout, units_in, write_units
from gpugeo.formats.hdf5.netcdf import set_attributes
from gpugeo.formats.hdf5.output import NEWEST_FORMAT, HostBlock
from gpugeo.formats.hdf5.planes import Planes
from gpugeo.formats.hdf5.structure import OpenFile, Structure, create_like
from gpugeo.job.options.storage import FileOptions
from gpugeo.job.prepare import Job
from gpugeo.job.provenance import provenance
from gpugeo.job.run.stream import Blocks, Streamer
from gpugeo.job.run.summary import Progress, Summary, pixels_of, platform_name
from gpugeo.swath.pipeline import FLAGS
from gpugeo.swath.tally import Tally

#: What compression leaves of the values at most, as a rule. The rest of a file that is larger is written as it comes.
_COMPRESSED = 0.6


class Output(Attempts):
    """The files of one job while they are written. They get their names in `finish`; leaving the context drops them.

    `files` has each swath's file, and `attributes` are global ones, which add to the provenance. A failure waits
    for `finish`, since other jobs may share the block. The files of a job of up to `held_blocks` are put together in
    memory (see `formats.draft`). Longer ones are not, so that memory does not grow with them.
    """

    def __init__(
        self,
        job: Job,
        files: Mapping[str, Path],
        options: FileOptions,
        attributes: Mapping[str, Any] | None = None,
        held_blocks: int = 1,
    ) -> None:
        if options.layout == "product":
            raise InputError("the layout 'product' needs a granule: use regeolocate, or a campaign with inputs")
        self.job, self.files, self._overwrite = job, files, options.overwrite
        self.tally, self._began = Tally(), time.perf_counter()
        self._held = _COMPRESSED if units_in(job.plans) <= held_blocks else 0
        self._layouts: dict[str, SwathLayout] = {}
        packing = options.packing(job.plans[0].model)
        kind = functools.partial(FlatLayout, platform_name(job)) if options.layout == "flat" else SwathLayout
        for plan, unit in zip(job.plans, write_units(job.plans), strict=True):
            for name in plan.instrument.swaths:
                self._layouts[name] = kind(plan, name, unit if options.compressed else None, packing)
        self._attributes = provenance(job) | dict(attributes or {})
        if packing or any(layout.detectors > 1 for layout in self._layouts.values()):
            self._attributes["gpugeo_format_version"] = np.int32(NEWEST_FORMAT)
        self._stack = ExitStack()
        self._opened: dict[Path, OpenFile] = {}
        #: The first bytes of each finished file, which need not be read again.
        self.starts: dict[Path, memoryview] = {}
        self._chores: deque[Chores] = deque(maxlen=2)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: Any) -> None:
        for chores in self._chores:
            chores.abandon()
        self._stack.__exit__(*details)

    def take(self, blocks: Blocks, threads: int) -> Chores:
        """Start to write the next block of each plan. The chores of the blocks before the last must be finished."""
        calls: list[Callable[[], None]] = []
        if not self._opened:
            self.attempt(self._open, {name: arrays for each in blocks if each for name, arrays in each.swaths.items()})
        for plan, block in zip(self.job.plans, blocks, strict=True):
            if block and not self.failure:
                self.tally.add(plan, *([arrays[flag] for arrays in block.swaths.values()] for flag in FLAGS))
                for name, arrays in block.swaths.items():
                    calls += self._layouts[name].writes(self._opened[self.files[name]], block.first, arrays)
        self._chores.append(Chores((functools.partial(self.attempt, call) for call in calls), threads))
        return self._chores[-1]

    def _open(self, swaths: Mapping[str, Mapping[str, Any]]) -> None:
        structures = {path: Structure({}, {}, {}) for path in self.files.values()}
        for name, arrays in swaths.items():
            self._layouts[name].add_to(structures[self.files[name]], arrays)
        for path, structure in structures.items():
            own, held = functools.partial(self._describe, path), int(self._held * structure.value_bytes())
            file = create_like(path, structure, own, held, overwrite=self._overwrite)
            self._opened[path] = self._stack.enter_context(file)

    def _describe(self, path: Path, file: h5py.File) -> None:
        set_attributes(file, self._attributes)
        for name, layout in self._layouts.items():
            if self.files[name] == path:
                layout.write_dimensions(file)

    def finish(self) -> Summary:
        """Complete the files and name them, on any thread."""
        for chores in self._chores:
            chores.finish()
        with self._stack:
            if self.failure:
                raise self.failure
            self.starts = {path: file.flush() for path, file in self._opened.items()}  # before any has its name
            self._opened.clear()  # so that a file's memory is free once its start is dropped
        return Summary.of(self.job, self.files, self.tally, time.perf_counter() - self._began)


class Writer:
    """Computes jobs into their `Output`s, on so many threads. It keeps its memory from one job to the next."""

    def __init__(self, options: FileOptions, threads: int | None = None) -> None:
        self._options, self.threads = options, threads or usable_cpus()
        self._depth = min(self.threads, 2)
        self._streamer = Streamer(self._depth, shuffled=options.compressed)
        self._under_way: deque[list[Chores]] = deque()

    def write(self, output: Output, progress: Progress | None = None) -> None:
        """Compute a job of any length. Its last chunks may still be under way on return."""
        plans = output.job.plans
        with closing(self._streamer.blocks(plans, write_units(plans), self._options.packing(plans[0].model))) as stream:
            while not output.failure and (blocks := self._next(stream)):
                self._under_way.append([output.take(blocks, self.threads)])
                if progress:
                    progress(output.tally.pixels, pixels_of(output.job))
        output.attempt(output.tally.require_located, plans[0])

    def write_together(self, whole: Job, outputs: Sequence[Output]) -> None:
        """Compute a job in one block, and write its consecutive parts, which are the jobs of the outputs."""
        plans, packing = whole.plans, self._options.packing(whole.plans[0].model)
        with closing(self._streamer.blocks(plans, [max(len(plan.scans), 1) for plan in plans], packing)) as stream:
            blocks = self._next(stream)
        firsts = [0] * len(plans)
        self._under_way.append([])
        for output in outputs:
            stops = [first + len(plan.scans) for first, plan in zip(firsts, output.job.plans, strict=True)]
            self._under_way[-1].append(output.take(list(map(_part, blocks, firsts, stops)), self.threads))
            output.attempt(output.tally.require_located, output.job.plans[0])
            firsts = stops

    def _next(self, stream: Any) -> Any:
        """The next blocks, or None, once the memory for them is free."""
        while len(self._under_way) >= self._depth:
            for chores in self._under_way.popleft():
                chores.finish()
        return next(stream, None)


def _part(block: HostBlock, first: int, stop: int) -> HostBlock:
    def rows(values: Any) -> Any:
        return values.rows(first, stop) if isinstance(values, Planes) else values[first:stop]

    return HostBlock(0, {name: {path: rows(each) for path, each in own.items()} for name, own in block.swaths.items()})
