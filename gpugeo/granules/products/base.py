"""What the readers of granules have in common."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.errors import GeolocationWarning, InputError
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.vector import Vector
from gpugeo.granules.products.cut_times import repair
from gpugeo.granules.products.variable import Variable, values
from gpugeo.instruments.instrument import Alignment, Instrument, SwathModel
from gpugeo.instruments.reader import read_instrument
from gpugeo.spacecraft.records import Records
from gpugeo.text_file import FilePath


class NotInGranule(InputError):
    """Something that the granule does not hold, and that an option can stand in for."""


@dataclass(frozen=True)
class Timing:
    """The time of each scan's record, NaN for a scan of fill: the middle of the scan, or else its start.

    `delays` are the seconds by which these lie after the stored times, to which the sub-satellite points may belong.
    """

    times: Floats = field(repr=False)
    at_mid_scan: bool
    period: float
    delays: Floats | float = field(default=0.0, repr=False)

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
    and pitch of each scan, or NaN: it shows whether the attitude is still the producer's. `zeniths` gives the zenith
    angles of the file's pixels, if any, from the spacecraft's positions at their times.
    """

    alignments: tuple[Alignment, ...]
    most_turn: float
    geocentric: Floats = field(repr=False)
    zeniths: Callable[[Vector], Floats | None]


class Sampling(NamedTuple):
    """Which rows and pixels of whole scans a file holds: every `row_step`th from `first_row` of its first scan on.

    `first_pixel` is None if the file does not say.
    """

    first_row: int = 0
    row_step: int = 1
    first_pixel: int | None = None
    pixel_step: int = 1


class Channel(NamedTuple):
    """A measurement: its swath, and the function that reads it over (row, pixel), with NaN for fill."""

    swath: str
    read: Callable[[], Floats]


def kelvin_of(swath: str, variable: Variable) -> Channel:
    """The channel in a variable of brightness temperatures, in which zero is fill too."""
    return Channel(swath, lambda: np.where((kelvin := variable[:]) > 0, kelvin, np.nan))


class Replacement(NamedTuple):
    """A variable that a corrected copy replaces, and how its values follow from the `fields` that it needs.

    `convert` takes those, and by default gives the first. `least` is where the range of an angle that goes round the
    circle starts; by default, the stored values show that.
    """

    variable: Variable
    fields: tuple[str, ...]
    convert: Callable[..., Floats] | None = None
    least: float | None = None


class Changes(NamedTuple):
    """Whether a run's orbit, and its attitude, differ from the granule's own."""

    orbit: bool
    attitude: bool


