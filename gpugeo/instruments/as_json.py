"""Models as JSON values, for provenance."""

import hashlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np


def as_json(value: Any) -> Any:
    """A large table appears by its shape and checksum, and values that are looked up for each scan by two words."""
    if is_dataclass(value):
        return {each.name: as_json(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, Mapping):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and (value.size > 1000 or np.isnan(value).any()):
        return {"shape": list(value.shape), "sha256": hashlib.sha256(value.tobytes()).hexdigest()}
    if hasattr(value, "__getitem__") and not hasattr(value, "__len__") and not isinstance(value, np.generic):
        return "by scan"
    return np.asarray(value).tolist() if isinstance(value, np.ndarray | np.generic | tuple) else value
