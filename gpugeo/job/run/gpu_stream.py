"""Blocks from a GPU. While the caller writes one, a thread has the card compute the next and copy it to the host."""

from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from gpugeo.backends.gpu.card import Card
from gpugeo.backends.gpu.transfer import download
from gpugeo.formats.hdf5.packing import Packing
from gpugeo.formats.hdf5.planes import shuffle
from gpugeo.swath.pipeline import Arrays, locate_blocks
from gpugeo.swath.plan import Plan
from gpugeo.swath.scans import Scans

Block = TypeVar("Block")


def locate_to_host(
    parts: Sequence[tuple[Plan, Scans]], packing: Mapping[str, Packing], *, shuffled: bool
) -> dict[str, Arrays]:
    """`locate_blocks`, with the results on the host. Fields that are `shuffled` or packed come as `planes.Planes`.

    The fields lie side by side on the card, so that one copy takes them all.
    """
    backend, model = parts[0][0].backend, parts[0][0].model
    shapes = {
        name: (len(scans), swath.scan.pixels) for plan, scans in parts for name, swath in plan.instrument.swaths.items()
    }

    def room(types: Mapping[str, Any]) -> dict[str, Arrays]:
        arrays = iter(backend.allocate([(shape, dtype) for shape in shapes.values() for dtype in types.values()]))
        return {name: {field: next(arrays) for field in types} for name in shapes}

    raw = room({field: model.dtype for field in model.fields if shuffled or field in packing})
    stored = room({field: packing[field].dtype if field in packing else model.dtype for field in model.fields})
    with backend.active():
        swaths = locate_blocks(parts, {name: stored[name] | raw[name] for name in shapes})
        for name, fields in raw.items():
            for field, array in fields.items():
                planes = stored[name][field].reshape(-1).view(np.uint8)
                swaths[name][field] = shuffle(backend, array, planes, packing.get(field))
        return download(backend.xp, swaths)


def one_ahead(card: Card, blocks: Iterator[Block]) -> Generator[Block, None, None]:
    """The same blocks, each made on the card's own stream while the caller works on the one before."""
    with card.active():  # the caller's stream may still be making arrays that the plans hold
        card.stream.wait_event(card.cupy.cuda.get_current_stream().record())

    def make() -> Block | None:
        with card.active(), card.stream:
            return next(blocks, None)

    with ThreadPoolExecutor(1, thread_name_prefix="gpugeo-card") as ahead:
        following = ahead.submit(make)
        while (block := following.result()) is not None:
            following = ahead.submit(make)
            yield block
