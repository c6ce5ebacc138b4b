"""Campaign files. Their keys are those below and every option of `run` or `regeolocate`."""

import datetime
import glob
import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

from gpugeo.batch.checksums import ALGORITHMS
from gpugeo.batch.names import Template
from gpugeo.errors import GeolocationWarning, InputError, check_choice, within
from gpugeo.granules.plans import GranuleOptions
from gpugeo.instruments.reader import built_in_names
from gpugeo.job.inputs import Options
from gpugeo.job.options.group import OptionGroup, OptionSpec
from gpugeo.job.options.span import Span
from gpugeo.job.options.storage import FileOptions
from gpugeo.job.provenance import RESERVED_ATTRIBUTES
from gpugeo.spacecraft.orbit.geostationary import GeostationaryOrbit
from gpugeo.text_file import FilePath, read_text
from gpugeo.toml_keys import Reader, boolean, integer, list_of, number, parse_toml, read_table, table, text

_Group = TypeVar("_Group", bound=OptionGroup)
GROUPS: tuple[type[OptionGroup], ...] = (Span, GranuleOptions, Options, FileOptions)
#: The keys of a campaign that the Attribute Convention for Data Discovery defines as global attributes too.
_ACDD = {"instrument", "platform"}
_ANGLES = ("roll", "pitch", "yaw")
_NUMBERS = re.compile(r"[-+\d.,eE ]+")


@dataclass(frozen=True)
class Campaign:
    """A checked campaign file. It is small, and travels to the workers.

    `values` has the keys that the file sets: options as the command line would give them, and paths made absolute.
    """

    path: Path
    values: Mapping[str, Any]

    def group(self, kind: type[_Group], **changes: Any) -> _Group:
        """The options of one group."""
        return kind(**{name: self.values[name] for name in kind.specs() if name in self.values} | changes)

    @property
    def output(self) -> Path:
        return self.values["output"]

    @property
    def overwrite(self) -> bool:
        return self.values.get("overwrite", False)

    @property
    def retries(self) -> int:
        return self.values.get("retries", 2)

    @property
    def checksum(self) -> str:
        return self.values.get("checksum", ALGORITHMS[0])

    @property
    def skips_gaps(self) -> bool:
        return self.values.get("gaps") == "skip"

    @property
    def layout(self) -> str:
        return self.values.get("layout", FileOptions.layout)

    @cached_property
    def template(self) -> Template:
        return Template.checked(self.values.get("name"), self.layout, has_input="inputs" in self.values)

    @cached_property
    def owner(self) -> str:
        """The campaign file as seen from the output folder: how records name the campaign that they belong to."""
        try:
            return Path(os.path.relpath(self.path.resolve(), self.output.resolve())).as_posix()
        except ValueError:  # on Windows, no relative path leads to another drive
            return self.path.resolve().as_posix()

    def owns(self, owner: str) -> bool:
        """Whether work recorded for `owner` is this campaign's. It inherits from a campaign file that is gone."""
        return owner == self.owner or not os.path.exists(self.output / owner)  # noqa: PTH110 (this never raises)


def read_campaign(path: FilePath, **overrides: Any) -> Campaign:
    """Read and check a campaign file. `overrides` are options that take the place of its own."""
    values, folder = parse_toml(read_text(path)), Path(path).absolute().parent
    readers = {name: _option(spec, folder) for group in GROUPS for name, spec in group.specs().items()}
    readers |= {
        "instrument": partial(_instrument, folder),
        "orbit": partial(_one_or_several, folder),
        "output": partial(_path, folder),
        "inputs": text,
        "granule": _granule,
        "name": text,
        "retries": _retries,
        "gaps": partial(_choice, "gaps", ("fail", "skip")),
        "checksum": partial(_choice, "checksum", ALGORITHMS),
    }
    readers["attributes"] = partial(_attributes, path, set(readers) - _ACDD)
    of_span = [*Span.specs(), "granule", "gaps"]
    of_inputs = [name for name in GranuleOptions.specs() if name not in ("instrument", "orbit")]
    with within(path):
        required = ("output",) if "inputs" in values else ("instrument", "orbit", "output")
        campaign = Campaign(Path(path).absolute(), read_table(values, readers, required) | overrides)
        for key in of_span if "inputs" in values else of_inputs:
            if key in values:
                raise InputError(f"the key {key!r} {'does not go with' if 'inputs' in values else 'needs'} 'inputs'")
        for group in GROUPS:
            campaign.group(group)
        if campaign.layout == "product" and "inputs" not in values:
            raise InputError("the layout 'product' makes copies of granules, so it needs 'inputs'")
        with within("name"):
            _ = campaign.template
    return campaign


