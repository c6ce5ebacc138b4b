"""Plans as a stream of blocks on the host, in constant memory."""

import itertools
import math
from collections import deque
from collections.abc import Generator, Mapping, Sequence
from typing import Any

import numpy as np

from gpugeo.backends import pages
from gpugeo.formats.hdf5.layout import UNIT_BYTES
from gpugeo.formats.hdf5.output import HostBlock
from gpugeo.formats.hdf5.packing import Packing
from gpugeo.formats.hdf5.planes import Shuffle
from gpugeo.job.run import gpu_stream
from gpugeo.swath.pipeline import TablesAhead, locate_blocks
from gpugeo.swath.plan import Plan

#: One block of each plan of a job, or None for a plan that has ended.
Blocks = Sequence[HostBlock | None]


class Streamer:
    """Locates plans a block at a time. A block stays valid until `depth` more have been asked for, of any plans.

    Fields come as `planes.Planes` if they are to be `shuffled` or packed.
    """

    def __init__(self, depth: int, *, shuffled: bool) -> None:
        self._shuffled = shuffled
        self._rooms = deque(_Room() for _ in range(depth))

    def blocks(
        self, plans: Sequence[Plan], units: Sequence[int], packing: Mapping[str, Packing]
    ) -> Generator[Blocks, None, None]:
        """Blocks of each plan's unit of scans, in order. The first has every plan, even an empty one."""
        blocks, card = self._blocks(plans, units, packing), plans[0].backend.card
        return gpu_stream.one_ahead(card, blocks) if card else blocks

    def _blocks(
        self, plans: Sequence[Plan], units: Sequence[int], packing: Mapping[str, Packing]
    ) -> Generator[Blocks, None, None]:
        firsts = (range(0, max(len(plan.scans), 1), unit) for plan, unit in zip(plans, units, strict=True))
        ahead = TablesAhead()
        for starts in itertools.zip_longest(*firsts):
            places = zip(plans, starts, units, strict=True)
            parts = [(plan, plan.scans[first : first + unit]) for plan, first, unit in places if first is not None]
            swaths = self._locate(parts, packing, ahead)
            yield [
                None if first is None else HostBlock(first, {name: swaths[name] for name in plan.instrument.swaths})
                for plan, first in zip(plans, starts, strict=True)
            ]

    def _locate(
        self, parts: list[tuple[Plan, Any]], packing: Mapping[str, Packing], ahead: TablesAhead
    ) -> dict[str, dict[str, Any]]:
        model = parts[0][0].model
        if parts[0][0].backend.card:
            return gpu_stream.locate_to_host(parts, packing, shuffled=self._shuffled)
        shapes = {
            name: (len(scans), swath.scan.pixels)
            for plan, scans in parts
            for name, swath in plan.instrument.swaths.items()
        }
        room = self._rooms[0].arrays(shapes, model.fields, model.dtype)
        forms: dict[str, Any] = {
            each: Shuffle(model.dtype, packing.get(each)) for each in model.fields if self._shuffled or each in packing
        }
        planes = {
            name: {
                field: form.planes(room[name][field].reshape(-1).view(np.uint8), shape) for field, form in forms.items()
            }
            for name, shape in shapes.items()
        }
        out = {
            name: room[name] | {field: each.outputs(each.shape) for field, each in planes[name].items()}
            for name in shapes
        }
        swaths = {name: arrays | planes[name] for name, arrays in locate_blocks(parts, out, forms, ahead).items()}
        self._rooms.rotate()  # not before: a block that fails must not use up a turn
        return swaths


class _Room:
    """Memory for the fields of a block, used again and again: new memory costs as much as the pixels do."""

    def __init__(self) -> None:
        self._bytes = np.empty(0, np.uint8)

    def arrays(self, shapes: Mapping[str, tuple[int, int]], fields: Sequence[str], dtype: str) -> dict[str, Any]:
        """By swath and field. They lie an odd number of cache lines apart, so as not to compete for the cache."""
        sizes = {
            name: (math.prod(shape) * np.dtype(dtype).itemsize // 64 + 1 | 1) * 64 for name, shape in shapes.items()
        }
        if len(self._bytes) < (needed := sum(sizes.values()) * len(fields) + 64):
            # The next block may have a scan more, or follow a short first granule. What is never used costs nothing.
            size = max(needed, UNIT_BYTES if needed > UNIT_BYTES // 4 else 0)
            self._bytes = pages.empty((size + size // 64,), np.uint8)
        starts = itertools.accumulate(
            (size for size in sizes.values() for _ in fields), initial=-self._bytes.ctypes.data % 64
        )
        return {
            name: {field: np.ndarray(shape, dtype, self._bytes, next(starts)) for field in fields}
            for name, shape in shapes.items()
        }
