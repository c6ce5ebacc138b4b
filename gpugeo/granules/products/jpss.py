"""GATMO, the geolocation of ATMS from NOAA's Joint Polar Satellite System.

Times count microseconds of TAI from 1958. The state and the attitude, in arc seconds, hold at `MidTime`. The
brightness temperatures are in the same file, or in a SATMS file beside it.
"""

import glob
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gpugeo.astro.counts import counts_to_tai
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.errors import InputError
from gpugeo.formats.hdf5.output import open_hdf5, text_attribute
from gpugeo.geometry.arrays import Floats
from gpugeo.granules.products.base import Changes, Channel, Granule, Pointing, Replacement, Timing
from gpugeo.granules.products.variable import Variable, values
from gpugeo.instruments.instrument import Instrument, SwathModel

_GROUP, _TEMPERATURES = "All_Data/ATMS-SDR-GEO_All", "All_Data/ATMS-SDR_All/BrightnessTemperature"
#: Each swath's place in `BeamLatitude`. `Latitude` and the angles are those of the last beam.
_BEAMS, _MAIN = {"S1": 0, "S2": 1, "S3": 3, "S4": 4, "S5": 2}, "S4"
_FIELDS = {
    "latitude": "Latitude",
    "longitude": "Longitude",
    "sensor_zenith": "SatelliteZenithAngle",
    "sensor_azimuth": "SatelliteAzimuthAngle",
    "solar_zenith": "SolarZenithAngle",
    "solar_azimuth": "SolarAzimuthAngle",
    "slant_range": "SatelliteRange",
}
#: The swath of each of the 22 channels.
_CHANNEL_SWATHS = ("S1", "S2", *["S5"] * 13, "S3", *["S4"] * 6)
#: Seconds from the first pixel to `MidTime`, which is that of pixel 47.
_MID_TIME = 0.846851
_ARC_SECONDS = 3600.0


def is_gatmo(file: h5py.File) -> bool:
    if _TEMPERATURES in file and _GROUP not in file:
        raise InputError(f"holds no geolocation: give {text_attribute(file, 'N_GEO_Ref') or 'its GATMO file'} instead")
    return _GROUP in file


def _without_fill(numbers: Floats) -> Floats:
    """JPSS has several reasons for a missing real number, from -999.2 to -999.9."""
    return np.where(np.abs(numbers + 999.55) < 0.4, np.nan, numbers)


class JpssVariable(Variable):
    @property
    def fill(self) -> float:
        return -999.8

    def layers(self, rows: slice) -> Floats:
        return _without_fill(super().layers(rows))