def _option(spec: OptionSpec, folder: Path) -> Reader:
    if spec.kind is Path and ",FILE" in (spec.metavar or ""):
        return partial(_files, folder)
    if spec.kind is Path or "FILE" in (spec.metavar or ""):
        one = partial(_one_or_several if spec.repeats else _file_or_value, folder)
        return partial(_angles_or, one) if "ROLL,PITCH,YAW" in f"{spec.metavar} {spec.help}" else one
    readers: dict[type, Reader] = {bool: boolean, int: integer, float: number}
    return readers.get(spec.kind, _as_typed)


def _as_typed(value: Any) -> str:
    """A value as it would be typed after a flag."""
    if isinstance(value, datetime.date):
        return value.isoformat()
    parts = value if isinstance(value, list) else [value]
    if not all(type(part) in (str, int, float) for part in parts):
        raise ValueError("text, a number, a date or a list")
    return ",".join(map(str, parts))


def _path(folder: Path, value: Any) -> Path:
    if not text(value).isprintable() or not value:
        raise ValueError("a path")
    return folder / os.path.expanduser(value)  # noqa: PTH111 (this never raises)


def _choice(name: str, choices: tuple[str, ...], value: Any) -> str:
    check_choice(name, text(value), choices)
    return value


def _angles_or(other: Reader, value: Any) -> Any:
    """A table of angles, as `fit-attitude` gives them, in the form of a flag. Anything else is for the other reader."""
    if not isinstance(value, dict):
        return other(value)
    angles = read_table(value, dict.fromkeys(_ANGLES, number), _ANGLES)
    return _as_typed([angles[name] for name in _ANGLES])


def _file_or_value(folder: Path, value: Any) -> Path | str:
    """A path from the campaign's folder, unless the text gives numbers in place of a file."""
    word = _as_typed(value)
    path = _path(folder, word)
    if os.path.exists(path):  # noqa: PTH110
        return path
    if _NUMBERS.fullmatch(word) or GeostationaryOrbit.named(word):
        return word
    return path if glob.escape(word) == word else _path(Path(glob.escape(str(folder))), word)


def _one_or_several(folder: Path, value: Any) -> Path | str | tuple[Path | str, ...]:
    """A file, a glob or numbers, or a list of files and globs."""
    if isinstance(value, list) and value[1:] and not _NUMBERS.fullmatch(_as_typed(value)):
        return _files(folder, value)
    return _file_or_value(folder, value)


def _files(folder: Path, value: Any) -> tuple[Path | str, ...]:
    """From a list, or from text with commas between them."""
    if not isinstance(value, list):
        value = [value] if os.path.exists(_path(folder, value)) else value.split(",")  # noqa: PTH110
    return tuple(_file_or_value(folder, each) for each in value)


def _instrument(folder: Path, value: Any) -> Path | str:
    if text(value).lower() in built_in_names():
        return value.lower()
    path = _path(folder, value)
    if not path.suffix and not os.path.exists(path):  # noqa: PTH110
        check_choice("instrument", value, built_in_names())
    return path


def _granule(value: Any) -> str | float:
    if value in ("orbit", "day"):
        return value
    if type(value) not in (int, float) or not 0 < value < 1e10:
        raise ValueError('"orbit", "day" or a positive number of seconds')
    return float(value)


def _retries(value: Any) -> int:
    if not 0 <= integer(value) <= 10:
        raise ValueError("from 0 to 10")
    return value


def _attributes(path: FilePath, keys: set[str], values: Any) -> dict[str, Any]:
    for name in table(values):
        if not re.fullmatch(r"[A-Za-z]\w{0,200}", name, re.ASCII):
            raise InputError(f"the name {name!r} must be a letter, then letters, digits and underscores")
        advice = "to use it as a key of the campaign, move it above the line [attributes]"
        if name in RESERVED_ATTRIBUTES or name.startswith("gpugeo"):
            raise InputError(f"{name!r} is set by gpugeo{f'; {advice}' * (name in keys)}")
        if name in keys:
            message = f"{path}: {name!r} stands under [attributes], so it is only a label and has no effect; {advice}"
            warnings.warn(message, GeolocationWarning, stacklevel=2)
    return read_table(values, dict.fromkeys(values, _attribute))


def _attribute(value: Any) -> Any:
    """Text or numbers. A list of text is joined with commas, as ACDD has it."""
    if type(value) is float or (type(value) is int and abs(value) < 2**63):
        return value
    if isinstance(value, list) and value and not any(isinstance(part, str) for part in value):
        return list_of(number, "a list of numbers, or of text")(value)
    return ", ".join(map(_as_typed, value)) if isinstance(value, list) else _as_typed(value)
