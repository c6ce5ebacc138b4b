"""The number of the orbit in which each scan starts."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from gpugeo.spacecraft.orbit.base import Orbit
from gpugeo.swath.plan import AtScanStart, Plan, ScanValues

_UNKNOWN = np.int32(-1)
_ATTRIBUTES = {
    "long_name": "number of the orbit at the start of the scan",
    "comment": "Counted on from the element set's revolution number. An orbit starts at the ascending node.",
    "_FillValue": _UNKNOWN,
}


def orbit_numbers(plan: Plan) -> dict[str, ScanValues]:
    """The per-scan array `orbit_number`, or nothing if the plan's orbit counts no revolutions."""
    if plan.orbit.revolutions(np.empty(0)) is None:
        return {}
    return {"orbit_number": ScanValues(AtScanStart(partial(_whole_numbers, plan.orbit), plan), _ATTRIBUTES)}


def _whole_numbers(orbit: Orbit, times: NDArray[np.float64]) -> NDArray[np.int32]:
    numbers = orbit.revolutions(times)
    assert numbers is not None
    return np.where(numbers >= 0, numbers, _UNKNOWN).astype(np.int32)
