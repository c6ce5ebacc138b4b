"""The files that one argument names: a path, a glob, or a list of them."""

import glob
import os
from pathlib import Path
from typing import Any

from gpugeo.errors import InputError


def files_named(source: Any) -> list[Path]:
    """The paths in the order given, each glob's by name, and none twice. A glob that matches nothing is an error.

    A name with `*`, `?` or `[` is a glob unless a file has that very name. Other names are not looked for yet.
    """
    found: list[Path] = []
    for each in source if isinstance(source, list | tuple) else [source]:
        if not isinstance(each, str | os.PathLike):
            raise InputError(f"expected the name of a file, not {type(each).__name__}")
        name = os.fspath(each)
        if glob.escape(name) == name or os.path.lexists(name):
            found.append(Path(name))
        elif matches := sorted(glob.glob(os.path.expanduser(name), recursive=True)):  # noqa: PTH111, PTH207
            found += map(Path, matches)
        else:
            raise InputError(f"{name}: no file has this name or matches it")
    if not found:
        raise InputError("the list of files is empty")
    return list(dict.fromkeys(found))


def files_among(values: Any) -> list[Path]:
    """The files that any of some arguments name. Numbers, objects and globs without a match are passed over."""
    if isinstance(values, list | tuple):
        return [path for value in values for path in files_among(value)]
    try:
        return files_named(values)
    except ValueError:
        return []
