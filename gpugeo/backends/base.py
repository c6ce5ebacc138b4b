"""What every back end offers."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpugeo.backends.host import to_host
from gpugeo.backends.tree import map_arrays


class Backend(ABC):
    """Runs elementwise functions over a grid of rows and columns. This base keeps its arrays on the host."""

    name: str
    #: The library whose arrays this back end takes and returns.
    xp: Any = np
    #: The `card.Card` that holds the arrays, if they are on a GPU.
    card: Any = None

    @abstractmethod
    def evaluate(self, function: Callable[..., Any], *arguments: Any, out: Any = None, rows: Any = None) -> Any:
        """Compute `function(*arguments)` at every cell of the grid that the arrays broadcast to.

        Parameters
        ----------
        function
            Pure, elementwise, and written against the Array API. It returns a nest of arrays.
            A `tree.Record` among them gives one array, with the record's values along a third axis.
        arguments
            Nests (see `tree`) of this back end's arrays. An array with two dimensions broadcasts over the grid,
            one with none is a number, and one with one is a table for `take` and `searchsorted`.
            Other values must be hashable, and each new one compiles a new kernel.
        out
            Contiguous arrays for some or all of the results, nested like them; by default all come from `allocate`.
            One with the grid's shape is filled. An int32 one with an element a row collects flags: the row's
            results are or-ed into it. They may not share memory with the arguments.
        rows
            One boolean a row. Rows where it is false are not computed, and stay as they are in `out`.

        Returns
        -------
        `out`, or the new arrays.
        """

    def active(self) -> AbstractContextManager[Any]:
        """A context for working on this back end's arrays with `xp` or operators. Its methods need none."""
        return nullcontext()

    def asarray(self, array: Any) -> Any:
        """A contiguous array of this back end, from a NumPy or CuPy array."""
        return np.asarray(array if type(array) is np.ndarray else to_host(array), order="C")

    def to_host(self, array: Any) -> NDArray[Any]:
        """A NumPy array, from a host array or one of this back end's."""
        return to_host(array)

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike) -> Any:
        return self.xp.empty(shape, dtype=dtype)

    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> Any:
        return self.xp.zeros(shape, dtype=dtype)

    def allocate(self, kinds: Sequence[tuple[tuple[int, ...], DTypeLike]]) -> list[Any]:
        """Arrays of these shapes and types as parts of one allocation, an odd number of cache lines apart.

        Dozens of separate arrays would each need a copy from a GPU. On a CPU they would cost a fault for every page,
        and compete for the same sets of the cache.
        """
        sizes = [math.prod(shape) * np.dtype(dtype).itemsize for shape, dtype in kinds]
        starts = [0, *itertools.accumulate(((size + 63) // 64 | 1) * 64 for size in sizes)]
        room = self.empty((starts[-1],), np.uint8)
        with self.active():
            return [
                room[start : start + size].view(dtype).reshape(shape)
                for (shape, dtype), start, size in zip(kinds, starts, sizes, strict=False)
            ]

    def upload(self, tree: Any) -> Any:
        """The same nest, with arrays of this back end. They may be shared, so they are for reading only."""
        return map_arrays(self.asarray, tree)

    def synchronize(self) -> None:  # noqa: B027
        """Wait for the work that has been started. On the host it is done already."""

    def __repr__(self) -> str:
        return f"<back end {self.name}>"


def grid_shape(arrays: Iterable[Any]) -> tuple[int, int]:
    """The shape that the first two axes of the arrays which have them broadcast to."""
    shapes = {array.shape[:2] for array in arrays if array.ndim >= 2}
    rows, columns = ({shape[axis] for shape in shapes} - {1} or {1} for axis in (0, 1))
    if len(rows) > 1 or len(columns) > 1:
        raise ValueError(f"the shapes {sorted(shapes)} do not broadcast to one grid")
    return rows.pop(), columns.pop()
