"""The swaths of a product: what each holds, and how it scans."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import h5py

from gpugeo.granules.products.base import Changes, Channel, Granule, NotInGranule, Replacement, Timing
from gpugeo.granules.products.pps import variables
from gpugeo.granules.products.pps.headers import header, header_alignment
from gpugeo.granules.products.variable import Variable
from gpugeo.instruments.instrument import Instrument, SwathModel
from gpugeo.instruments.reader import built_in_names

#: The built-in instruments whose names are not those in the headers, in lower case.
_INSTRUMENTS = {"amsua": "amsu-a", "amsub": "amsu-b", "prtmi": "pr", "dpr": "kupr", "dprgmi": "kupr"}
#: Those of GPM and TRMM, which PPS locates from a measured attitude and times at mid-scan.
_OWN = ("gmi", "tmi", "virs", "pr", "kupr", "kapr")
#: Those whose scan models have been checked against real products of PPS.
_CHECKED = ("gmi", "tmi", "mhs", "ssmis")
#: The swath that a retrieval most likely lies on, where the instrument has several of its width.
_RETRIEVED_ON = {"ssmis": "S4", "atms": "S4"}
#: GMI's 1A holds the full rotations of S1 and S2 as further swaths, without navigation of their own.
_FULL_ROTATIONS = {"S4": "S1", "S5": "S2"}
_ROTATION_SAMPLES, _SAMPLES_BEFORE_EARTH_VIEW = 465, 6


class PpsSwaths(Granule):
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
        self.nominal = bool(self.instrument) and self.instrument not in _OWN
        self._retrieval = "GPROF" in self.header.get("AlgorithmID", "")
        if self.nominal and self.instrument not in ("ssmi", "ssmis"):
            self.nadir = None

    @cached_property
    def shapes(self) -> dict[str, tuple[int, int]]:
        shapes = {}
        for name, group in self.file.items():
            if isinstance(group, h5py.Group) and any(key in group for key in ("ScanTime", "navigation", "SCstatus")):
                found = (getattr(self.find(f"{name}/{path}"), "shape", None) or () for path in variables.BY_PIXEL)
                if shape := next((shape for shape in found if len(shape) >= 2), None):
                    shapes[name] = shape[:2]
        return shapes

    def width(self, swath: str) -> int:
        if self.instrument == "pr":
            return self.built_in("FS").scan.pixels
        try:
            return self._imager_model(swath).scan.pixels
        except NotInGranule:
            return max(self._stated_widths[swath], self.shapes[swath][1])

    def may_lie_on(self, swath: str, instrument: Instrument) -> list[str]:
        """A retrieval has the one swath S1, whichever it lies on. AMSR2's lower frequencies share one model."""
        stated, named = self._stated_widths[swath], instrument.swaths.get(swath)
        if not self._retrieval and (stated <= named.scan.pixels if named else self.instrument != "amsr2"):
            return []
        alike = [name for name, model in instrument.swaths.items() if model.scan.pixels == stated]
        return sorted(alike, key=lambda name: name != _RETRIEVED_ON.get(self.instrument))

    def model(self, swath: str, timing: Timing) -> SwathModel:
        if self.instrument == "pr":
            return self.built_in("FS")
        model = self._imager_model(swath)
        if self.instrument not in _CHECKED:
            self.caveats.append(f"the scan model of {self.sensor} has not been checked against this kind of product")
        # TMI's 1B and 1C state no alignment, although their positions have that of the 1A.
        stated = header_alignment(self.file)
        return replace(model, alignment=stated) if stated and any(stated.angles) and not self.nominal else model

    def located(self, swath: str) -> dict[str, Variable]:
        return variables.located(self.file[swath])

    def channels(self) -> dict[str, Channel]:
        found = [variables.channels(self.file[swath], self.instrument) for swath in self.shapes]
        return {name: channel for each in found for name, channel in each.items()}

    def replacements(self, swath: str) -> list[Replacement]:
        return super().replacements(swath) + variables.whole_glint(self.file[swath])

    def stale(self, changes: Changes) -> list[str]:
        return variables.stale([self.file[swath] for swath in self.shapes], changes)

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
        instrument = self.mounted
        if self.instrument == "amsr2" and swath != "S6":
            model = instrument.swaths["S1"]
            if self._stated_widths[swath] == 2 * (scan := model.scan).pixels:  # 89 GHz is sampled twice as often
                halves = {"step": scan.step / 2, "sample_time": scan.sample_time / 2}
                return replace(
                    model, scan=replace(scan, pixels=2 * scan.pixels, **halves), description="89 GHz, scan A"
                )
        name = next(iter(self.may_lie_on(swath, instrument)), swath)
        if name not in instrument.swaths or self._stated_widths[swath] > instrument.swaths[name].scan.pixels:
            raise NotInGranule(f"there is no scan model for the swath {swath} of {self.sensor}")
        return instrument.swaths[name]

    @cached_property
    def _stated_widths(self) -> dict[str, int]:
        """The pixels of a whole scan by each swath's header, or 0."""
        groups = {name: self.file[name] for name in self.shapes}
        headers = {
            name: header(each, f"{name}_SwathHeader") or header(each, "SwathHeader") for name, each in groups.items()
        }
        texts = {name: each.get("NumberPixels", "") for name, each in headers.items()}
        return {name: int(text) if text.isdecimal() and len(text) < 7 else 0 for name, text in texts.items()}

    def _navigator(self, swath: str) -> str:
        """The swath whose records serve this one."""
        other = _FULL_ROTATIONS.get(swath, "") if self.instrument == "gmi" else ""
        return other if other in self.shapes and self.shapes[other][0] == self.shapes[swath][0] else swath
