"""What the readers of granules have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.instruments.instrument import Alignment, SwathModel
from gpugeo.instruments.reader import read_instrument
from gpugeo.spacecraft.records import Records
from gpugeo.spacecraft.track import FEWEST_POSITIONS, fit_track


class NotInGranule(InputError):
    """Something that the granule does not hold, and that an option can stand in for."""


@dataclass(frozen=True)
class Timing:
    """The time of each scan's record, NaN for a scan of fill: the middle of the scan, or else its start."""

    times: Floats = field(repr=False)
    at_mid_scan: bool
    period: float

    def lead(self, model: SwathModel) -> float:
        """Seconds from the start of a scan to its record."""
        return model.mid_scan if self.at_mid_scan else 0.0

    def records(self, model: SwathModel, source: dict[str, str]) -> Records:
        """The records, as they serve the scans of this model."""
        first, last = model.window
        return Records(self.times, self.period, (first - self.lead(model), last - self.lead(model)), source)


@dataclass(frozen=True)
class Pointing:
    """Roll, pitch and yaw in gpugeo's convention: one row a scan, or just three numbers for all.

    `assumed` is true if the granule does not hold the attitude that its positions were computed with.
    """

    angles: Floats = field(repr=False)
    assumed: bool = False


@dataclass(frozen=True)
class RadarDoubts:
    """How a radar may differ from its model.

    `alignments` are those that it may have, the likeliest first. Its rays may be turned together by up to `most_turn`
    degrees; more is taken for an error of attitude, which looks the same. `geocentric` is the stored geocentric roll
    and pitch of each scan, or NaN: it shows whether the attitude is still the producer's.
    """

    alignments: tuple[Alignment, ...]
    most_turn: float
    geocentric: Floats = field(repr=False)


class Granule(ABC):
    """An open granule. Each method reads only what it needs, and takes the name of a swath.

    `instrument` is the name of the built-in instrument, if there is one. `caveats` gathers what users should be told.
    """

    instrument: str
    platform: str
    #: Whether its Earth-fixed frame was made from an inertial one by turning on UTC. The Sun must then turn alike.
    turns_on_utc = False

    def __init__(self, file: h5py.File) -> None:
        self.file = file
        self.caveats: list[str] = []

    @property
    @abstractmethod
    def shapes(self) -> Mapping[str, tuple[int, int]]:
        """The scans and pixels that each swath holds."""

    @abstractmethod
    def width(self, swath: str) -> int:
        """The pixels in a whole scan, of which the file may hold only some."""

    @abstractmethod
    def timing(self, swath: str, leap_seconds: LeapSeconds) -> Timing: ...

    @abstractmethod
    def states(self, swath: str, timing: Timing, leap_seconds: LeapSeconds) -> Floats:
        """Rows of an Earth-fixed position and velocity at the records' times; NaN where there is none."""

    @abstractmethod
    def pointing(self, swath: str) -> Pointing: ...

    @abstractmethod
    def variables(self, swath: str) -> tuple[str, str]:
        """What the `states` and the `pointing` are read from, for errors."""

    @abstractmethod
    def model(self, swath: str, timing: Timing) -> SwathModel:
        """How the swath scans. It has the pixels of a whole scan, or just those of the file if that lists the rays."""

    def radar_doubts(self, swath: str, model: SwathModel) -> RadarDoubts | None:
        """The doubts about a swath's `model`, if it has phases by scan that the granule leaves unsaid."""
        return None

    def adopt(self, swath: str, model: SwathModel, instrument: str) -> SwathModel:
        """A swath of the instrument that the user gives, with its pixels in the order of the granule's."""
        return model

    def flags(self, swath: str) -> dict[str, NDArray[Any]]:
        """Those of `geo_error`, `geo_warning`, `orientation` and `pointing_status` that the granule gives."""
        return {}

    @abstractmethod
    def located(self, swath: str) -> dict[str, h5py.Dataset]:
        """The producer's own geolocation, by the names of gpugeo's fields. See `by_pixel`."""

    @abstractmethod
    def channels(self) -> dict[str, tuple[str, h5py.Dataset, int | None]]:
        """For each brightness temperature, by a name like `85h`: its swath, its variable, and its index in that."""

    def brightness(self, channel: str) -> tuple[str, Floats]:
        """The swath of one of the `channels`, and its temperatures in kelvin over (scan, pixel); NaN for fill."""
        swath, dataset, index = self.channels()[channel]
        kelvin = values(dataset, np.s_[...] if index is None else np.s_[:, :, index])
        return swath, np.where(kelvin > 0, kelvin, np.nan)

    def built_in(self, swath: str) -> SwathModel:
        """A swath of the built-in instrument, on the granule's platform if that is known."""
        instrument = read_instrument(self.instrument)
        try:
            return instrument.on(self.platform).swaths[swath]
        except InputError:
            return instrument.swaths[swath]

    def read(self, path: str, *shape: int) -> Floats:
        """A variable that must be there, with this shape."""
        dataset = self.file.get(path)
        if not isinstance(dataset, h5py.Dataset):
            raise NotInGranule(f"{path} is missing")
        if dataset.shape != shape and (shape or dataset.shape != (1,)):
            raise InputError(f"{path} has the shape {dataset.shape}, where {shape} is needed")
        return values(dataset).reshape(shape)

    def read_optional(self, path: str, *shape: int) -> Floats:
        """A variable, or NaN if it is not there."""
        return self.read(path, *shape) if path in self.file else np.full(shape, np.nan)


def values(dataset: h5py.Dataset, where: Any = Ellipsis) -> Floats:
    """Numbers as float64, unpacked, with NaN for fill."""
    if dataset.dtype.kind not in "fiu":
        raise InputError(f"{dataset.name[1:]} does not hold numbers")
    stored = np.asarray(dataset[where])
    with np.errstate(invalid="ignore"):  # signalling NaNs
        numbers = stored.astype(float)
    fill = ~np.isfinite(numbers) | (np.abs(numbers + 9999.45) < 0.5) | (np.abs(numbers) > 1e30)
    fill |= (numbers == _attribute(dataset, "_FillValue", np.nan)) | ((numbers == -99) & (stored.itemsize == 1))
    unpacked = numbers * _attribute(dataset, "scale_factor", 1.0) + _attribute(dataset, "add_offset", 0.0)
    return np.where(fill, np.nan, unpacked)


def by_pixel(dataset: h5py.Dataset, scans: slice) -> Floats:
    """The `values` of some scans over (scan, pixel): the first of a radar's frequencies, or the mean of channels."""
    numbers = values(dataset, scans)
    if numbers.ndim == 2:
        return numbers
    return numbers[..., 0] if dataset.name.endswith("localZenithAngle") else numbers.mean(axis=2)


def _attribute(dataset: h5py.Dataset, name: str, default: float) -> float:
    value = np.asarray(dataset.attrs.get(name, default))
    return float(value.item()) if value.size == 1 and value.dtype.kind in "fiu" else default


def states_over(track: Floats, names: str) -> Floats:
    """States from four rows: times, sub-satellite points, and altitudes in km. Their variables are called `names`."""
    times, latitude, longitude, kilometres = track
    usable = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360) & (kilometres > 100) & (kilometres < 5e4)
    positions = WGS84.to_cartesian(np.where(usable, latitude, np.nan), longitude, kilometres * 1e3).stacked()
    states = fit_track(times, positions)
    if usable.any() and np.isnan(states).all():
        raise NotInGranule(f"{names} give no orbit, which takes {FEWEST_POSITIONS} scans in a row that agree")
    return states
