"""The `cpu` back end: graphs compiled for the host's vector units, run on threads."""

import functools
import itertools
from collections import Counter
from typing import Any

import numpy as np

from gpugeo.backends import pages
from gpugeo.backends.fused import FusedBackend
from gpugeo.backends.graph import Graph
from gpugeo.backends.llvm.jit import Target, compile_kernel, host
from gpugeo.backends.threads import map_on_threads, usable_cpus
from gpugeo.backends.tracer import Varies

#: The least work, in cells times graph nodes, that repays handing a tile to another thread (about 0.1 ms).
_TILE_WORK = 1_000_000
#: A kernel is first compiled in haste, which takes half the time and runs a fifth slower, with the same results.
#: It is compiled again with care once it has been given this much work (about 0.2 s).
_HOT_WORK = 4_000_000_000
_TINY_GRAPH, _SHORT_LOOP, _LARGE_GRAPH = 50, 320, 1000
#: How often a loop in a graph is taken to go round.
_ROUNDS = 8
#: The nodes that a search of a table, with the reading of its row, is worth.
_SEARCH = 1000
_work_done: Counter[Graph] = Counter()


class CpuBackend(FusedBackend):
    """Runs on `threads` threads (default: the CPUs that this process may use), compiled for `target` (the host)."""

    name = "cpu"
    empty = staticmethod(pages.empty)

    def __init__(self, threads: int | None = None, target: Target | None = None) -> None:
        self.threads = threads or usable_cpus()
        self.target = target or host()

    def launch(self, graph: Graph, arrays: list[Any], shape: tuple[int, int], rows: Any) -> None:
        height, width = shape
        active = height if rows is None else int(np.count_nonzero(rows))
        work = active * width * _cost(graph)
        _work_done[graph] += work
        hot = graph.looped or _work_done[graph] > _HOT_WORK  # a loop runs at half its speed if compiled in haste
        lanes = self.lanes(graph, width, hot=hot)
        kernel = compile_kernel(graph, lanes, self.target, hot)
        table = np.array([(array.ctypes.data, array.size) for array in arrays], dtype=np.uint64)
        call = table.ctypes.data, None if rows is None else rows.ctypes.data, width

        def run(tile: tuple[int, int, int, int], keep_alive: Any = (arrays, table, rows)) -> None:
            kernel(*call, *tile)

        if height >= 4 * self.threads:
            spans = _shares(height, height * _TILE_WORK // max(work, 1), self.threads)
            tiles = [(*span, 0, width) for span in spans]
        else:
            spans = _shares(width, max(width * _TILE_WORK // max(work, 1), lanes), self.threads)
            tiles = [(0, height, *span) for span in spans]
        map_on_threads(run, tiles, self.threads)

    def lanes(self, graph: Graph, width: int, *, hot: bool = True) -> int:
        """How many columns a kernel takes at a time, on a grid this wide.

        Steps that wait for each other overlap better on several registers of float64 at once: two, or four for a short
        loop or with AVX. That takes longer to compile, so until it is hot a graph that is not tiny gets one, or two if
        they fill one of float32.
        """
        if hot and graph.looped:  # each round waits for the one before
            registers = min(4, 16 // self.target.doubles)
        elif hot:
            on_avx = self.target.doubles == 4 and _is_narrow(graph) and len(graph.nodes) < _LARGE_GRAPH
            registers = 4 if on_avx or _loop_length(graph) < _SHORT_LOOP else 2
        elif len(graph.nodes) < _TINY_GRAPH:
            registers = 4
        else:
            registers = 2 if _is_narrow(graph) and len(graph.nodes) < _LARGE_GRAPH else 1
        return min(self.target.doubles * registers, 1 << (width.bit_length() - 1))


@functools.cache
def _cost(graph: Graph) -> int:
    """The work for one cell."""
    if graph.looped:
        return len(graph.nodes) * _ROUNDS
    return len(graph.nodes) + _SEARCH * sum(node.op == "search" for node in graph.nodes)


@functools.cache
def _is_narrow(graph: Graph) -> bool:
    return any(node.dtype in (np.float32, np.uint8) for node in graph.nodes)


@functools.cache
def _loop_length(graph: Graph) -> int:
    return sum(bool(node.varies & Varies.BY_COLUMN) for node in graph.nodes)


def _shares(length: int, least: int, threads: int) -> list[tuple[int, int]]:
    """Cut a range into ever shorter spans, none shorter than `least` unless the whole is.

    The long ones keep threads out of each other's pages, and the short ones let them finish together.
    """
    edges, least = [0], max(least, 1)
    while threads > 1 and (rest := length - edges[-1]) >= 2 * least:
        edges.append(edges[-1] + max(rest // (2 * threads), least))
    return list(itertools.pairwise([*edges, length]))
