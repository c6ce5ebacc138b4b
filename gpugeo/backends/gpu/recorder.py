"""A back end that computes nothing, and collects the kernels that a GPU would be given."""

from typing import Any

from numpy.typing import DTypeLike

from gpugeo.backends.fused import FusedBackend
from gpugeo.backends.graph import Graph


class Recorder(FusedBackend):
    """`graphs` holds each graph once, in the order of first use. All results are zeros."""

    name = "recorder"

    def __init__(self) -> None:
        self.graphs: list[Graph] = []

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike) -> Any:
        return self.zeros(shape, dtype)

    def launch(self, graph: Graph, arrays: list[Any], shape: tuple[int, int], rows: Any) -> None:
        if graph not in self.graphs:
            self.graphs.append(graph)
