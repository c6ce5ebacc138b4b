"""Symbolic arrays that record what a function does to them.

Equal subexpressions become one node. Products are fused into the sums that use them here, not in a compiler, so
that a result is the same to the bit whatever the vector width, the block size or the other outputs asked for.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from enum import IntEnum
from typing import Any

import numpy as np

BOOL = np.dtype(bool)


class Varies(IntEnum):
    """Along which axes of the grid a value changes: one bit for each."""

    NEVER = 0
    BY_ROW = 1
    BY_COLUMN = 2
    BY_CELL = 3


def _binary(op: str, *, reflected: bool = False) -> Callable[[Node, Any], Node]:
    return lambda self, other: self.xp.binary(op, *((other, self) if reflected else (self, other)))


class Node:
    """A value of the graph: `op` applied to `operands`. `detail` is an input's index or a constant's value.

    `stage` is the number of the last start or end of a loop that the value depends on. Sorting by it puts each node
    inside the loops whose steps change it, and outside all others.
    """

    __slots__ = ("detail", "dtype", "number", "op", "operands", "stage", "varies", "xp")
    __array_ufunc__ = None  # makes NumPy's scalars defer to the operators below
    ndim, shape, device = 2, (None, None), None

    def __init__(self, xp: Tracer, op: str, operands: tuple[Node, ...], dtype: np.dtype, detail: Any) -> None:
        self.xp, self.op, self.operands, self.dtype, self.detail = xp, op, operands, dtype, detail
        self.number = len(xp.nodes)
        self.varies = self.stage = 0
        for operand in operands:
            self.varies |= operand.varies
            if operand.stage > self.stage:
                self.stage = operand.stage

    def __array_namespace__(self, api_version: str | None = None) -> Tracer:
        return self.xp

    def __bool__(self) -> bool:
        raise TypeError("a traced value is not known until the kernel runs: use xp.where in place of a branch")

    __add__, __radd__ = _binary("add"), _binary("add", reflected=True)
    __sub__, __rsub__ = _binary("sub"), _binary("sub", reflected=True)
    __mul__, __rmul__ = _binary("mul"), _binary("mul", reflected=True)
    __truediv__, __rtruediv__ = _binary("div"), _binary("div", reflected=True)
    __and__, __rand__ = _binary("and"), _binary("and", reflected=True)
    __or__, __ror__ = _binary("or"), _binary("or", reflected=True)
    __xor__, __rshift__ = _binary("xor"), _binary("shift_right")
    __lt__, __le__ = _binary("lt"), _binary("le")
    __gt__, __ge__ = _binary("lt", reflected=True), _binary("le", reflected=True)
    __eq__, __ne__ = _binary("eq"), _binary("ne")  # type: ignore[assignment]

    def __neg__(self) -> Node:
        return self.operands[0] if self.op == "neg" else self.xp.record("neg", self)

    def __abs__(self) -> Node:
        return self.xp.abs(self)

    def __invert__(self) -> Node:
        return self ^ (True if self.dtype == BOOL else -1)


@functools.lru_cache(maxsize=None, typed=True)
def _common_type(*kinds: Any) -> np.dtype:
    """NumPy's promotion of arrays' dtypes and numbers' classes."""
    return np.result_type(*(kind if isinstance(kind, np.dtype) else kind() for kind in kinds))


