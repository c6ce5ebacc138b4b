"""A plan as a stream of blocks on the host, in constant memory."""

from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from gpugeo.backends.tree import map_arrays
from gpugeo.formats.hdf5.deflate import shuffle
from gpugeo.formats.hdf5.output import HostBlock
from gpugeo.swath.pipeline import locate_block
from gpugeo.swath.plan import Plan


def stream(plan: Plan, unit: int, *, shuffled: bool) -> Generator[HostBlock, None, None]:
    """Blocks of a multiple of `unit` scans, in order; at least one. If `shuffled`, fields come as `deflate.Planes`."""
    if plan.backend.card:
        from gpugeo.job.run.gpu_stream import stream_from_gpu

        return stream_from_gpu(plan, unit, shuffled=shuffled)
    firsts = range(0, max(len(plan.scans), 1), unit)
    if shuffled or len(firsts) == 1:  # deflating keeps every CPU busy by itself
        room = _Room(plan, unit, shuffled=shuffled)
        return (room.fill(first) for first in firsts)
    return _one_block_ahead([_Room(plan, unit, shuffled=False) for _ in range(2)], firsts)


class _Room:
    """Arrays for one block on the host, used again and again: new memory costs as much as the pixels do."""

    def __init__(self, plan: Plan, unit: int, *, shuffled: bool) -> None:
        self._plan, self._unit = plan, unit
        backend, model, size = plan.backend, plan.model, min(unit, len(plan.scans))
        self._fields = {
            name: {field: backend.empty((size, swath.scan.pixels), model.dtype) for field in model.fields}
            for name, swath in plan.instrument.swaths.items()
        }
        self._planes = {
            (name, field): backend.empty((array.nbytes,), np.uint8)
            for name in (self._fields if shuffled and size else ())
            for field, array in self._fields[name].items()
        }

    def fill(self, first: int) -> HostBlock:
        scans = self._plan.scans[first : first + self._unit]
        swaths = locate_block(self._plan, scans, map_arrays(lambda array: array[: len(scans)], self._fields))
        for (name, field), room in self._planes.items():
            swaths[name][field] = shuffle(self._plan.backend, swaths[name][field], room)
        return HostBlock(first, swaths)


def _one_block_ahead(rooms: list[_Room], firsts: range) -> Generator[HostBlock, None, None]:
    """Compute each block while the one before is being written, which takes only one CPU."""
    with ThreadPoolExecutor(1, thread_name_prefix="gpugeo-ahead") as ahead:
        block = rooms[0].fill(firsts[0])
        for index, first in enumerate(firsts[1:], 1):
            following = ahead.submit(rooms[index % 2].fill, first)
            yield block
            block = following.result()
        yield block
