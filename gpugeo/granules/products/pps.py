"""The HDF5 products of GPM and TRMM, from NASA's Precipitation Processing System and from JAXA.

Levels 1A, 1B and 2A have a group `navigation` with the state and attitude at mid-scan. Level 1C has only `SCstatus`,
with the sub-satellite point.
"""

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
from gpugeo.formats.hdf5.output import text_attribute
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.nadir import corotation
from gpugeo.geometry.rotation import turn
from gpugeo.geometry.trig import wrapped
from gpugeo.geometry.vector import IDENTITY, Vector
from gpugeo.granules.products.base import Granule, NotInGranule, Pointing, Timing, states_over
from gpugeo.instruments.instrument import Alignment, SwathModel
from gpugeo.instruments.reader import read_instrument
from gpugeo.spacecraft.pointing import GEONS_STALE, MISSING, PVT_STALE, pointing_flags

_INSTRUMENTS = {"GMI": "gmi", "TMI": "tmi", "VIRS": "virs", "SSMI": "ssmi", "SSMIS": "ssmis", "PR": "pr", "PRTMI": "pr"}
_INSTRUMENTS |= dict.fromkeys(("DPR", "DPRGMI", "KUPR", "KAPR"), "kupr")
_FIELDS = {
    "latitude": ("Latitude",),
    "longitude": ("Longitude",),
    "sensor_zenith": ("incidenceAngle", "VertLocate/scLocalZenith", "PRE/localZenithAngle"),
    "sensor_azimuth": ("satAzimuthAngle",),
    "solar_zenith": ("solarZenAngle",),
    "solar_azimuth": ("solarAzimuthAngle",),
    "sun_glint": ("sunGlintAngle",),
    "slant_range": ("VertLocate/scRangeEllipsoid",),
}
_BY_PIXEL = [path for paths in _FIELDS.values() for path in paths] + ["sunLocalTime", "Tb", "Tc"]
_CHANNELS = {
    "gmi": ("10v 10h 19v 19h 23v 37v 37h 89v 89h", "166v 166h 183-3v 183-7v"),
    "tmi": ("10v 10h", "19v 19h 21v 37v 37h", "85v 85h"),
    "ssmi": ("19v 19h 22v 37v 37h", "85v 85h"),
}
#: GMI's 1A holds the full rotations of S1 and S2 as further swaths, without navigation of their own.
_FULL_ROTATIONS = {"S4": "S1", "S5": "S2"}
_ROTATION_SAMPLES, _SAMPLES_BEFORE_EARTH_VIEW = 465, 6
#: Seconds from PR's ScanTime to its navigation record.
_PR_DELAY = 0.0057


def header(target: h5py.HLObject, name: str) -> dict[str, str]:
    """The values of one header; none if it is absent."""
    pairs = (line.partition("=") for line in text_attribute(target, name).split(";"))
    return {key.strip(): value.strip() for key, equals, value in pairs if equals}


def header_alignment(file: h5py.File) -> Alignment | None:
    """The sensor's alignment, if the NavigationRecord states one."""
    record = header(file, "NavigationRecord")
    keys = [f"SensorAlignment{place}Rotation" for place in ("First", "Second", "Third")]
    try:
        first, second, third = (float(record[f"{key}Angle"]) for key in keys)
        return Alignment("".join(record[f"{key}Axis"] for key in keys), (first, second, third))
    except (KeyError, ValueError):
        return None


def is_pps(file: h5py.File) -> bool:
    groups = [item for item in file.values() if isinstance(item, h5py.Group)]
    return "FileHeader" in file.attrs or any("ScanTime" in group for group in groups)


