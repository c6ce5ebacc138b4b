"""A product of GPM, TRMM or a partner satellite.

Levels 1A, 1B and 2A of GPM and TRMM have a group `navigation` with the state and attitude at mid-scan. Level 1C and
the retrievals of GPROF have only `SCstatus`, with the sub-satellite point.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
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
from gpugeo.granules.products.base import Changes, Channel, Granule, NotInGranule, Pointing, Replacement, Timing
from gpugeo.granules.products.pps import variables
from gpugeo.granules.products.pps.headers import header, header_alignment
from gpugeo.granules.products.pps.scan_time import scan_times
from gpugeo.granules.products.subpoints import states_over, step_misfit
from gpugeo.granules.products.variable import Variable
from gpugeo.instruments.instrument import Instrument, SwathModel
from gpugeo.instruments.reader import built_in_names, read_instrument
from gpugeo.spacecraft.pointing import GEONS_STALE, MISSING, PVT_STALE, pointing_flags
from gpugeo.spacecraft.records import advanced

#: The built-in instruments whose names are not those in the headers, in lower case.
_INSTRUMENTS = {"amsua": "amsu-a", "amsub": "amsu-b", "prtmi": "pr", "dpr": "kupr", "dprgmi": "kupr"}
#: Those of GPM and TRMM, which PPS locates from a measured attitude and times at mid-scan.
_OWN = ("gmi", "tmi", "virs", "pr", "kupr", "kapr")
_SOUNDERS = ("mhs", "amsu-a", "amsu-b", "atms")
#: Those whose scan models have been checked against real products of PPS.
_CHECKED = ("gmi", "tmi", "mhs", "ssmis")
#: The swath that a retrieval most likely lies on, where the instrument has several of its width.
_RETRIEVED_ON = {"ssmis": "S4", "amsr2": "S5", "atms": "S4"}
#: GMI's 1A holds the full rotations of S1 and S2 as further swaths, without navigation of their own.
_FULL_ROTATIONS = {"S4": "S1", "S5": "S2"}
_ROTATION_SAMPLES, _SAMPLES_BEFORE_EARTH_VIEW = 465, 6
#: Seconds from PR's ScanTime to its navigation record.
_PR_DELAY = 0.0057


def is_pps(file: h5py.File) -> bool:
    groups = [item for item in file.values() if isinstance(item, h5py.Group)]
    return "FileHeader" in file.attrs or any("ScanTime" in group for group in groups)


class PpsGranule(Granule):
    """The swaths are the groups that have variables over (scan, pixel)."""

    def __init__(self, file: h5py.File, given: Instrument | None = None) -> None:
        super().__init__(file, given)
        self.header = header(file, "FileHeader")
        self.platform, self.sensor = self.header.get("SatelliteName", ""), self.header.get("InstrumentName", "")
        name = _INSTRUMENTS.get(self.sensor.lower(), self.sensor.lower())
        self.instrument = name if name in built_in_names() else ""
        if self.instrument == "kupr" and "Ka" in self.header.get("AlgorithmID", ""):
            self.instrument = "kapr"
        self.turns_on_utc = self.platform == "TRMM"
        self.version = int("".join(filter(str.isdecimal, self.header.get("ProductVersion", "")))[:3] or 7)
        self._partner = bool(self.instrument) and self.instrument not in _OWN
        if self._partner and self.instrument not in ("ssmi", "ssmis"):
            self.nadir = None

    @cached_property
    def shapes(self) -> dict[str, tuple[int, int]]:
        shapes = {}
        for name, group in self.file.items():
            if isinstance(group, h5py.Group) and any(key in group for key in ("ScanTime", "navigation", "SCstatus")):
                found = (getattr(group.get(path), "shape", None) or () for path in variables.BY_PIXEL)
                if shape := next((shape for shape in found if len(shape) >= 2), None):
                    shapes[name] = shape[:2]
        return shapes

    def width(self, swath: str) -> int:
        if self.instrument == "pr":
            return self.built_in("FS").scan.pixels
        try:
            return self._imager_model(swath).scan.pixels
        except NotInGranule:
            return max(self._stated_width(swath), self.shapes[swath][1])

    def may_lie_on(self, swath: str, instrument: Instrument) -> list[str]:
        """A retrieval has the one swath S1, whichever of the instrument's it lies on."""
        stated, named = self._stated_width(swath), instrument.swaths.get(swath)
        if "GPROF" not in self.header.get("AlgorithmID", "") and (named is None or stated <= named.scan.pixels):
            return []
        alike = [name for name, model in instrument.swaths.items() if model.scan.pixels == stated]
        return sorted(alike, key=lambda name: name != _RETRIEVED_ON.get(self.instrument))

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
        if self._partner:  # ScanTime is that of the first pixel
            return timing
        if self.instrument in ("gmi", "tmi"):  # ScanTime is cut to the millisecond below
            with suppress(NotInGranule):
                return Timing(timing.times + 0.0005 + self._imager_model(swath).mid_scan, True, period)
        if not self.instrument:
            self.caveats.append(f"ScanTime is taken as the middle of the scan, which is not known of {self.sensor!r}")
        return replace(timing, times=timing.times + _PR_DELAY * (self.instrument == "pr"), at_mid_scan=True)

    def states(self, swath: str, timing: Timing, leap_seconds: LeapSeconds) -> Floats:
        swath = self._navigator(swath)
        if f"{swath}/navigation" not in self.file:
            if f"{swath}/SCstatus" not in self.file:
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
        if f"{swath}/navigation" in self.file or f"{swath}/SCstatus" not in self.file:
            names = [f"navigation/scAtt{axis}Geod" for axis in ("Roll", "Pitch", "Yaw")]
            angles = np.transpose([self._by_scan(swath, name) for name in names])
            failed = (self._bits(swath, "geoError") & int(GeoError.NO_ATTITUDE_AT_MID_SCAN)) != 0
            return Pointing(np.where((np.abs(angles) <= 360) & ~failed[:, None], angles, np.nan))
        if self._partner:
            return Pointing(np.array(self.mounted().mounting.attitude), True)
        yaw = self._by_scan(swath, "SCstatus/SCorientation")
        return Pointing(np.where(np.abs(yaw) <= 360, yaw, np.nan)[:, None] * [0.0, 0.0, 1.0], True)

    def variables(self, swath: str) -> tuple[str, str]:
        if f"{swath}/navigation" in self.file:
            return f"{swath}/navigation/scPos, scVel", f"{swath}/navigation/scAttRollGeod, scAttPitchGeod, scAttYawGeod"
        return f"{swath}/SCstatus/SClatitude, SClongitude, SCaltitude", f"{swath}/SCstatus/SCorientation"

    def model(self, swath: str, timing: Timing) -> SwathModel:
        if self.instrument == "pr":
            return self.built_in("FS")
        model = self._imager_model(swath)
        if self.instrument not in _CHECKED:
            self.caveats.append(f"the scan model of {self.sensor} has not been checked against this kind of product")
        # TMI's 1B and 1C state no alignment, although their positions have that of the 1A.
        stated = header_alignment(self.file)
        return replace(model, alignment=stated) if stated and any(stated.angles) and not self._partner else model

    def flags(self, swath: str) -> dict[str, NDArray[Any]]:
        swath = self._navigator(swath)

        def status(path: str) -> NDArray[np.int16]:
            return np.nan_to_num(self._by_scan(swath, path, False), nan=MISSING).astype(np.int16)

        if f"{swath}/scanStatus" not in self.file:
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

    def located(self, swath: str) -> dict[str, Variable]:
        return variables.located(self.file[swath])

    def channels(self) -> dict[str, Channel]:
        found = [variables.channels(self.file[swath], self.instrument) for swath in self.shapes]
        return {name: channel for each in found for name, channel in each.items()}

    def replacements(self, swath: str) -> list[Replacement]:
        return super().replacements(swath) + variables.whole_glint(self.file[swath])

    def new_records(self, swath: str, timing: Timing, arrays: Mapping[str, Floats], changes: Changes) -> dict[str, Any]:
        hour_angle, path = None, f"{swath}/navigation/scPos"
        if path in self.file and self._is_inertial(swath, Vector.unstacked(self.read(path, self.shapes[swath][0], 3))):
            hour_angle = self._by_scan(swath, "navigation/greenHourAng")
        records = variables.new_records(arrays, changes, self._delays(swath, timing), hour_angle)
        return {f"{swath}/{path}": values for path, values in records.items()}

    def stale(self, changes: Changes) -> list[str]:
        return variables.stale([self.file[swath] for swath in self.shapes], changes)

    def _period(self, swath: str, stamps: Floats) -> float:
        if self.instrument:
            return read_instrument(self.instrument).scan_period * (
                2 if (self.instrument, swath) == ("ssmi", "S1") else 1
            )
        steps = np.diff(np.sort(stamps))
        usual = float(np.median(steps[steps > 0])) if any(steps > 0) else 1.0
        return self.given.scan_period if self.given and usual % 1 == 0 else usual  # whole seconds may have been cut

    def _subpoints(self, swath: str) -> list[Floats]:
        return [self._by_scan(swath, f"SCstatus/SC{part}") for part in ("latitude", "longitude", "altitude")]

    def _delays(self, swath: str, timing: Timing) -> Floats | float:
        """Seconds from `SCstatus` to the repaired times. It was either computed for the cut times, or copied."""
        if not np.any(timing.delays) or f"{swath}/SCstatus" not in self.file:
            return 0.0
        latitude, longitude, _ = self._subpoints(swath)
        cut, true = (step_misfit(timing.times - each, latitude, longitude) for each in (timing.delays, 0.0))
        return 0.0 if true < cut / 2 else timing.delays

    def _imager_model(self, swath: str) -> SwathModel:
        if not self.instrument:
            raise NotInGranule(
                f"there is no scan model for {self.sensor!r}" if self.sensor else "FileHeader is missing"
            )
        if (navigator := self._navigator(swath)) != swath:
            model: Any = self.built_in(navigator)
            scan, lead = model.scan, _SAMPLES_BEFORE_EARTH_VIEW
            earlier = {
                "start": scan.start - lead * scan.step,
                "time_offset": scan.time_offset - lead * scan.sample_time,
            }
            return replace(model, scan=replace(scan, pixels=_ROTATION_SAMPLES, **earlier))
        if swath == "S2" and self.header.get("FileName", "").startswith("1C-R"):
            raise NotInGranule("S2 of a 1C-R product is resampled, and has no scan model")
        instrument = self.mounted()
        name = next(iter(self.may_lie_on(swath, instrument)), swath)
        if name not in instrument.swaths or self._stated_width(swath) > instrument.swaths[name].scan.pixels:
            raise NotInGranule(f"there is no scan model for the swath {swath} of {self.sensor}")
        return instrument.swaths[name]

    def _stated_width(self, swath: str) -> int:
        group = self.file[swath]
        text = (header(group, f"{swath}_SwathHeader") or header(group, "SwathHeader")).get("NumberPixels", "")
        return int(text) if text.isdecimal() and len(text) < 7 else 0

    def _navigator(self, swath: str) -> str:
        """The swath whose records serve this one."""
        other = _FULL_ROTATIONS.get(swath, "") if self.instrument == "gmi" else ""
        return other if other in self.shapes and self.shapes[other][0] == self.shapes[swath][0] else swath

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
        if f"{swath}/ScanTime" not in self.file:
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