class GatmoGranule(Granule):
    """The swaths are the five beams, by the names that the built-in instrument gives them."""

    instrument, nadir = "atms", None

    def __init__(self, file: h5py.File, given: Instrument | None = None) -> None:
        super().__init__(file, given)
        self.platform = text_attribute(file, "Platform_Short_Name")
        self.side_swaths = tuple(name for name in _BEAMS if name != _MAIN)

    @cached_property
    def shapes(self) -> dict[str, tuple[int, int]]:
        found = {name: self.located(name).get("latitude") for name in _BEAMS}
        return {name: (each.shape[0], each.shape[1]) for name, each in found.items() if each and len(each.shape) == 2}

    def width(self, swath: str) -> int:
        return self.built_in(swath).scan.pixels

    def timing(self, swath: str, leap_seconds: LeapSeconds) -> Timing:
        counts = self.read(f"{_GROUP}/MidTime", self.shapes[swath][0])
        times = counts_to_tai(counts, "microseconds since 1958-01-01 TAI", leap_seconds)
        return Timing(times, True, self.mounted.scan_period)

    def states(self, swath: str, timing: Timing, leap_seconds: LeapSeconds) -> Floats:
        position, velocity = (self._triples(swath, name) for name in ("SCPosition", "SCVelocity"))
        usable = (np.linalg.norm(position, axis=1) > 6.4e6) & (np.linalg.norm(velocity, axis=1) > 2e3)
        return np.where(usable[:, None], np.hstack([position, velocity]), np.nan)

    def pointing(self, swath: str) -> Pointing:
        return Pointing(self._triples(swath, "SCAttitude") / _ARC_SECONDS)

    def variables(self, swath: str) -> tuple[str, str]:
        return "SCPosition, SCVelocity", "SCAttitude"

    def model(self, swath: str, timing: Timing) -> SwathModel:
        return self.adopt(swath, self.built_in(swath), self.instrument)

    def adopt(self, swath: str, model: SwathModel, instrument: str) -> SwathModel:
        return replace(model, mid_scan_time=_MID_TIME)

    def located(self, swath: str) -> dict[str, Variable]:
        if swath != _MAIN:
            return self._beam(swath)
        group = self.file[_GROUP]
        return {field: JpssVariable(group[name]) for field, name in _FIELDS.items() if name in group}

    def channels(self) -> dict[str, Channel]:
        path = Path(self.file.filename)
        if _TEMPERATURES not in self.file:  # its name differs in the first word and from the time of creation on
            stem = glob.escape(path.name.partition("_")[2].rpartition("_c")[0])
            if not stem or not (beside := sorted(path.parent.glob(f"SATMS_{stem}_c*.h5"))):
                return {}
            path = beside[-1]
        return {
            str(index + 1): Channel(swath if swath in self.shapes else _MAIN, partial(_temperatures, path, index))
            for index, swath in enumerate(_CHANNEL_SWATHS)
        }

    def replacements(self, swath: str) -> list[Replacement]:
        beam = self._beam(swath) if swath == _MAIN else {}
        return super().replacements(swath) + [Replacement(each, (name,), least=-180.0) for name, each in beam.items()]

    def new_records(self, swath: str, timing: Timing, arrays: Mapping[str, Floats], changes: Changes) -> dict[str, Any]:
        records: dict[str, Floats] = {}
        if changes.orbit:
            records |= {"SCPosition": arrays["navigation/position"], "SCVelocity": arrays["navigation/velocity"]}
        if changes.attitude:
            angles = [arrays[f"navigation/geodetic_{axis}"] for axis in ("roll", "pitch", "yaw")]
            records["SCAttitude"] = np.transpose(angles) * _ARC_SECONDS
        return {f"{_GROUP}/{name}": np.nan_to_num(each, nan=-999.8) for name, each in records.items()}

    def stale(self, changes: Changes) -> list[str]:
        return ["Height, which is that of the geoid", "the G-ring, bounds and nadir points in Data_Products"]

    def _beam(self, swath: str) -> dict[str, Variable]:
        found = {name: self.file.get(f"{_GROUP}/Beam{_FIELDS[name]}") for name in ("latitude", "longitude")}
        whole = {name: each for name, each in found.items() if getattr(each, "shape", ())[2:] == (len(_BEAMS),)}
        return {name: JpssVariable(dataset, _BEAMS[swath]) for name, dataset in whole.items()}

    def _triples(self, swath: str, name: str) -> Floats:
        return _without_fill(self.read(f"{_GROUP}/{name}", self.shapes[swath][0], 3))


def _temperatures(path: Path, index: int) -> Floats:
    """Each granule in a file has a scale and an offset of its own."""
    with open_hdf5(path) as file:
        counts, factors = file.get(_TEMPERATURES), file.get(f"{_TEMPERATURES}Factors")
        if getattr(counts, "shape", ())[2:] != (len(_CHANNEL_SWATHS),) or getattr(factors, "size", 0) < 2:
            raise InputError(f"{path.name} holds no brightness temperatures of ATMS")
        counts, pairs = values(counts, np.s_[:, :, index]), _without_fill(values(factors)).ravel()
    granule = np.arange(len(counts))[:, None] * (len(pairs) // 2) // len(counts)
    return np.where(counts < 65528, counts * pairs[2 * granule] + pairs[2 * granule + 1], np.nan)
