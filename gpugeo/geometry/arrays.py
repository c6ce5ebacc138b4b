"""What every formula needs from the Array API."""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: An array of any library that follows the Array API, or a Python number that stands for one.
Array: TypeAlias = Any
Floats: TypeAlias = NDArray[np.float64]
_ON_HOST = (float, int, np.ndarray, np.generic)
#: A divisor in place of zero, whose reciprocal float32 still holds.
TINY = 1e-30


def namespace(*values: Array) -> Any:
    """The Array API namespace of the arrays among `values`; NumPy's if all are plain numbers."""
    for value in values:
        if not isinstance(value, _ON_HOST):
            if getattr(value, "device", "") is None:  # traced, so that a run on the CPU is spared this import
                return value.__array_namespace__()
            from array_api_compat import array_namespace

            return array_namespace(value)
    return np


def only_where(condition: Array, value: Array) -> Array:
    """`value` where the condition holds, else NaN."""
    return namespace(condition, value).where(condition, value, math.nan)


def reciprocal(value: Array) -> Array:
    """1 / `value`, or NaN where that is zero."""
    return 1.0 / only_where(value != 0.0, value)


def least(*values: Array) -> Array:
    """The smallest of some values. This is one instruction, because unlike `minimum` it may pass over NaN."""
    return functools.reduce(lambda one, other: namespace(one, other).where(one < other, one, other), values)


def positive(value: Array) -> Array:
    """`value`, but at least `TINY`."""
    return namespace(value).where(value > TINY, value, TINY)


def flag_where(condition: Array, flag: int) -> Array:
    """An int32 that holds `flag` where the condition holds, else 0."""
    xp = namespace(condition)
    return xp.astype(condition, xp.int32) * int(flag)


def gather(table: Array, index: Array) -> Array:
    """`table[index]` for a one-dimensional table. Kernels do not check bounds: every index must be in range."""
    xp = namespace(table, index)
    return xp.reshape(xp.take(table, xp.reshape(index, (-1,))), index.shape)


def bytes_of(values: Array) -> tuple[Array, ...]:
    """The bytes of floats or signed integers, lowest first. The Array API has no way to a float's bits, but kernels do.

    >>> [int(byte) for byte in bytes_of(np.float32(1.0))]
    [0, 0, 128, 63]
    """
    xp, size = namespace(values), values.dtype.itemsize
    if hasattr(xp, "loop"):
        return tuple(xp.byte(values, place) for place in range(size))
    words = values.view(f"i{size}")
    return tuple(xp.astype((words >> 8 * place) & 0xFF, xp.uint8) for place in range(size))


def repeat(step: Callable[..., tuple[Array, ...]], going: Array, *state: Array) -> tuple[Array, ...]:
    """In each cell, do `going, *state = step(*state)` for as long as `going` holds there, and return the state.

    This is a loop inside a compiled kernel. `step` must keep the state's types. It is also run on cells that have
    stopped, whose results are dropped.

    >>> repeat(lambda value: (value < 50, value * 2), np.array([True, True, False]), np.array([1, 40, 7]))
    (array([128, 160,   7]),)
    """
    xp = namespace(going, *state)

    def masked(going: Array, *state: Array) -> tuple[Array, ...]:
        still, *moved = step(*state)
        return going & still, *(xp.where(going, new, old) for new, old in zip(moved, state, strict=True))

    values = going, *state
    if hasattr(xp, "loop"):
        return xp.loop(masked, values)[1:]
    while xp.any(values[0]):
        values = masked(*values)
    return values[1:]
