"""From a function and the kinds of its arrays to the graph that the emitters read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gpugeo.backends.tracer import Node, Tracer, Varies
from gpugeo.backends.tree import Record, flatten, matching, with_arrays

_VARIES = (Varies.NEVER, Varies.BY_COLUMN), (Varies.BY_ROW, Varies.BY_CELL)


class Slot(NamedTuple):
    """What a kernel must know of one of its arrays. `varies` is None for a table and for collected flags."""

    dtype: np.dtype
    varies: Varies | None

    @staticmethod
    def of_all(arrays: list[Any], shape: tuple[int, int]) -> tuple["Slot", ...]:
        """Describe arrays on a grid of this shape."""
        slots = []
        for array in arrays:
            own = array.shape
            varies = _VARIES[own[0] == shape[0]][own[1] == shape[1]] if len(own) == 2 else None if own else Varies.NEVER
            slots.append(tuple.__new__(Slot, (array.dtype, varies)))
        return tuple(slots)


class Output(NamedTuple):
    """A result: stored at each cell, or if `collected`, or-ed into one element a row.

    It has one node, or those of a `Record`, which are stored side by side. `depth` is the shape of a cell's values.
    """

    nodes: tuple[Node, ...]
    collected: bool
    depth: tuple[int, ...] = ()

    @staticmethod
    def of(tracer: Tracer, value: Any, array: Any = None) -> "Output":
        """The output that stores a traced value, in the type of the `array` for it if there is one."""
        parts, depth = (value, (len(value),)) if isinstance(value, Record) else ([value], ())
        if array is not None and array.shape[2:] != depth:
            raise ValueError(f"an output of shape {array.shape} cannot hold {len(parts)} values a cell")
        dtype = tracer.asarray(parts[0]).dtype if array is None else array.dtype
        return Output(tuple(tracer.astype(part, dtype) for part in parts), array is not None and array.ndim == 1, depth)

    @property
    def dtype(self) -> np.dtype:
        return self.nodes[0].dtype


@dataclass(frozen=True, eq=False)
class Graph:
    """A traced function. A kernel's arrays are its `inputs`, then its `outputs`.

    `nodes` are those that the outputs need, each after its operands. `results` nests nodes as the outputs are nested.
    """

    name: str
    inputs: tuple[Slot, ...]
    nodes: tuple[Node, ...]
    outputs: tuple[Output, ...]
    results: Any

    @cached_property
    def looped(self) -> bool:
        return any(node.stage for node in self.nodes)


def trace(function: Callable[..., Any], arguments: tuple[Any, ...], inputs: tuple[Slot, ...], out: Any) -> Graph:
    """Call `function` on symbols in place of the arrays in `arguments`, and keep what leads to `out` (None: all)."""
    tracer = Tracer()
    results = function(*with_arrays(arguments, (tracer.input(index, *slot) for index, slot in enumerate(inputs))))
    if out is None:
        outputs = [Output.of(tracer, value) for value in flatten(results)[0]]
    else:
        outputs = [Output.of(tracer, *pair) for pair in zip(matching(results, out), flatten(out)[0], strict=True)]
    results = with_arrays(results if out is None else out, (output.nodes[0] for output in outputs))
    needed = {node.number for output in outputs for node in output.nodes}
    for node in reversed(tracer.nodes.values()):
        if node.number in needed:
            needed.update(operand.number for operand in node.operands)
    nodes = tuple(node for node in tracer.nodes.values() if node.number in needed)
    return Graph(function.__name__.strip("_<>"), inputs, nodes, tuple(outputs), results)
