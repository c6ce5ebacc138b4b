"""Element sets that the package sgp4 holds already."""

import math
from typing import Any

import numpy as np

from gpugeo.astro.leap_seconds import DAY, EPOCH_MJD, LeapSeconds
from gpugeo.astro.time import format_utc, plausible
from gpugeo.errors import InputError
from gpugeo.formats.orbit.join import warn
from gpugeo.spacecraft.orbit.base import Satellite
from gpugeo.spacecraft.orbit.element_set import MeanElements
from gpugeo.spacecraft.orbit.elements import ElementOrbit

_WGS72_RADIUS = 6378.135


def is_satrec(source: Any) -> bool:
    """Whether it is a `Satrec`, of the compiled class or of the one in Python."""
    return hasattr(source, "no_kozai") and hasattr(source, "jdsatepochF")


def read_satrec(record: Any, leap_seconds: LeapSeconds) -> ElementOrbit:
    days = record.jdsatepoch - 2_400_000.5 - EPOCH_MJD
    whole = math.floor(days + record.jdsatepochF)
    epochs = plausible(leap_seconds.to_tai(np.array([whole]), (days - whole + record.jdsatepochF) * DAY))
    if not record.no_kozai > 0 or np.isnan(epochs[0]):
        raise InputError("the Satrec has no mean motion, or no epoch between 1972 and 2200")
    if record.radiusearthkm != _WGS72_RADIUS:
        warn("the Satrec's gravity model is not WGS 72, which element sets are made for: WGS 72 is used")
    inclination, node, perigee, anomaly = map(math.degrees, (record.inclo, record.nodeo, record.argpo, record.mo))
    motion, epoch = record.no_kozai * 1440 / math.tau, format_utc(epochs[0], leap_seconds)
    sets = [MeanElements(epoch, motion, record.ecco, inclination, node, perigee, anomaly, record.bstar)]
    counts = np.array([getattr(record, "revnum", 0) or np.nan], float)
    return ElementOrbit(epochs, sets, counts, {"file": "<Satrec>"}, Satellite(record.satnum or None))
