"""When each row of a CF swath was seen."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import h5py
import numpy as np

from gpugeo.astro.counts import counts_to_tai
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.formats.hdf5.cf import unpack
from gpugeo.formats.hdf5.cf_time import is_time, time_decoder
from gpugeo.formats.hdf5.output import text_attribute
from gpugeo.geometry.arrays import Floats
from gpugeo.granules.products.variable import CfVariable, number_attribute

#: NASA's names for the TAI93 at the start of a scan of MODIS. Their units say only "seconds", or speak of UTC.
_TAI93_NAMES = ("scan_start_time", "ev_start_time")
#: How xarray stores NaT, with or without declaring it.
_NOT_A_TIME = -(2.0**63)


def plain_name(dataset: h5py.Dataset) -> str:
    """A variable's own name, in lower case and with underscores for spaces."""
    return dataset.name.rpartition("/")[2].lower().replace(" ", "_")


class StoredTimes(NamedTuple):
    """The variable with a swath's times: one a scan, one a row, or one a pixel.

    In GHRSST's files it counts the seconds after the one time in `reference`.
    """

    dataset: h5py.Dataset
    reference: h5py.Dataset | None = None

    @property
    def step(self) -> float:
        """The seconds that the times may have been cut to."""
        counted = self.reference is not None and self.dataset.dtype.kind in "iu"
        return abs(number_attribute(self.dataset, "scale_factor", 1.0)) if counted else 1.0

    def by_row(self, like: CfVariable, offsets: Floats, leap_seconds: LeapSeconds) -> tuple[Floats, float]:
        """The TAI at which each row's scan starts, and the seconds that a float32 may have lost of it.

        Where the times change along a row they are the pixels' own, which are `offsets` seconds after the start.
        """
        rows, pixels = like.shape
        if self.dataset.size <= rows and (pixels > 1 or self.dataset.size < rows):
            counts = unpack(self.dataset[()], self.dataset.attrs, self.dataset.name[1:]).ravel()
            times = np.repeat(self._decoded(counts, leap_seconds), rows // len(counts))
        else:
            variable = CfVariable(self.dataset, before=self.dataset.ndim - 2, transposed=like.transposed)
            blocks = [self._ends(variable[block], offsets) for block in variable.blocks()]
            counts, last, early, late = np.hstack(blocks)
            times, ends = self._decoded(counts, leap_seconds), self._decoded(last, leap_seconds)
            if np.sum(ends != times, where=np.isfinite(times)) > np.isfinite(times).sum() / 2:
                times = (times - early + ends - late) / 2
        if self.dataset.dtype != np.float32:
            return times, 0.0
        largest = np.abs(counts[np.isfinite(counts)]).max(initial=0.0)
        ends = self._decoded(largest + np.array([0.0, np.spacing(np.float32(largest))]), leap_seconds)
        return times, float(ends[1] - ends[0]) / 2

    @staticmethod
    def _ends(counts: Floats, offsets: Floats) -> Floats:
        """Four rows: the first and last count that each row has, and the offsets of those pixels."""
        known, rows = np.isfinite(counts), np.arange(len(counts))
        first, last = known.argmax(axis=1), known.shape[1] - 1 - known[:, ::-1].argmax(axis=1)
        return np.array([counts[rows, first], counts[rows, last], offsets[first], offsets[last]])

    def _decoded(self, counts: Floats, leap_seconds: LeapSeconds) -> Floats:
        if self.reference is not None:
            count = unpack(self.reference[()], self.reference.attrs, self.reference.name[1:]).ravel()
            return StoredTimes(self.reference)._decoded(count, leap_seconds) + counts
        counts, units = np.where(counts == _NOT_A_TIME, np.nan, counts), text_attribute(self.dataset, "units")
        on_tai = re.search(r"\bTAI", text_attribute(self.dataset, "long_name"))
        if (on_tai or plain_name(self.dataset) in _TAI93_NAMES) and not re.search(r"since (?!1993)", units):
            return counts_to_tai(counts, "TAI93", leap_seconds)
        attributes = dict(self.dataset.attrs) | ({"calendar": "tai"} if on_tai and "since 1958" in units else {})
        return time_decoder(attributes, leap_seconds, self.dataset.name[1:])(counts)


def find_times(like: CfVariable, datasets: Iterable[h5py.Dataset]) -> StoredTimes | None:
    """The times of the rows of a variable, among some that are listed with the nearest first."""
    rows, pixels = like.shape
    grid, datasets = (pixels, rows) if like.transposed else (rows, pixels), list(datasets)
    dated = [each for each in datasets if is_time(each.attrs) or plain_name(each) in _TAI93_NAMES]

    def fits(dataset: h5py.Dataset) -> bool:
        lengths = [length for length in dataset.shape if length != 1]
        of_start = "start" in plain_name(dataset) + text_attribute(dataset, "long_name")
        by_scan = of_start and len(lengths) == 1 and rows % lengths[0] == 0
        return by_scan or lengths in ([rows] * (rows > 1), [length for length in grid if length != 1])

    def rank(dataset: h5py.Dataset) -> bool:
        return bool(re.search(r"(^|_)(end|stop|mid)", plain_name(dataset)))

    if found := sorted(filter(fits, dated), key=rank):
        return StoredTimes(found[0])
    reference = next((each for each in dated if each.size == 1), None)
    for dataset in datasets if reference is not None else ():
        in_seconds = re.fullmatch(r"s(ec(ond)?s?)?", text_attribute(dataset, "units").strip())
        if in_seconds and plain_name(dataset).endswith(("dtime", "delta_time")) and fits(dataset):
            return StoredTimes(dataset, reference)
    return None
