"""The per-scan flags. Bits 0 to 11 are numbered as in the GPM products.

Those whose names start with GRANULE are only carried over from a granule that is re-geolocated.
"""

from enum import IntFlag

import numpy as np
from numpy.typing import NDArray


class GeoError(IntFlag):
    """Why some or all pixels of a scan are NaN."""

    GRANULE_LATITUDE_LIMIT = 1 << 0
    BAD_SCAN_TIME = 1 << 1
    NO_ATTITUDE_AT_MID_SCAN = 1 << 2
    NO_EPHEMERIS_AT_MID_SCAN = 1 << 3
    BAD_RAY = 1 << 4
    RAY_MISSES_EARTH = 1 << 5
    GRANULE_SUBPOINT_FAILED = 1 << 6
    GRANULE_TOO_MANY_ERRORS = 1 << 7
    NO_ATTITUDE = 1 << 8
    NO_EPHEMERIS = 1 << 9
    ELEMENTS_TOO_OLD = 1 << 12
    PROPAGATION_FAILED = 1 << 13
    IMPLAUSIBLE_STATE = 1 << 14


class GeoWarning(IntFlag):
    """Why the pixels of a scan may be less exact than usual."""

    EPHEMERIS_GAP_BRIDGED = 1 << 0
    ATTITUDE_GAP_BRIDGED = 1 << 1
    GRANULE_ATTITUDE_JUMP = 1 << 2
    ATTITUDE_OUT_OF_RANGE = 1 << 3
    GRANULE_ODD_TIME_STEP = 1 << 4
    GRANULE_NO_HOUR_ANGLE = 1 << 5
    GRANULE_NO_SUN_DATA = 1 << 6
    GRANULE_NO_SUN_VECTOR = 1 << 7
    GRANULE_FALLBACK_TO_GES = 1 << 8
    GRANULE_FALLBACK_TO_GEONS = 1 << 9
    GRANULE_FALLBACK_TO_PVT = 1 << 10
    GRANULE_FALLBACK_TO_OBP = 1 << 11
    OLD_ELEMENTS = 1 << 12
    EARTH_ORIENTATION_UNKNOWN = 1 << 13
    NO_TERRAIN = 1 << 14
    FALLBACK_EPHEMERIS = 1 << 15
    ATTITUDE_ASSUMED = 1 << 16
    ODD_SCAN_TIME = 1 << 17
    TERRAIN_VOID_FILLED = 1 << 18
    DOUBTFUL_EPHEMERIS = 1 << 19


def count_flags(errors: NDArray[np.int32], warnings: NDArray[np.int32]) -> dict[str, int]:
    """How many scans have each flag that occurs, by its name in lower case."""
    return {
        str(flag.name).lower(): int(np.count_nonzero(bits & int(flag)))
        for kind, bits in ((GeoError, errors), (GeoWarning, warnings))
        for flag in kind(int(np.bitwise_or.reduce(bits)))
    }
