"""Instrument files, and the built-in ones among them."""

import functools
import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpugeo.backends.host import to_host
from gpugeo.errors import GeolocationWarning, InputError, unknown, within
from gpugeo.geometry.vector import Vector
from gpugeo.instruments.imager_scan import IMAGER_KEYS, ImagerScan
from gpugeo.instruments.instrument import Alignment, Instrument, Platform, SwathModel
from gpugeo.instruments.satellites import catalogued
from gpugeo.instruments.scan import Cone, ConeScan, PhaseScan, ScanModel, TableScan
from gpugeo.instruments.spin_scan import OPTIONAL_SPIN_KEYS, SPIN_KEYS, SpinScan
from gpugeo.text_file import FilePath, read_text
from gpugeo.toml_keys import Reader, boolean, integer, list_of, number, parse_toml, read_table, table, text, triple

_BUILT_IN = Path(__file__).parent / "data"
_BUILT_IN_NAMES = sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def built_in_names() -> list[str]:
    return list(_BUILT_IN_NAMES)


def read_instrument(source: FilePath | Mapping[str, Any]) -> Instrument:
    """Read a built-in instrument by its name, an instrument file by its path, or a mapping with such a file's keys.

    >>> read_instrument("mhs")
    <Instrument mhs: S1 (90), every 2.66667 s>
    """
    if isinstance(source, Mapping):
        with within("the instrument"):
            values = _as_toml(source)
        return _read(values, "the instrument", name="instrument")
    if isinstance(source, str) and source.lower() in built_in_names():
        return _built_in(source.lower())
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected the name of an instrument or of its file, not {type(source).__name__}")
    path = Path(source)
    if not path.suffix and len(path.parts) <= 1 and not path.exists():
        raise InputError(unknown("instrument", str(source), built_in_names()))
    return _read_file(path)


@functools.cache
def _built_in(name: str) -> Instrument:
    return replace(_read_file(_BUILT_IN / f"{name}.toml"), built_in=True)


def _read_file(path: Path) -> Instrument:
    file = read_text(path)
    return _read(parse_toml(file), path, name=path.stem, definition=file.text)


