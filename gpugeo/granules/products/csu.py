"""Colorado State University's Fundamental Climate Data Record of SSM/I.

Times are those of the first pixel. There is no velocity, and the stored roll, pitch and yaw are the negatives of ours.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import h5py
import numpy as np

from gpugeo.astro.counts import counts_to_tai
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.errors import InputError
from gpugeo.formats.hdf5.output import text_attribute
from gpugeo.geometry.arrays import Floats
from gpugeo.granules.products.base import (
    Changes,
    Channel,
    Granule,
    NotInGranule,
    Pointing,
    Replacement,
    Timing,
    kelvin_of,
)
from gpugeo.granules.products.subpoints import states_over
from gpugeo.granules.products.variable import Variable
from gpugeo.instruments.instrument import Alignment, Instrument, SwathModel
from gpugeo.instruments.reader import read_instrument

_BUILT_IN = {"hires": "S2", "lores": "S1"}
_FIELDS = {"latitude": "lat", "longitude": "lon", "sensor_zenith": "eia"}
_ANGLES = ("spacecraft_roll", "spacecraft_pitch", "spacecraft_yaw")
#: Degrees by which a new attitude may vary, and still be stored as the one that a file holds.
_STEADY = 1e-4


def is_csu(file: h5py.File) -> bool:
    return any(
        name.startswith("fcdr_tb") or re.fullmatch("(scan_time|spacecraft_lat|eia)_(hi|lo)res", name) for name in file
    )


class CsuGranule(Granule):
    """The swaths are `hires` and `lores`."""

    instrument = "ssmi"

    def __init__(self, file: h5py.File, given: Instrument | None = None) -> None:
        super().__init__(file, given)
        if any(name.endswith(("_env1", "_img1", "_las")) for name in file):
            raise InputError("CSU's SSMIS record is not read, since the start angles of its scans are not published")
        named = re.search(
            r"(?<![A-Z0-9])F-?(\d\d?)(?!\d)", text_attribute(file, "platform") + text_attribute(file, "id")
        )
        self.platform = f"F{int(named[1]):02}" if named else ""
        self._states: dict[str, Floats] = {}

    @cached_property
    def shapes(self) -> dict[str, tuple[int, int]]:
        shapes: dict[str, tuple[int, int]] = {}
        for swath in _BUILT_IN:
            for name in ("lat", "lon", "eia", "quality", "sun_glint"):
                if len(getattr(self.file.get(f"{name}_{swath}"), "shape", None) or ()) == 2:
                    shapes.setdefault(swath, self.file[f"{name}_{swath}"].shape)
        return shapes

    def width(self, swath: str) -> int:
        return self.built_in(_BUILT_IN[swath]).scan.pixels

    def timing(self, swath: str, leap_seconds: LeapSeconds) -> Timing:
        times = counts_to_tai(self.read(f"scan_time_{swath}", self.shapes[swath][0]), "CSU", leap_seconds)
        return Timing(times, False, read_instrument("ssmi").scan_period * self.built_in(_BUILT_IN[swath]).every)

    def states(self, swath: str, timing: Timing, leap_seconds: LeapSeconds) -> Floats:
        if not self._states:  # one orbit is fitted to both swaths, so that their pixels coincide
            columns = [
                [self.timing(name, leap_seconds).times]
                + [self.read(f"spacecraft_{part}_{name}", scans) for part in ("lat", "lon", "alt")]
                for name, (scans, _) in self.shapes.items()
            ]
            states = states_over(np.hstack(columns), self.variables(swath)[0], self.caveats)
            self._states = dict(zip(self.shapes, np.split(states, [len(columns[0][0])]), strict=False))
        return self._states[swath]

    def pointing(self, swath: str) -> Pointing:
        return Pointing(-np.array([self._angle(name) for name in _ANGLES]))

    def variables(self, swath: str) -> tuple[str, str]:
        return ", ".join(f"spacecraft_{part}_{swath}" for part in ("lat", "lon", "alt")), ", ".join(_ANGLES)

    def model(self, swath: str, timing: Timing) -> SwathModel:
        if not self.platform:
            raise NotInGranule("the attribute 'platform' is missing, which tells whether SSM/I looks forward or aft")
        model = self.built_in(_BUILT_IN[swath])
        if self.platform == "F08":
            self.caveats.append("F08 is taken to look aft, which has not been checked against a file of CSU's")
            if abs(self.read_optional("spacecraft_yaw")) > 90:  # the attitude already turns it round
                model = replace(model, alignment=Alignment())
        cone = self._angle("nominal_elevation_angle") + self._angle("delta_elevation_angle")
        return replace(model, scan=replace(model.scan, cone=cone))  # type: ignore[type-var]

    def located(self, swath: str) -> dict[str, Variable]:
        paths = {field: f"{name}_{swath}" for field, name in _FIELDS.items()}
        return {field: Variable(self.file[path]) for field, path in paths.items() if path in self.file}

    def channels(self) -> dict[str, Channel]:
        names = [name.removeprefix("fcdr_tb") for name in self.file if name.startswith("fcdr_tb")]
        return {
            name: kelvin_of("hires" if name.startswith("85") else "lores", Variable(self.file[f"fcdr_tb{name}"]))
            for name in names
        }

    def replacements(self, swath: str) -> list[Replacement]:
        found = super().replacements(swath)
        if (path := f"sun_glint_{swath}") in self.file:
            found.append(Replacement(Variable(self.file[path]), ("sun_glint", "solar_zenith"), _stored_glint))
        return found

    def new_records(self, swath: str, timing: Timing, arrays: Mapping[str, Floats], changes: Changes) -> dict[str, Any]:
        records: dict[str, Any] = {}
        if changes.orbit:
            for part, name, scale in (("lat", "latitude", 1), ("lon", "longitude", 1), ("alt", "altitude", 1e-3)):
                records[f"spacecraft_{part}_{swath}"] = arrays[f"navigation/{name}"] * scale
        if changes.attitude:
            angles = np.array([arrays[f"navigation/geodetic_{axis}"] for axis in ("roll", "pitch", "yaw")])
            angles = np.unwrap(angles[:, np.isfinite(angles).all(axis=0)], period=360.0)
            records |= dict(zip(_ANGLES, -angles.mean(axis=1), strict=True))
            if np.ptp(angles, axis=1).max() > _STEADY:
                self.caveats.append("it has room for only one attitude, and so the copy holds the mean of the new one")
        return records

    def stale(self, changes: Changes) -> list[str]:
        return ["the quality flags and brightness temperatures, where they depend on position or incidence"]

    def _angle(self, name: str) -> float:
        angle = float(self.read(name))
        if not abs(angle) <= 360:
            raise NotInGranule(f"{name} is fill")
        return angle


def _stored_glint(glint: Floats, solar_zenith: Floats) -> Floats:
    """Cut down to whole degrees, capped, and fill where the Sun is below the horizon."""
    return np.where(solar_zenith > 90, np.nan, np.minimum(np.floor(glint), 127))
