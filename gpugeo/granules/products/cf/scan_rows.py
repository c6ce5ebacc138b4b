"""Which detector saw the first row of a file, which a subset of an imager's swath does not say."""

import numpy as np

from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Floats
from gpugeo.granules.products.variable import Variable, on_earth

#: How many times larger than the others a jump must be, on average, to mark the step from one scan to the next.
_CLEAR = 3.0
_MOST_ROWS = 400


def first_row(times: Floats | None, latitude: Variable, longitude: Variable, detectors: int) -> int:
    """Its place in its scan.

    The rows of a scan share their time. If the times do not show that, the positions do: off nadir the scans overlap
    like a bow tie, so the step from one scan's last row to the next one's first is unlike the others.
    """
    found = None if times is None else _after_the_jump(np.abs(np.diff(times))[:, None], detectors)
    for rows in latitude.blocks() if found is None else ():
        north, east = (each[rows][:_MOST_ROWS] for each in (latitude, longitude))
        steps = np.diff(on_earth(north, east).stacked(), axis=0)
        # A jump shows in the change of step both before and after it.
        changes = np.linalg.norm(np.diff(steps, axis=0), axis=-1)
        if (found := _after_the_jump(np.minimum(changes[1:], changes[:-1]), detectors)) is not None:
            found += rows.start + 1
            break
    if found is None and latitude.shape[0] % detectors:
        raise InputError(f"neither its times nor its positions show where its scans of {detectors} rows start")
    return -(found or 0) % detectors


def _after_the_jump(jumps: Floats, detectors: int) -> int | None:
    """The first row that starts a scan, from the size of the jump after each row in some columns."""
    known = [part[np.isfinite(part)] for part in (jumps[row::detectors] for row in range(detectors))]
    means = np.array([part.mean() if len(part) else 0.0 for part in known])
    second, largest = np.sort(means)[-2:]
    return int(means.argmax()) + 1 if largest > _CLEAR * second else None
