"""The benchmark job in pyorbital, used as well as it can be."""

import numpy as np
from pyorbital import astronomy, geoloc, geoloc_instrument_definitions, orbital

from benchmarks.job import PIXELS, START
from gpugeo.job.example import EXAMPLE_ORBIT


class Pyorbital:
    """AVHRR scans in pyorbital with numba. The orbit, the scan geometry and the times are made outside the timing.

    With `frozen`, all pixels of a scan take the time of its middle. That lets pyorbital use its fused kernel, and moves
    the ends of the scan by 170 m.
    """

    def __init__(self, scans: int, *, frozen: bool = False) -> None:
        first, second = EXAMPLE_ORBIT.read_text().splitlines()
        self.orbit = orbital.Orbital("F17", line1=first, line2=second)
        self.geometry = geoloc_instrument_definitions.avhrr(scans, np.arange(PIXELS))
        times = self.geometry.times(np.datetime64(START))
        self.middles = times[:, PIXELS // 2, None]
        self.times = self.middles if frozen else times

    def positions(self) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude, computed in float64 and returned in float32."""
        longitude, latitude, _ = geoloc.geolocate(
            self.orbit, self.geometry, self.times, nadir_convention="geocentric", rotation_order="pitch_first"
        )
        return longitude.astype(np.float32).reshape(-1, PIXELS), latitude.astype(np.float32).reshape(-1, PIXELS)

    def with_angles(self) -> tuple[np.ndarray, ...]:
        """The positions, and the sensor's and the Sun's two angles from one state and one time a scan."""
        place = self.positions()
        sensor = (each[:, None].astype(np.float32) for each in self.orbit.get_lonlatalt(self.middles[:, 0]))
        looks = orbital.get_observer_look(*sensor, self.middles, *place, np.zeros((1, 1), np.float32))
        return *place, *looks, *astronomy.get_alt_az(self.middles, *place)
