"""What the compiled back ends share: each function is traced once, and its graph runs as one kernel."""

import threading
from abc import abstractmethod
from collections.abc import Callable, Hashable
from typing import Any

from gpugeo.backends.base import Backend, grid_shape
from gpugeo.backends.graph import Graph, Slot, trace
from gpugeo.backends.tree import flatten, with_arrays

_graphs: dict[Hashable, Graph] = {}
_tracing = threading.Lock()


class FusedBackend(Backend):
    """A back end that compiles graphs."""

    def evaluate(self, function: Callable[..., Any], *arguments: Any, out: Any = None, rows: Any = None) -> Any:
        (inputs, layout), (outputs, out_layout) = flatten(arguments), flatten(out)
        shape = grid_shape(inputs + outputs)
        for array in outputs:
            if array.shape[:2] not in (shape, shape[:1]) or not array.flags.c_contiguous:
                raise ValueError(f"an output of {function.__name__} is not a contiguous array of shape {shape}")
        slots = Slot.of_all(inputs, shape)
        key = (function, layout, slots, out_layout, *[(array.dtype, array.ndim, array.shape[2:]) for array in outputs])
        with _tracing:
            graph = _graphs.get(key) or _graphs.setdefault(key, trace(function, arguments, slots, out))
        if out is None:
            outputs = self.allocate([((*shape, *output.depth), output.dtype) for output in graph.outputs])
            out = with_arrays(graph.results, outputs)
        if shape[0] and shape[1]:
            mask = None if rows is None else self.asarray(rows)
            self.launch(graph, [*map(self.asarray, inputs), *outputs], shape, mask)
        return out

    @abstractmethod
    def launch(self, graph: Graph, arrays: list[Any], shape: tuple[int, int], rows: Any) -> None:
        """Run a graph on its contiguous inputs and outputs, over the chosen rows (None: all) of a grid."""