class PpsGranule(Granule):
    """The swaths are the groups that have variables over (scan, pixel)."""

    def __init__(self, file: h5py.File) -> None:
        super().__init__(file)
        self.header = header(file, "FileHeader")
        self.platform, self.sensor = self.header.get("SatelliteName", ""), self.header.get("InstrumentName", "")
        self.instrument = _INSTRUMENTS.get(self.sensor.upper(), "")
        if self.instrument == "kupr" and "Ka" in self.header.get("AlgorithmID", ""):
            self.instrument = "kapr"
        self.turns_on_utc = self.platform == "TRMM"
        self._dmsp = self.instrument in ("ssmi", "ssmis")

    @cached_property
    def shapes(self) -> dict[str, tuple[int, int]]:
        shapes = {}
        for name, group in self.file.items():
            if isinstance(group, h5py.Group) and any(key in group for key in ("ScanTime", "navigation", "SCstatus")):
                found = (getattr(group.get(path), "shape", None) or () for path in _BY_PIXEL)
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

    def timing(self, swath: str, leap_seconds: LeapSeconds) -> Timing:
        swath = self._navigator(swath)
        stamps, counts = self._scan_times(swath, leap_seconds), self._by_scan(swath, "navigation/timeMidScan", False)
        built_in = read_instrument(self.instrument) if self.instrument else None
        if self.instrument == "ssmi":
            period = read_instrument("ssmi").scan_period * (2 if swath == "S1" else 1)
        else:
            steps = np.diff(np.sort(stamps))
            period = built_in.scan_period if built_in else float(np.median(steps[steps > 0])) if any(steps > 0) else 1.0
        if np.any((counts > 0) & np.isfinite(stamps)):
            for epoch in ("GPS", "TAI93"):
                times = counts_to_tai(counts, epoch, leap_seconds)
                if np.any(np.abs(times - stamps) < 60):
                    return Timing(np.where(np.isnan(stamps), np.nan, times), True, period)
            raise InputError(f"{swath}/navigation/timeMidScan and {swath}/ScanTime disagree")
        if self.instrument in ("gmi", "tmi"):  # ScanTime is cut to the millisecond below
            with suppress(NotInGranule):
                return Timing(stamps + 0.0005 + self._imager_model(swath).mid_scan, True, period)
        if not built_in:
            self.caveats.append(f"ScanTime is taken as the middle of the scan, which is not known of {self.sensor!r}")
        return Timing(stamps + _PR_DELAY * (self.instrument == "pr"), not self._dmsp, period)

    def states(self, swath: str, timing: Timing, leap_seconds: LeapSeconds) -> Floats:
        swath = self._navigator(swath)
        if f"{swath}/navigation" not in self.file:
            if f"{swath}/SCstatus" not in self.file:
                raise NotInGranule(f"{swath}/navigation is missing, and so is {swath}/SCstatus")
            parts = [self._by_scan(swath, f"SCstatus/SC{part}") for part in ("latitude", "longitude", "altitude")]
            return states_over(np.array([timing.times, *parts]), self.variables(swath)[0])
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
        if self._dmsp:
            try:
                return Pointing(np.array(read_instrument(self.instrument).on(self.platform).mounting.attitude), True)
            except InputError:
                return Pointing(np.zeros(3), True)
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
        if self.instrument not in ("gmi", "tmi"):
            self.caveats.append(f"the scan model of {self.sensor} has not been checked against this kind of product")
        # TMI's 1B and 1C state no alignment, although their positions have that of the 1A.
        stated = header_alignment(self.file)
        return replace(model, alignment=stated) if stated and any(stated.angles) and not self._dmsp else model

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
        if self.platform == "GPM" and f"{swath}/scanStatus/acsModeMidScan" in self.file:  # TRMM's modes differ
            stale = (flags["pointing_status"] == value for value in (PVT_STALE, GEONS_STALE))
            flags = pointing_flags(
                status("scanStatus/acsModeMidScan"), status("scanStatus/targetSelectionMidScan"), *stale
            )
        bits = {
            "geo_error": self._bits(swath, "geoError") & 0x3FF,
            "geo_warning": self._bits(swath, "geoWarning") & 0xFFF,
        }
        return flags | bits

    def located(self, swath: str) -> dict[str, h5py.Dataset]:
        group = self.file[swath]
        fields: dict[str, h5py.Dataset] = {}
        for field, paths in _FIELDS.items():
            for path in paths:
                # 1C cuts its glint angle to whole degrees, which is not worth comparing.
                if isinstance(group.get(path), h5py.Dataset) and group[path].dtype.kind == "f":
                    fields.setdefault(field, group[path])
        return fields

    def channels(self) -> dict[str, tuple[str, h5py.Dataset, int | None]]:
        channels: dict[str, tuple[str, h5py.Dataset, int | None]] = {}
        for number, names in enumerate(_CHANNELS.get(self.instrument, ()), 1):
            dataset = self.file.get(f"S{number}/Tc") or self.file.get(f"S{number}/Tb")
            if dataset is not None and dataset.shape[2:] == (len(names.split()),):
                channels |= {name: (f"S{number}", dataset, index) for index, name in enumerate(names.split())}
        return channels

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
        swaths, stated = read_instrument(self.instrument).swaths, self._stated_width(swath)
        if swath in swaths and stated <= swaths[swath].scan.pixels:
            return self.built_in(swath)
        # A retrieval has the one swath S1, whichever of the instrument's it lies on.
        alike = [name for name, model in swaths.items() if model.scan.pixels == stated]
        if len(alike) != 1:
            raise NotInGranule(f"there is no scan model for the swath {swath} of {self.sensor}")
        return self.built_in(alike[0])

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
        if (getattr(self.file.get(path), "shape", None) or ())[1:] == (2,):
            return self.read(path, scans, 2)[:, 0]
        return (self.read if required else self.read_optional)(path, scans)

    def _bits(self, swath: str, name: str) -> NDArray[np.int32]:
        bits = self._by_scan(swath, f"scanStatus/{name}", False)
        return np.where((bits > 0) & (bits < 1 << 16), bits, 0).astype(np.int32)

    def _scan_times(self, swath: str, leap_seconds: LeapSeconds) -> Floats:
        if f"{swath}/ScanTime" not in self.file:
            raise InputError(f"{swath}/ScanTime is missing")
        limits = {"Year": (1972, 2200), "Month": (1, 12), "DayOfMonth": (1, 31), "Hour": (0, 23), "Minute": (0, 59)}
        limits |= {"Second": (0, 60), "MilliSecond": (0, 999)}
        parts = np.array([self._by_scan(swath, f"ScanTime/{name}") for name in limits])
        least, most = np.transpose(list(limits.values()))[..., None]
        valid = ((parts >= least) & (parts <= most)).all(axis=0)
        year, month, day, hour, minute, second, millisecond = np.where(valid, parts, least)
        months = ((year - 1970) * 12 + month - 1).astype(int).astype("datetime64[M]")
        days = (months.astype("datetime64[D]") - np.datetime64("2000-01-01")).astype(float) + day - 1
        seconds = hour * 3600 + minute * 60 + second + millisecond / 1000
        finer = self._by_scan(swath, "ScanTime/SecondOfDay", False)
        seconds = np.where(np.abs(finer - seconds) < 0.002, finer, seconds)
        return np.where(valid, leap_seconds.to_tai(days, seconds), np.nan)

    def _is_inertial(self, swath: str, position: Vector) -> bool:
        """Whether the states are of date, as PR's are: the stored longitude then follows only with the hour angle."""
        longitude, hour_angle = (
            self._by_scan(swath, f"navigation/{name}", False) for name in ("scLon", "greenHourAng")
        )
        ahead = np.degrees(np.arctan2(position.y, position.x)) - longitude
        fixed, inertial = (np.sum(np.abs(wrapped(angle)) < 0.01) for angle in (ahead, ahead - hour_angle))
        return bool(inertial > fixed) if inertial != fixed else self.instrument == "pr"