def _as_toml(value: Any, depth: int = 0) -> Any:
    """Python's values as TOML would give them: tuples and arrays become lists, and a key that is None is left out."""
    if depth > 10:
        raise InputError("its values are nested too deeply")
    if isinstance(value, Mapping):
        return {str(key): _as_toml(item, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [_as_toml(item, depth + 1) for item in value]
    return to_host(value).tolist() if hasattr(value, "dtype") else value


def _read(values: dict[str, Any], path: Path | str, **defaults: Any) -> Instrument:
    keys = dict.fromkeys(("name", "description", "nadir"), text) | _CHECK_KEYS
    keys |= {"scan_period": number, "swaths": _swaths, "platforms": table}
    with within(path):
        settings = read_table(values, keys, required=("scan_period", "swaths"))
        with within("platforms"):
            settings["platforms"] = _platforms(settings.get("platforms", {}), values["swaths"])
        instrument = Instrument(**defaults | settings, unmounted=settings["swaths"])
    for name, swath in instrument.swaths.items():
        length, period = swath.scan.window[1] - swath.scan.window[0], instrument.scan_period * swath.every
        if length > 1.001 * period:
            message = (
                f"{path}: a scan of {name} takes {length:g} s, yet one starts every {period:g} s: are both seconds?"
            )
            warnings.warn(message, GeolocationWarning, stacklevel=4)
    return instrument


def _swaths(values: Any) -> dict[str, SwathModel]:
    return read_table(table(values), dict.fromkeys(values, _swath))


def _platforms(values: dict[str, Any], swaths: dict[str, Any]) -> dict[str, Platform]:
    """The platforms, whose tables of swaths change some keys of the instrument's own `swaths`."""

    def changed(name: str, changes: Any) -> SwathModel:
        return _swath(swaths[name] | table(changes))

    keys: dict[str, Reader] = {"aliases": list_of(text, "a list of names in quotes"), "attitude": _attitude}
    keys |= {"yaw_steering": boolean, "catalogue_number": integer} | _CHECK_KEYS
    keys["swaths"] = lambda each: read_table(table(each), {name: functools.partial(changed, name) for name in swaths})
    platforms = read_table(values, dict.fromkeys(values, lambda each: Platform(**read_table(table(each), keys))))
    owners: dict[str, str] = {}
    for name, platform in platforms.items():
        for alias in sorted(platform.plain_names(name)):
            if owners.setdefault(alias, name) != name:
                raise InputError(f"{alias!r} names two platforms; case, punctuation and leading zeros do not count")
    return {name: _with_catalogue(name, platform) for name, platform in platforms.items()}


def _with_catalogue(name: str, platform: Platform) -> Platform:
    """A platform that is named after a known satellite gets its number and its other names."""
    known = catalogued([platform.catalogue_number or name])
    if known is None:
        return platform
    return replace(platform, catalogue_number=known.number, aliases=(*platform.aliases, *known.names))


def _attitude(values: Any) -> tuple[float, ...]:
    angles = read_table(table(values), dict.fromkeys(_ANGLES, number))
    return tuple(angles.get(name, 0.0) for name in _ANGLES)


def _alignment(values: Any) -> Alignment:
    keys = {"sequence": lambda value: str(value) if type(value) is int else text(value), "angles": triple}
    return Alignment(**read_table(table(values), keys, required=keys))


def _cone(kind: type[Cone], antenna: Alignment | None = None, **settings: Any) -> Cone:
    if antenna:
        settings |= {key: tuple(antenna.matrix.apply(Vector(*settings[key]))) for key in ("axis", "reference")}
    return kind(**settings)


def _imager_scan(pixels: int, detectors: int = 1, **settings: Any) -> Cone:
    """A file counts the pixels of one detector."""
    return _cone(ImagerScan, pixels=pixels * detectors, detectors=detectors, **settings)


def _table_scan(rays: Any, times: Any, time_offset: float = 0.0) -> TableScan:
    return TableScan(rays=np.array(rays), times=np.add(times, time_offset))


class _Kind(NamedTuple):
    """A way of scanning: the keys that reveal it, those that it needs, those that it may have, and its maker."""

    marks: tuple[str, ...]
    required: dict[str, Reader]
    optional: dict[str, Reader]
    make: Callable[..., ScanModel]


_CHECK_KEYS = {"checked_against": text, "checked_to": number}
_ANGLES = ("roll", "pitch", "yaw")
_NUMBERS = list_of(number, "a list of numbers")
_SWATH_KEYS = {"alignment": _alignment, "every": integer, "description": text}
_SWATH_KEYS |= {"beam_width": number, "mid_scan_time": number}
_CONE_KEYS = {"axis": triple, "reference": triple, "cone": number, "sample_time": number}
_STEPS = _Kind(
    (),
    {"pixels": integer, **_CONE_KEYS, "start": number, "step": number},
    {"antenna": _alignment},
    functools.partial(_cone, ConeScan),
)
_OTHER_KINDS = (
    _Kind(
        ("rays", "times"),
        {"rays": list_of(triple, "a list of rays, each of three numbers"), "times": _NUMBERS},
        {},
        _table_scan,
    ),
    _Kind(("lines", "line_step", "pixel_step"), SPIN_KEYS, OPTIONAL_SPIN_KEYS, SpinScan),
    _Kind(
        ("phases",),
        {**_CONE_KEYS, "phases": lambda values: np.array(_NUMBERS(values))},
        _STEPS.optional | {"reverses": boolean},
        functools.partial(_cone, PhaseScan),
    ),
    _Kind(tuple(IMAGER_KEYS), _STEPS.required, _STEPS.optional | IMAGER_KEYS, _imager_scan),
)


def _swath(values: Any) -> SwathModel:
    kind = next((kind for kind in _OTHER_KINDS if not table(values).keys().isdisjoint(kind.marks)), _STEPS)
    keys = _SWATH_KEYS | kind.required | kind.optional | {"time_offset": number}
    keys["pixels"] = integer
    for key in _STEPS.required:
        if key in values and key not in keys:
            raise InputError(f"the key {key!r} does not go with {kind.marks[0]!r}")
    settings = read_table(values, keys, required=kind.required)
    shared = {key: settings.pop(key) for key in _SWATH_KEYS if key in settings}
    stated = None if "pixels" in kind.required else settings.pop("pixels", None)
    scan = kind.make(**settings)
    if stated not in (None, scan.pixels):
        raise InputError(f"pixels is {stated}, but {scan.pixels} are listed")
    return SwathModel(scan, **shared)
