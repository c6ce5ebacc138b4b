"""The errors and the warning that gpugeo raises on purpose."""

import importlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType


class GpugeoError(Exception):
    """A failure whose message tells the user the cause. Commands print it without a traceback."""


class InputError(GpugeoError, ValueError):
    """A file or argument that cannot be used."""


class OutputError(GpugeoError):
    """A result that could not be written."""


class BackendError(GpugeoError):
    """A back end that is missing or does not work."""


class GeolocationWarning(UserWarning):
    """Results were computed, but may be less exact than usual."""


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Word the refusal of a name, with the nearest known one if there is one.

    >>> unknown("key", "pixles", ["pixels", "cone"])
    "unknown key 'pixles'; did you mean 'pixels'?"
    """
    import difflib

    by_lower_case = {each.lower(): each for each in known}
    close = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    hint = f"did you mean {by_lower_case[close[0]]!r}?" if close else f"choose from {', '.join(by_lower_case.values())}"
    return f"unknown {what} {name!r}; {hint}"


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put the name of a file or table in front of any input error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def printable(text: object) -> str:
    """Text from a file with its control characters spelt out, so that it cannot steer a terminal."""
    return "".join(each if each.isprintable() or each == "\n" else ascii(each)[1:-1] for each in str(text))


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that comes with one of gpugeo's extras, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise GpugeoError(
            f"this needs {module} ({error}): run 'pip install \".[{extra}]\"' in gpugeo's folder"
        ) from None


def check_choice(what: str, name: object, known: Collection[str]) -> None:
    """Refuse `name` unless it is among `known`."""
    if not isinstance(name, str) or name not in known:
        raise InputError(unknown(what, name, known))
