"""Nests of tuples, named tuples and dicts. Arrays are their leaves; anything else is a fixed setting."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

_SETTING, _ARRAY, _TUPLE, _NAMED_TUPLE, _DICT = range(5)


class Record(list[Any]):
    """Results of one type that a kernel stores side by side, along a third axis of one array. It is a leaf."""

    ndim = 3


class _Kinds(dict[type, int]):
    """What each class is in a nest. Nests are walked before every kernel, so a leaf costs a look-up and no call."""

    def __missing__(self, kind: type) -> int:
        if issubclass(kind, tuple):
            self[kind] = _NAMED_TUPLE if hasattr(kind, "_fields") else _TUPLE
        elif issubclass(kind, dict):
            self[kind] = _DICT
        else:  # NumPy's scalars are fixed settings, like Python's numbers
            self[kind] = _ARRAY if hasattr(kind, "ndim") and not issubclass(kind, np.generic | np.dtype) else _SETTING
        return self[kind]


_KINDS = _Kinds()


def map_arrays(function: Callable[[Any], Any], tree: Any) -> Any:
    """The same nest with `function` applied to each array, in order."""
    kind = _KINDS[type(tree)]
    if kind <= _ARRAY:
        return function(tree) if kind else tree
    items = []
    for item in tree.values() if kind == _DICT else tree:
        inner = _KINDS[type(item)]
        items.append(map_arrays(function, item) if inner > _ARRAY else function(item) if inner else item)
    if kind == _DICT:
        return dict(zip(tree, items, strict=True))
    return tuple.__new__(type(tree) if kind == _NAMED_TUPLE else tuple, items)


def flatten(tree: Any) -> tuple[list[Any], Hashable]:
    """The arrays of a nest in order, and a key that is equal for nests which differ only in their arrays."""
    arrays: list[Any] = []
    return arrays, _describe((tree,), arrays)


def _describe(items: Iterable[Any], arrays: list[Any]) -> tuple[Any, ...]:
    """Not a closure: one that calls itself would keep the arrays alive until the next garbage collection."""
    key: list[Any] = []
    for item in items:
        kind = _KINDS[type(item)]
        if kind == _ARRAY:
            arrays += (item,)
            key += (None,)
        elif kind == _DICT:
            key += dict, tuple(item), _describe(item.values(), arrays)
        else:
            key += type(item), _describe(item, arrays) if kind else item
    return tuple(key)


def with_arrays(tree: Any, arrays: Iterable[Any]) -> Any:
    """The same nest with its arrays replaced, in order."""
    remaining = iter(arrays)
    return map_arrays(lambda _: next(remaining), tree)


def matching(tree: Any, pattern: Any) -> list[Any]:
    """The values of `tree` that stand where `pattern` has arrays."""
    if isinstance(pattern, tuple):
        return [leaf for pair in zip(tree, pattern, strict=True) for leaf in matching(*pair)]
    if isinstance(pattern, dict):
        return [leaf for key, item in pattern.items() for leaf in matching(tree[key], item)]
    return [tree] if _KINDS[type(pattern)] == _ARRAY else []