class Granule(ABC):
    """An open granule. Each method reads only what it needs, and takes the name of a swath.

    `instrument` is the name of the built-in instrument, if there is one, and `given` the one that the user gives.
    `caveats` gathers what users should be told.
    """

    instrument: str
    platform: str
    #: The nadir that the producer uses, if not that of the built-in instrument.
    nadir: str | None = "patt-gregg"
    #: Whether its Earth-fixed frame was made from an inertial one by turning on UTC. The Sun must then turn alike.
    turns_on_utc = False
    #: The swaths that are located only if they are asked for by name, or for a corrected copy.
    side_swaths: tuple[str, ...] = ()
    #: Whether its layout is so well known that its own positions need not be consulted as a check.
    familiar = True
    #: Whether gpugeo can only presume the scan model and attitude that the producer used.
    nominal = False

    def __init__(self, file: h5py.File, given: Instrument | None = None) -> None:
        self.file, self.given = file, given
        self.caveats: list[str] = []
        self._found: dict[str, h5py.Dataset | None] = {}
        #: Whether the file has anything at a path. Each is looked up once.
        self.has: Callable[[str], bool] = cache(file.__contains__)

    @property
    @abstractmethod
    def shapes(self) -> Mapping[str, tuple[int, int]]:
        """The rows and pixels that each swath holds."""

    @abstractmethod
    def width(self, swath: str) -> int:
        """The pixels in a whole scan, of which the file may hold only some."""

    def sampling(self, swath: str) -> Sampling:
        return Sampling()

    def may_lie_on(self, swath: str, instrument: Instrument) -> list[str]:
        """The instrument's swaths that it may be, the likeliest first, if its own name does not tell."""
        return []

    @abstractmethod
    def timing(self, swath: str, leap_seconds: LeapSeconds) -> Timing: ...

    @abstractmethod
    def states(self, swath: str, timing: Timing, leap_seconds: LeapSeconds) -> Floats:
        """Rows of an Earth-fixed position and velocity at the records' times; NaN where there is none."""

    @abstractmethod
    def pointing(self, swath: str) -> Pointing | None:
        """None if this kind of file says nothing of attitude, so that the platform's applies as in any run."""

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
        """Those of `geo_error`, `geo_warning` and the `POINTING_FLAGS` that the granule gives."""
        return {}

    @abstractmethod
    def located(self, swath: str) -> dict[str, Variable]:
        """The producer's own geolocation, by the names of gpugeo's fields."""

    @abstractmethod
    def channels(self) -> dict[str, Channel]:
        """The brightness temperatures, by names in lower case like `85h`."""

    def brightness(self, channel: str) -> tuple[str, Floats]:
        """The swath of one of the `channels`, and its values."""
        swath, read = self.channels()[channel]
        return swath, read()

    def replacements(self, swath: str) -> list[Replacement]:
        """The variables over pixels that a corrected copy replaces. The product's azimuths start at -180."""
        return [Replacement(variable, (name,), least=-180.0) for name, variable in self.located(swath).items()]

    def new_records(self, swath: str, timing: Timing, arrays: Mapping[str, Floats], changes: Changes) -> dict[str, Any]:
        """New values for the variables of navigation and attitude, from a run's per-scan outputs at the records."""
        return {}

    def stale(self, changes: Changes) -> list[str]:
        """What was derived from the old geolocation and is not replaced, in words."""
        return []

    def warn(self, path: FilePath) -> None:
        """Tell the user the `caveats`, each once."""
        for caveat in dict.fromkeys(self.caveats):
            warnings.warn(f"{path}: {caveat}", GeolocationWarning, stacklevel=3)

    @cached_property
    def mounted(self) -> Instrument:
        """The built-in instrument, or else the given one, on the granule's platform if it lists that one."""
        if not self.instrument and not self.given:
            raise NotInGranule("it names no instrument that is built in; give one with --instrument")
        instrument = read_instrument(self.instrument) if self.instrument else self.given
        assert instrument
        return (
            instrument.on(self.platform)
            if instrument.platform_named(self.platform) and not instrument.platform
            else instrument
        )

    def built_in(self, swath: str) -> SwathModel:
        """A swath of the built-in instrument, on the granule's platform if that is known."""
        return self.mounted.swaths[swath]

    def repaired(self, stamps: Floats, period: float, step: float = 1.0, *, certain: bool = False) -> Timing:
        """The timing of scans that start at these times, with a caveat if they need a `cut_times.repair`."""
        if (mended := repair(stamps, period, step, certain=certain)) is None:
            return Timing(stamps, False, period)
        self.caveats.append(mended.caveat)
        return Timing(mended.times, False, period, mended.times - stamps)

    def find(self, path: str) -> h5py.Dataset | None:
        """The variable at a path, if there is one. Each is looked up once, which costs more than reading it."""
        if path not in self._found:
            try:
                item = h5py.h5o.open(self.file.id, path.encode())  # h5py's own way takes five times as long
            except KeyError:
                item = self.file[path].id if path in self.file else None  # which tells damage from absence
            is_dataset = isinstance(item, h5py.h5d.DatasetID)
            self._found[path] = h5py.Dataset(item, readonly=True) if is_dataset else None
        return self._found[path]

    def read(self, path: str, *shape: int) -> Floats:
        """A variable that must be there, with this shape."""
        if (dataset := self.find(path)) is None:
            raise NotInGranule(f"{path} is missing")
        if dataset.shape != shape and (shape or dataset.shape != (1,)):
            raise InputError(f"{path} has the shape {dataset.shape}, where {shape} is needed")
        return values(dataset).reshape(shape)

    def read_optional(self, path: str, *shape: int) -> Floats:
        """A variable, or NaN if it is not there."""
        return self.read(path, *shape) if self.find(path) is not None else np.full(shape, np.nan)
