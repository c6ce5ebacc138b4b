"""A product of GPM, TRMM or a partner satellite.

Levels 1A, 1B and 2A of GPM and TRMM have a group `navigation` with the state and attitude at mid-scan. Level 1C and
the retrievals of GPROF have only `SCstatus`, with the sub-satellite point.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.counts import counts_to_tai
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.errors import InputError
from gpugeo.flags import GeoError
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.nadir import corotation
from gpugeo.geometry.rotation import turn
from gpugeo.geometry.trig import wrapped
from gpugeo.geometry.vector import IDENTITY, Vector
from gpugeo.granules.products.base import Changes, NotInGranule, Pointing, Timing
from gpugeo.granules.products.pps import variables
from gpugeo.granules.products.pps.scan_time import scan_times
from gpugeo.granules.products.pps.swaths import PpsSwaths
from gpugeo.granules.products.subpoints import states_over, step_misfit
from gpugeo.spacecraft.attitude.pointing import GEONS_STALE, MISSING, PVT_STALE, pointing_flags
from gpugeo.spacecraft.records import advanced

_SOUNDERS = ("mhs", "amsu-a", "amsu-b", "atms")
#: Seconds from PR's ScanTime to its navigation record.
_PR_DELAY = 0.0057


def is_pps(file: h5py.File) -> bool:
    groups = [item for item in file.values() if isinstance(item, h5py.Group)]
    return "FileHeader" in file.attrs or any("ScanTime" in group for group in groups)


class PpsGranule(PpsSwaths):
    """The times, states, attitude and flags of each scan."""

    def timing(self, swath: str, leap_seconds: LeapSeconds) -> Timing:
        swath = self._navigator(swath)
        stamps, counts = self._scan_times(swath, leap_seconds), self._by_scan(swath, "navigation/timeMidScan", False)
        period = self._period(swath, stamps)
        if np.any((counts > 0) & np.isfinite(stamps)):
            for epoch in ("GPS", "TAI93"):
                times = counts_to_tai(counts, epoch, leap_seconds)
                if np.any(np.abs(times - stamps) < 60):
                    return Timing(np.where(np.isnan(stamps), np.nan, times), True, period)
            raise InputError(f"{swath}/navigation/timeMidScan and {swath}/ScanTime disagree")
        cut = self.instrument in _SOUNDERS and self.version < 7 and not np.any(stamps % 1 > 0)
        timing = self.repaired(stamps, period, certain=cut)
        if self.nominal:  # ScanTime is that of the first pixel
            return timing
        if self.instrument in ("gmi", "tmi"):  # ScanTime is cut to the millisecond below
            with suppress(NotInGranule):
                middle = self._imager_model(swath).mid_scan
                delay = middle - self.built_in("S1").mid_scan if self._retrieval else 0.0  # it copies S1's SCstatus
                return Timing(timing.times + 0.0005 + middle, True, period, delay)
        if not self.instrument:
            self.caveats.append(f"ScanTime is taken as the middle of the scan, which is not known of {self.sensor!r}")
        return replace(timing, times=timing.times + _PR_DELAY * (self.instrument == "pr"), at_mid_scan=True)

    def states(self, swath: str, timing: Timing, leap_seconds: LeapSeconds) -> Floats:
        swath = self._navigator(swath)
        if not self.has(f"{swath}/navigation"):
            if not self.has(f"{swath}/SCstatus"):
                raise NotInGranule(f"{swath}/navigation is missing, and so is {swath}/SCstatus")
            delays, names = self._delays(swath, timing), self.variables(swath)[0]
            states = states_over(np.array([timing.times - delays, *self._subpoints(swath)]), names, self.caveats)
            return advanced(states, delays) if np.any(delays) else states
        scans = self.shapes[swath][0]
        position, velocity = (
            Vector.unstacked(self.read(f"{swath}/navigation/{name}", scans, 3)) for name in ("scPos", "scVel")
        )
        if self._is_inertial(swath, position):
            earth = turn(IDENTITY, 3, self._by_scan(swath, "navigation/greenHourAng"))
            position, velocity = earth.apply(position), earth.apply(velocity - corotation(position))
        usable = (position.norm() > 6.4e6) & (velocity.norm() > 0) & (velocity.norm() < 2e4)
        usable &= (self._bits(swath, "geoError") & int(GeoError.NO_EPHEMERIS_AT_MID_SCAN)) == 0
        return np.where(usable[:, None], np.transpose([*position, *velocity]), np.nan)

    def pointing(self, swath: str) -> Pointing:
        swath = self._navigator(swath)
        if self.has(f"{swath}/navigation") or not self.has(f"{swath}/SCstatus"):
            names = [f"navigation/scAtt{axis}Geod" for axis in ("Roll", "Pitch", "Yaw")]
            angles = np.transpose([self._by_scan(swath, name) for name in names])
            failed = (self._bits(swath, "geoError") & int(GeoError.NO_ATTITUDE_AT_MID_SCAN)) != 0
            return Pointing(np.where((np.abs(angles) <= 360) & ~failed[:, None], angles, np.nan))
        if self.nominal:
            return Pointing(np.array(self.mounted.mounting.attitude), True)
        yaw = self._by_scan(swath, "SCstatus/SCorientation")
        return Pointing(np.where(np.abs(yaw) <= 360, yaw, np.nan)[:, None] * [0.0, 0.0, 1.0], True)

    def variables(self, swath: str) -> tuple[str, str]:
        if self.has(f"{swath}/navigation"):
            return f"{swath}/navigation/scPos, scVel", f"{swath}/navigation/scAttRollGeod, scAttPitchGeod, scAttYawGeod"
        return f"{swath}/SCstatus/SClatitude, SClongitude, SCaltitude", f"{swath}/SCstatus/SCorientation"

    def flags(self, swath: str) -> dict[str, NDArray[Any]]:
        swath = self._navigator(swath)

        def status(path: str) -> NDArray[np.int16]:
            return np.nan_to_num(self._by_scan(swath, path, False), nan=MISSING).astype(np.int16)

        if not self.has(f"{swath}/scanStatus"):
            return {"orientation": status("SCstatus/SCorientation")}
        flags: dict[str, NDArray[Any]] = {
            "orientation": status("scanStatus/SCorientation"),
            "pointing_status": status("scanStatus/pointingStatus"),
        }
        if self.find(f"{swath}/scanStatus/acsModeMidScan"):
            mode, target = status("scanStatus/acsModeMidScan"), status("scanStatus/targetSelectionMidScan")
            stale = (flags["pointing_status"] == value for value in (PVT_STALE, GEONS_STALE))
            derived = pointing_flags(mode, target, *stale)
            flags = derived if self.platform == "GPM" else derived | flags  # TRMM's modes and targets differ
        bits = {
            "geo_error": self._bits(swath, "geoError") & 0x3FF,
            "geo_warning": self._bits(swath, "geoWarning") & 0xFFF,
        }
        return flags | bits

    def new_records(self, swath: str, timing: Timing, arrays: Mapping[str, Floats], changes: Changes) -> dict[str, Any]:
        hour_angle, path = None, f"{swath}/navigation/scPos"
        if self.has(path) and self._is_inertial(swath, Vector.unstacked(self.read(path, self.shapes[swath][0], 3))):
            hour_angle = self._by_scan(swath, "navigation/greenHourAng")
        records = variables.new_records(arrays, changes, self._delays(swath, timing), hour_angle)
        return {f"{swath}/{path}": values for path, values in records.items()}

    def _period(self, swath: str, stamps: Floats) -> float:
        if self.instrument:
            every = 2 if self.instrument == "ssmi" and self.width(swath) == self.built_in("S1").scan.pixels else 1
            return self.mounted.scan_period * every
        steps = np.diff(np.sort(stamps))
        usual = float(np.median(steps[steps > 0])) if any(steps > 0) else 1.0
        return self.given.scan_period if self.given and usual % 1 == 0 else usual  # whole seconds may have been cut

    def _subpoints(self, swath: str) -> list[Floats]:
        return [self._by_scan(swath, f"SCstatus/SC{part}") for part in ("latitude", "longitude", "altitude")]

    def _delays(self, swath: str, timing: Timing) -> Floats | float:
        """Seconds from `SCstatus` to the repaired times. It was either computed for the cut times, or copied."""
        if not np.any(timing.delays) or not self.has(f"{swath}/SCstatus"):
            return 0.0
        latitude, longitude, _ = self._subpoints(swath)
        cut, true = (step_misfit(timing.times - each, latitude, longitude) for each in (timing.delays, 0.0))
        return 0.0 if true < cut / 2 else timing.delays

    def _by_scan(self, swath: str, path: str, required: bool = True) -> Floats:
        """One value a scan. 2A-DPR gives some for each frequency, of which the first is that of the swath."""
        path, scans = f"{swath}/{path}", self.shapes[swath][0]
        if (getattr(self.find(path), "shape", None) or ())[1:] == (2,):
            return self.read(path, scans, 2)[:, 0]
        return (self.read if required else self.read_optional)(path, scans)

    def _bits(self, swath: str, name: str) -> NDArray[np.int32]:
        bits = self._by_scan(swath, f"scanStatus/{name}", False)
        return np.where((bits > 0) & (bits < 1 << 16), bits, 0).astype(np.int32)

    def _scan_times(self, swath: str, leap_seconds: LeapSeconds) -> Floats:
        if not self.has(f"{swath}/ScanTime"):
            raise InputError(f"{swath}/ScanTime is missing")
        finer = self._by_scan(swath, "ScanTime/SecondOfDay", False)
        return scan_times(lambda name: self._by_scan(swath, f"ScanTime/{name}"), finer, leap_seconds)

    def _is_inertial(self, swath: str, position: Vector) -> bool:
        """Whether the states are of date, as PR's are: the stored longitude then follows only with the hour angle."""
        longitude, hour_angle = (
            self._by_scan(swath, f"navigation/{name}", False) for name in ("scLon", "greenHourAng")
        )
        ahead = np.degrees(np.arctan2(position.y, position.x)) - longitude
        fixed, inertial = (np.sum(np.abs(wrapped(angle)) < 0.01) for angle in (ahead, ahead - hour_angle))
        return bool(inertial > fixed) if inertial != fixed else self.instrument == "pr"