class Tracer:
    """The Array API namespace of one trace. It has the functions that the formulas use, and no others."""

    __name__ = "tracer"
    float32, float64, int32, int64, uint8 = map(np.dtype, ("float32", "float64", "int32", "int64", "uint8"))

    def __init__(self) -> None:
        self.nodes: dict[tuple[Any, ...], Node] = {}

    def record(self, op: str, *operands: Node, dtype: np.dtype | None = None, detail: Any = None) -> Node:
        """The node for an operation; its type is that of the last operand unless given."""
        dtype = operands[-1].dtype if dtype is None else dtype
        key = (op, dtype, repr(detail), *[operand.number for operand in operands])
        node = self.nodes.get(key)
        if node is None:
            node = self.nodes[key] = Node(self, op, operands, dtype, detail)
        return node

    def input(self, index: int, dtype: np.dtype, varies: Varies | None) -> Node:
        """The argument with this index: a table if `varies` is None."""
        node = self.record("table" if varies is None else "input", dtype=dtype, detail=index)
        node.varies = int(varies or 0)
        return node

    def astype(self, value: Any, dtype: Any, copy: bool = True) -> Node:
        dtype = np.dtype(dtype)
        if not isinstance(value, Node):
            return self.record("constant", dtype=dtype, detail=dtype.type(value).item())
        if value.dtype == dtype:
            return value
        return value != 0 if dtype == BOOL else self.record("cast", value, dtype=dtype)

    def _promote(self, *values: Any) -> list[Node]:
        kinds: list[Any] = [value.dtype if isinstance(value, Node) else type(value) for value in values]
        dtype = _common_type(*kinds)
        return [self.astype(value, dtype) for value in values]

    def binary(self, op: str, left: Any, right: Any) -> Node:
        if type(right) is float and type(left) is Node and left.dtype.kind == "f":  # the commonest case, in short
            right = self.astype(right, left.dtype)
        elif not (isinstance(left, Node) and isinstance(right, Node) and left.dtype == right.dtype):
            left, right = self._promote(left, right)
        if op == "div" and left.dtype.kind != "f":
            raise TypeError("division needs floating-point arrays")
        if op in ("add", "sub") and left.dtype.kind == "f":
            if right.op == "mul":
                factor, other = right.operands
                return self.record("fma", factor if op == "add" else -factor, other, left)
            if left.op == "mul":
                return self.record("fma", *left.operands, right if op == "add" else -right)
        return self.record(op, left, right, dtype=BOOL if op in ("lt", "le", "eq", "ne") else None)

    def where(self, condition: Any, chosen: Any, other: Any) -> Node:
        return self.record("where", self.astype(condition, BOOL), *self._promote(chosen, other))

    def abs(self, value: Node) -> Node:
        if value.dtype.kind != "f":
            return self.where(value < 0, -value, value)
        return value if value.op == "sqrt" else self.record("abs", value)

    def sqrt(self, value: Node) -> Node:
        return self.record("sqrt", value)

    def floor(self, value: Node) -> Node:
        return self.record("floor", value)

    def round(self, value: Node) -> Node:
        return self.record("round", value)

    def exp(self, value: Node) -> Node:
        return self.record("exp", value)

    def log(self, value: Node) -> Node:
        return self.record("log", value)

    def copysign(self, size: Any, sign: Any) -> Node:
        return self.record("copysign", *self._promote(size, sign))

    def signbit(self, value: Node) -> Node:
        return self.record("signbit", value, dtype=BOOL)

    def byte(self, value: Node, place: int) -> Node:
        """See `arrays.bytes_of`."""
        return self.record("byte", value, dtype=self.uint8, detail=place)

    def isnan(self, value: Node) -> Any:
        return value != value

    def maximum(self, first: Any, second: Any) -> Node:
        return self.where((first > second) | (first != first), first, second)

    def minimum(self, first: Any, second: Any) -> Node:
        return self.where((first < second) | (first != first), first, second)

    def full_like(self, like: Node, value: float, dtype: Any = None) -> Node:
        return self.astype(value, like.dtype if dtype is None else dtype)

    def asarray(self, value: Any) -> Node:
        return value if isinstance(value, Node) else self.astype(value, np.result_type(value))

    def reshape(self, value: Node, shape: Any) -> Node:
        """Formulas reshape only to pass an index to `take` or `searchsorted`, which a graph does not need."""
        return value

    def loop(self, step: Callable[..., tuple[Node, ...]], values: tuple[Any, ...]) -> tuple[Node, ...]:
        """Do `values = step(*values)` once, and again while the first is true anywhere; see `arrays.repeat`.

        The nodes `loop` and `end` take the values before and after a step, and have the loop's number as their
        detail. A node `carried` gives one of the values: during a step if it follows `loop`, else after the last.
        """
        number = len(self.nodes)

        def edge(op: str, values: tuple[Any, ...]) -> tuple[Node, ...]:
            node = self.record(op, *map(self.asarray, values), dtype=BOOL, detail=number)
            node.stage, node.varies = node.number, Varies.BY_CELL
            return tuple(self.record("carried", node, dtype=v.dtype, detail=i) for i, v in enumerate(node.operands))

        before = edge("loop", values)
        after = edge("end", step(*before))
        if [value.dtype for value in before] != [value.dtype for value in after]:
            raise TypeError("a step of a loop must keep the types of its values")
        return after

    def take(self, table: Node, index: Node) -> Node:
        return self.record("take", table, self.astype(index, self.int64), dtype=table.dtype)

    def searchsorted(self, table: Node, value: Node, side: str) -> Node:
        """How many entries of a table, which may not be empty, are at most `value`."""
        if side != "right":
            raise NotImplementedError("kernels search from the right only")
        return self.record("search", table, self.astype(value, table.dtype), dtype=self.int64)
