"""An instrument as the text of an instrument file. A model's fields have the names of the file's keys."""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from gpugeo.errors import InputError
from gpugeo.instruments.instrument import Instrument
from gpugeo.instruments.reader import read_instrument
from gpugeo.instruments.reversal import ReversingScan


def instrument_text(instrument: Instrument, note: str = "") -> str:
    """The instrument as it stands, without platforms, under a comment."""
    lines = [f"# {line}" for line in note.splitlines()]
    lines += _lines({key: getattr(instrument, key) for key in ("name", "description", "scan_period", "nadir")})
    for name, swath in instrument.swaths.items():
        keys = _keys(swath)
        keys = keys.pop("scan") | keys | {"pixels": swath.shape(1)[1]}
        if isinstance(swath.scan, ReversingScan):  # a run takes the yaw from its attitude
            keys = {key: value for key, value in keys.items() if key != "yaw"} | {"reverses": True}
        try:
            read_instrument({"scan_period": instrument.scan_period, "swaths": {name: keys}})
        except InputError as error:
            raise InputError(f"an instrument file cannot hold the scan model of {name}: {error}") from None
        lines += ["", f"[swaths.{_value(name)}]", *_lines(keys)]
    return "\n".join(lines) + "\n"


def _keys(value: Any) -> Any:
    """A dataclass as a table of the fields that differ from their defaults, and arrays as lists."""
    if is_dataclass(value):
        table = {each.name: _keys(getattr(value, each.name)) for each in fields(value) if each.init}
        defaults = {each.name: _keys(each.default) for each in fields(value) if each.name not in ("sequence", "angles")}
        return {key: item for key, item in table.items() if key not in defaults or item != defaults[key]}
    if isinstance(value, tuple | list):
        return [_keys(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _lines(table: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {_value(value)}" for key, value in table.items() if value != ""]


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_lines(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
