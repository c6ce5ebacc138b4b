"""How files and xarray describe a swath's arrays, by the CF conventions."""

from enum import IntFlag
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.flags import GeoError, GeoWarning
from gpugeo.swath.per_scan import PER_SCAN
from gpugeo.swath.plan import Plan

_UTC = {"standard_name": "time", "units_metadata": "leap_seconds: none"}
_TAI = {"units": "s", "comment": "SI seconds since 2000-01-01T00:00:00 TAI, which has no leap seconds."}


def _flag_attributes(kind: type[IntFlag], long_name: str) -> dict[str, Any]:
    return {
        "long_name": long_name,
        "flag_masks": np.array([flag.value for flag in kind], dtype=np.int32),
        "flag_meanings": " ".join(str(flag.name).lower() for flag in kind),
    }


_SCAN = {
    "time": {"long_name": "UTC at the start of the scan", **_UTC},
    "time_tai": {"long_name": "TAI at the start of the scan", **_TAI},
    "navigation/time": {"long_name": "UTC at the middle of the scan", **_UTC},
    "navigation/time_tai": {"long_name": "TAI at the middle of the scan", **_TAI},
    "geo_error": _flag_attributes(GeoError, "why pixels of the scan could not be located"),
    "geo_warning": _flag_attributes(GeoWarning, "why the scan may be less exact than usual"),
}


def dimensions_of(path: str, ndim: int, detectors: int = 1) -> tuple[str, ...]:
    """The names of an array's axes. With several detectors, a field has a row for each detector of each scan."""
    if ndim == 1 or "/" in path:
        return ("scan", "xyz")[:ndim]
    return "row" if detectors > 1 else "scan", "pixel"


def row_numbers(scans: range, detectors: int) -> range | NDArray[np.int64]:
    """The coordinate `row`: the scan's number times the count of detectors, plus the detector's number."""
    if scans.step == 1:
        return range(scans.start * detectors, scans.stop * detectors)
    return (np.arange(scans.start, scans.stop, scans.step)[:, None] * detectors + np.arange(detectors)).ravel()


def attributes_of(path: str, plan: Plan) -> dict[str, Any]:
    """The attributes of the array at a path in a swath's group."""
    if path in plan.model.fields:
        return plan.model.attributes(path)
    return dict(_SCAN.get(path) or PER_SCAN.get(path) or plan.scan_values[path].attributes)


def coordinates_of(plan: Plan, detectors: int = 1) -> list[str]:
    """The arrays that place a swath's fields in time and space. `time` is over scans, so it does not place rows."""
    return ["time"] * (detectors == 1) + [name for name in ("latitude", "longitude") if name in plan.model.fields]
