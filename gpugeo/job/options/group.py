"""Options are declared once, as dataclass fields.

From that one declaration come the keyword of the Python calls, the command-line flag, the key of a campaign file and
the entry in an output's provenance.
"""

import dataclasses
import inspect
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpugeo.errors import InputError, check_choice, unknown
from gpugeo.file_names import files_among


class OptionSpec(NamedTuple):
    """How an option is given as text.

    `kind` is str, int, float, bool or Path. `changes_result` is false for one that leaves the values as they are.
    One that `repeats` is a tuple if its flag is given more than once. A `hidden` one is accepted, but not in the help.
    """

    help: str
    kind: type
    metavar: str | None
    choices: Collection[str] | None
    changes_result: bool
    repeats: bool = False
    hidden: bool = False


def option(
    default: Any,
    help: str,
    kind: type = str,
    metavar: str | None = None,
    *,
    choices: Collection[str] | None = None,
    changes_result: bool = True,
    repeats: bool = False,
) -> Any:
    """Declare a field of an `OptionGroup`."""
    return dataclasses.field(
        default=default, metadata={"spec": OptionSpec(help, kind, metavar, choices, changes_result, repeats)}
    )


@dataclasses.dataclass(frozen=True, kw_only=True)
class OptionGroup:
    """A dataclass of options. Choices and the types of numbers are checked when it is made.

    The first line of a group's docstring heads its options in a command's help.
    """

    @classmethod
    def specs(cls) -> dict[str, OptionSpec]:
        return {field.name: field.metadata["spec"] for field in dataclasses.fields(cls)}

    @classmethod
    def heading(cls, name: str) -> str:
        """The heading of the group that declares an option."""
        group = next(each for each in cls.__mro__ if name in inspect.get_annotations(each))
        return inspect.cleandoc(group.__doc__ or "").splitlines()[0].rstrip(".")

    def __post_init__(self) -> None:
        for name, spec in self.specs().items():
            value = getattr(self, name)
            if value is None:
                continue
            if spec.choices is not None:
                check_choice(name, value, spec.choices)
            elif spec.kind is int and (isinstance(value, bool) or not isinstance(value, int | np.integer)):
                raise InputError(f"{name} must be a whole number, not {value!r}")
            elif spec.kind is bool and not isinstance(value, bool | np.bool_):
                raise InputError(f"{name} must be true or false, not {value!r}")

    def files(self) -> list[Any]:
        """The files that the options may name."""
        return files_among([getattr(self, name) for name, spec in self.specs().items() if spec.kind is Path])

    def describe(self) -> dict[str, Any]:
        """The options that are set, as JSON values. Objects and large arrays appear by their type's name only."""
        return {name: _plain(getattr(self, name)) for name in self.specs() if getattr(self, name) is not None}


def _plain(value: Any) -> Any:
    if isinstance(value, float | np.floating) and not np.isfinite(value):
        return str(value)  # JSON has no such numbers
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.number | np.bool_):
        return value.item()
    if isinstance(value, np.datetime64) or hasattr(value, "isoformat"):
        return str(value)
    if isinstance(value, tuple | list | np.ndarray) and getattr(value, "ndim", 1) == 1 and len(value) <= 64:
        return [_plain(item) for item in value]
    return f"<{type(value).__name__}>"


def option_of(group: type[OptionGroup], name: str) -> Any:
    """Declare an option as another group does, where not all of that group's options apply."""
    return dataclasses.field(default=getattr(group, name), metadata={"spec": group.specs()[name]})


def without(specs: Mapping[str, OptionSpec], names: Collection[str]) -> dict[str, OptionSpec]:
    """The options that are left. The others keep their defaults, and have neither a flag nor a keyword."""
    return {name: spec for name, spec in specs.items() if name not in names}


def split_options(values: Mapping[str, Any], *groups: type[OptionGroup]) -> list[Any]:
    """Make each group from its share of some keywords. None means the default; one that no group has is an error."""
    known = [name for group in groups for name in group.specs()]
    for name in values:
        if name not in known:
            raise InputError(unknown("option", name, known))
    given = {name: value for name, value in values.items() if value is not None}
    return [group(**{name: given[name] for name in group.specs() if name in given}) for group in groups]
