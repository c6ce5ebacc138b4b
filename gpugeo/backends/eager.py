"""The eager back ends: the function runs as written, one array operation at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpugeo.backends.base import Backend, grid_shape
from gpugeo.backends.tree import Record, flatten, matching, with_arrays


class EagerBackend(Backend):
    """The `numpy` back end. It works on a few rows at a time, so that temporaries stay in the cache."""

    name = "numpy"
    block_cells = 16384

    def evaluate(self, function: Callable[..., Any], *arguments: Any, out: Any = None, rows: Any = None) -> Any:
        inputs, _ = flatten(arguments)
        height, width = grid_shape(inputs + flatten(out)[0])
        step = max(self.block_cells // max(width, 1), 1)
        if rows is None or bool(rows.all()):
            blocks = [slice(first, first + step) for first in range(0, max(height, 1), step)]
        else:
            (chosen,) = self.xp.nonzero(rows)
            if out is not None and not len(chosen):
                return out
            blocks = [chosen[first : first + step] for first in range(0, max(len(chosen), 1), step)]
        for block in blocks:
            sliced = (array[block] if array.ndim == 2 and len(array) == height else array for array in inputs)
            with np.errstate(all="ignore"):
                result = function(*with_arrays(arguments, sliced))
            if out is None:
                out = with_arrays(result, self.allocate([_kind(each, (height, width)) for each in flatten(result)[0]]))
            for target, value in zip(flatten(out)[0], matching(result, out), strict=True):
                if target.ndim == 3:
                    for place, part in enumerate(value):
                        target[block, :, place] = part
                elif target.ndim == 2:
                    target[block] = value
                else:
                    target[block] |= self._or_along_rows(value)
        return out

    def _or_along_rows(self, flags: Any) -> Any:
        """Fold the columns together by halves, since CuPy has no bitwise reduction."""
        flags = self.xp.atleast_2d(flags)
        while flags.shape[1] > 1:
            half = (flags.shape[1] + 1) // 2
            flags = flags[:, :half] | flags[:, -half:]
        return flags[:, 0] if flags.shape[1] else 0


def _kind(result: Any, shape: tuple[int, int]) -> tuple[tuple[int, ...], Any]:
    return ((*shape, len(result)), result[0].dtype) if isinstance(result, Record) else (shape, result.dtype)
