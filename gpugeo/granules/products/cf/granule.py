"""Any swath in a CF file, such as those of satpy, pygac and GHRSST, or MODIS's products converted to netCDF.

It gives positions and perhaps times. The orbit comes from the user, and so does the instrument unless the file names
one that is built in.
"""

import re
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import h5py
import numpy as np

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.errors import InputError
from gpugeo.formats.hdf5.output import text_attribute
from gpugeo.geometry.arrays import Floats
from gpugeo.granules.products.base import Changes, Channel, Granule, NotInGranule, Replacement, Sampling, Timing
from gpugeo.granules.products.cf.layout import find_swaths
from gpugeo.granules.products.cf.scan_rows import first_row
from gpugeo.granules.products.cf.times import plain_name
from gpugeo.granules.products.variable import CfVariable, Variable
from gpugeo.instruments.instrument import Instrument, SwathModel
from gpugeo.instruments.reader import built_in_names, read_instrument

#: Seconds of rounding in the times from which on users are told: 70 m along the track.
_COARSE = 0.01


class CfGranule(Granule):
    """The swaths are those of `layout.find_swaths`."""

    nadir, familiar = None, False

    def __init__(self, file: h5py.File, given: Instrument | None = None) -> None:
        super().__init__(file, given)
        self._swaths = find_swaths(file)
        self._rows: dict[str, Floats] = {}
        self.platform = self._said("platform_name", "platform", "ASSOCIATEDPLATFORMSHORTNAME")
        self.platform = self.platform.rpartition(">")[2].strip()  # a GCMD keyword ends in the satellite's name
        self.instrument = self._built_in_name(self._said("sensor", "instrument", "ASSOCIATEDSENSORSHORTNAME"))

    @cached_property
    def shapes(self) -> dict[str, tuple[int, int]]:
        grids = {name: swath.fields["latitude"].shape for name, swath in self._swaths.items()}
        return {name: (rows, pixels) for name, (rows, pixels) in grids.items()}

    def width(self, swath: str) -> int:
        return self._model(swath).shape(1)[1]

    def may_lie_on(self, swath: str, instrument: Instrument) -> list[str]:
        first, step = self._thinning(swath, "Across")
        needed = (first or 0) + (self.shapes[swath][1] - 1) * step + 1
        widths = {name: model.shape(1)[1] for name, model in instrument.swaths.items()}
        if list(self.shapes) != ["S1"] and widths.get(swath, 0) >= needed:
            return [swath]
        if max(widths.values()) < needed:
            raise InputError(f"a scan of {swath} has {needed} pixels, but {max(widths.values())} in {instrument.name}")
        narrowest = min(width for width in widths.values() if width >= needed)
        return [name for name, width in widths.items() if width == narrowest]

    def sampling(self, swath: str) -> Sampling:
        (row, row_step), detectors = self._thinning(swath, "Along"), self._model(swath).scan.detectors
        if row is None and detectors > 1:
            located = self.located(swath)
            row = first_row(self._rows.get(swath), located["latitude"], located["longitude"], detectors)
        return Sampling((row or 0) % detectors, row_step, *self._thinning(swath, "Across"))

    def timing(self, swath: str, leap_seconds: LeapSeconds) -> Timing:
        """One time a scan, for each scan of which the file has a row."""
        fields, stored, _ = self._swaths[swath]
        if stored is None:
            raise NotInGranule(f"{swath} has no scan times: no variable along its rows has units like 'seconds since'")
        model, (first, step) = self._model(swath), self._thinning(swath, "Across")
        offsets = np.broadcast_to(model.beams(np.zeros(1, int)).offset, (1, model.scan.pixels))[0, first::step]
        self._rows[swath], lost = stored.by_row(fields["latitude"], offsets, leap_seconds)
        if lost > _COARSE:
            self.caveats.append(f"{stored.dataset.name[1:]} is a float32, whose times may be {lost:.2g} s off")
        sampling, period = self.sampling(swath), self._scanner.scan_period * model.every
        scans = (sampling.first_row + sampling.row_step * np.arange(self.shapes[swath][0])) // model.scan.detectors
        if model.scan.detectors == 1:
            return self.repaired(self._rows[swath], period * sampling.row_step, stored.step)
        stamps = np.full(scans[-1] + 1, np.nan)
        np.fmin.at(stamps, scans, self._rows[swath])
        return self.repaired(stamps, period, stored.step)

    def states(self, swath: str, timing: Timing, leap_seconds: LeapSeconds) -> Floats:
        raise NotInGranule("a CF swath holds none")

    def pointing(self, swath: str) -> None:
        return None

    def variables(self, swath: str) -> tuple[str, str]:
        return "", ""

    def model(self, swath: str, timing: Timing) -> SwathModel:
        return self._model(swath)

    def located(self, swath: str) -> dict[str, Variable]:
        return dict(self._swaths[swath].fields)

    def channels(self) -> dict[str, Channel]:
        """Every other variable over a swath. One with a third axis gives `name-1`, `name-2` and so on."""
        channels = {}
        for name, swath in self._swaths.items():
            for variable in swath.others:
                word = plain_name(variable.dataset)
                word = f"{name.lower()}/{word}" if word in channels else word
                layers = range(variable.dataset.shape[-1]) if variable.dataset.ndim == variable.before + 3 else [None]
                for layer in layers:
                    read = partial(CfVariable.__getitem__, replace(variable, layer=layer), slice(None))
                    channels[word if layer is None else f"{word}-{layer + 1}"] = Channel(name, read)
        return channels

    def replacements(self, swath: str) -> list[Replacement]:
        return [Replacement(variable, (name,)) for name, variable in self.located(swath).items()]

    def stale(self, changes: Changes) -> list[str]:
        others = [each.name for swath in self._swaths.values() for each in swath.others]
        angles = [
            name
            for name in others
            if re.search("(?i)zenith|azimuth|angle|glint|height|elevation|land|(^|_)l(at|on)", name)
        ]
        return [*dict.fromkeys(angles), "bounds and orbital parameters in the attributes"]

    @cached_property
    def _scanner(self) -> Instrument:
        return self.given or self.mounted

    def _model(self, swath: str) -> SwathModel:
        return self._scanner.swaths[self.may_lie_on(swath, self._scanner)[0]]

    def _thinning(self, swath: str, way: str) -> tuple[int | None, int]:
        """The first row or pixel and the step, if the file states them as MODIS's do: counted from 1, with the last."""
        stated = np.ravel(self._swaths[swath].fields["latitude"].dataset.attrs.get(f"Cell_{way}_Swath_Sampling", ()))
        usable = stated.shape == (3,) and stated.dtype.kind in "iu" and stated.min() > 0
        return (int(stated[0]) - 1, int(stated[2])) if usable else (None, 1)

    def _said(self, *names: str) -> str:
        """The first of some attributes of the file or its variables, or objects of its HDF-EOS metadata."""
        holders = [self.file, *(each.dataset for swath in self._swaths.values() for each in swath.others)]
        metadata = text_attribute(self.file, "CoreMetadata.0")
        for name in names:
            if text := next(filter(None, (text_attribute(holder, name) for holder in holders)), ""):
                return text
            if found := re.search(rf'OBJECT\s*=\s*{name}\s.*?VALUE\s*=\s*"(.*?)"', metadata, re.DOTALL):
                return found[1]
        return ""

    def _built_in_name(self, sensor: str) -> str:
        """The built-in instrument with the sensor's name and the right width: AVHRR has two."""
        words = {re.sub(r"[\W_]", "", word).rstrip("1234") for word in sensor.lower().split(">")}
        names = [
            name
            for name in built_in_names()
            if name.removesuffix("-gac").replace("-", "").rstrip("2") in words and (name != "amsr2" or "2" in sensor)
        ]
        widths = {}
        for name in names:
            with suppress(InputError, StopIteration):
                instrument = read_instrument(name)
                widths[name] = instrument.swaths[self.may_lie_on(next(iter(self.shapes)), instrument)[0]].scan.pixels
        return min(widths, key=widths.__getitem__, default="")
