"""Which real scans of a swath with several detectors see a point, and with which detector and pixel.

Such a scan covers a strip of ground. Away from nadir the strips widen and overlap, like a bow tie, so that two or three
scans see the same point.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gpugeo.analysis.between import Indices, beams_between
from gpugeo.geometry.arrays import Floats
from gpugeo.instruments.instrument import SwathModel

_ROUNDS, _PROBE = 3, 0.01


def place_in_scans(
    swath: SwathModel, scans: Indices, pixel: Floats, look: Callable[[Floats], Floats]
) -> tuple[Floats, Floats, Floats]:
    """The detector and pixel of each scan that see a point, by Newton's method, and the seconds into the scan.

    `pixel` is the first guess, and `look` gives the point's direction along the body's axes at such seconds.
    """

    def miss(place: Floats) -> tuple[Floats, Floats]:
        beams = beams_between(swath, 0.0, scans[:, None], *np.nan_to_num(place).T[..., None])[:, 0]
        rays = beams[:, :3] / np.linalg.norm(beams[:, :3], axis=1, keepdims=True)
        return rays - look(beams[:, 3]), beams[:, 3]

    place = np.column_stack([np.full(len(scans), (swath.scan.detectors - 1) / 2), pixel])
    for _ in range(_ROUNDS):
        here = miss(place)[0]
        slopes = np.stack([miss(place + probe)[0] - here for probe in _PROBE * np.eye(2)], axis=-1) / _PROBE
        place = place - (np.linalg.pinv(np.nan_to_num(slopes)) @ here[..., None])[..., 0]
    return place[:, 0], place[:, 1], miss(place)[1]


def seen_by(swath: SwathModel, points: Indices, scans: Indices, detector: Floats, pixel: Floats) -> NDArray[np.bool_]:
    """Which scans count as seeing their point, given both in ascending order.

    Where the strips of two successive scans leave a gap, the nearer of them does.
    """
    detectors, width = swath.shape(1)
    from_middle = detector - (detectors - 1) / 2
    beyond = np.abs(from_middle) - detectors / 2
    gap = (np.diff(points) == 0) & (np.diff(scans) == swath.every) & (from_middle[1:] * from_middle[:-1] < 0)
    gap &= (beyond[1:] > 0) & (beyond[:-1] > 0)
    seen = beyond <= 0
    seen[np.flatnonzero(gap) + (beyond[1:] < beyond[:-1])[gap]] = True
    return seen & (np.abs(pixel - (width - 1) / 2) <= width / 2)
