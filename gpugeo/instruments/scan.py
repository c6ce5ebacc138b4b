"""How a swath scans."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpugeo.backends.tree import map_arrays
from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Array, Floats, only_where, reciprocal
from gpugeo.geometry.trig import sin_cos_degrees
from gpugeo.geometry.vector import Matrix, Vector

Triple = tuple[float, float, float]


class Beams(Protocol):
    """The pixels of some scans in the form that kernels take: a named tuple of arrays over (scan, pixel)."""

    @property
    def offset(self) -> Array:
        """Seconds from the start of the scan."""

    def direction(self) -> Vector:
        """Unit rays along the body's axes."""


class FixedBeams(NamedTuple):
    """Beams whose rays are listed."""

    offset: Array
    ray: Vector

    def direction(self) -> Vector:
        return self.ray


class ScanModel(ABC):
    """The times and rays of a swath's pixels.

    `pixels` counts all the rays of one scan. With several `detectors`, each has a row of them, and the rows follow one
    another.
    """

    pixels: int

    @property
    def detectors(self) -> int:
        return 1

    @property
    @abstractmethod
    def window(self) -> tuple[float, float]:
        """The earliest and latest that a pixel is seen, in seconds from the start of its scan."""

    @abstractmethod
    def beams(self, scans: NDArray[np.int64], to_body: Matrix) -> Beams:
        """Host arrays for the scans with these numbers, given the rotation from the instrument's axes to the body's."""


class ConeBeams(NamedTuple):
    """Beams on a cone: its axis and the radii at phases 0 and 90, scaled to make unit rays, and each pixel's phase."""

    offset: Array
    axis: Vector
    zero: Vector
    quarter: Vector
    phase: Array

    def direction(self) -> Vector:
        """NASA PPS, GPM Geolocation Toolkit ATBD, Table 2-1 and equation 2-3."""
        sine, cosine = sin_cos_degrees(self.phase)
        return self.axis + self.zero * cosine + self.quarter * sine


@dataclass(frozen=True, kw_only=True, eq=False)
class Cone(ScanModel):
    """Pixels at equal steps of time on a cone: a conical scanner, or with a cone of 90 degrees a cross-track one.

    Parameters
    ----------
    axis, reference
        The axis of the cone and the direction of phase 0, along the instrument's axes.
    cone
        Degrees between the axis and every ray.
    sample_time, time_offset
        Seconds from one pixel to the next, and from the start of the scan to the first.
    """

    axis: Triple
    reference: Triple
    cone: float
    sample_time: float
    time_offset: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.cone <= 180:
            raise InputError(f"cone must be from 0 to 180 degrees, not {self.cone}")
        if not _unit(self.axis).cross(_unit(self.reference)).norm() > 1e-9:
            raise InputError("axis and reference must be neither zero nor parallel")

    @abstractmethod
    def phases_of(self, scans: NDArray[np.int64]) -> Floats:
        """Degrees right-handed about the axis, over (scan, pixel), with one row if all scans are alike."""

    @property
    def window(self) -> tuple[float, float]:
        last = self.time_offset + (self.pixels - 1) * self.sample_time
        return min(self.time_offset, last), max(self.time_offset, last)

    def axes(self, to_body: Matrix) -> Matrix:
        """Unit vectors along the body's axes: the cone's axis, and the directions of the phases 0 and 90."""
        axis, reference = (to_body.apply(_unit(vector)) for vector in (self.axis, self.reference))
        quarter = axis.cross(reference).unit()
        return Matrix(axis, quarter.cross(axis), quarter)

    def beams(self, scans: NDArray[np.int64], to_body: Matrix) -> Beams:
        (axis, zero, quarter), (sine, cosine) = self.axes(to_body), sin_cos_degrees(float(self.cone))
        vectors = (Vector.unstacked(np.array(v)) for v in (axis * cosine, zero * sine, quarter * sine))
        offset = self.time_offset + np.arange(self.pixels, dtype=float)[None, :] * self.sample_time
        beams = ConeBeams(offset, *vectors, self.phases_of(scans))  # type: ignore[call-arg]
        return beams if self.varies else FixedBeams(offset, beams.direction())

    @property
    def varies(self) -> bool:
        """Whether the phases differ from scan to scan."""
        return False


@dataclass(frozen=True, kw_only=True)
class ConeScan(Cone):
    """A cone in `pixels` equal steps: `start` is the first pixel's phase in degrees, and `step` leads to the next."""

    pixels: int
    start: float
    step: float

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, angle in (("start", self.start), ("step", self.step)):
            if not abs(angle) <= 720:
                raise InputError(f"{name} must be from -720 to 720 degrees, not {angle}")

    def phases_of(self, scans: NDArray[np.int64]) -> Floats:
        return self.start + np.arange(self.pixels, dtype=float)[None, :] * self.step

    def beams(self, scans: NDArray[np.int64], to_body: Matrix) -> Beams:
        try:
            return _remembered_beams(self, to_body)
        except TypeError:  # made from lists or arrays, which have no hash
            return super().beams(scans, to_body)


@lru_cache(64)
def _remembered_beams(scan: ConeScan, to_body: Matrix) -> Beams:
    """They are the same in every block, and are for reading only."""
    return Cone.beams(scan, np.empty(0, np.int64), to_body)


@dataclass(frozen=True, kw_only=True, eq=False)
class PhaseScan(Cone):
    """A cone with listed `phases` in degrees, over (pixel) or over (scan, pixel). A NaN leaves its pixel unlocated.

    If it `reverses`, the phases are those at yaw 0, and a run takes them in the opposite order at yaw 180.
    """

    phases: Floats = field(repr=False)
    reverses: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.phases.ndim not in (1, 2) or (np.abs(self.phases) > 720).any():
            raise InputError("phases must be one angle a pixel, from -720 to 720 degrees")
        object.__setattr__(self, "pixels", self.phases.shape[-1])

    @property
    def varies(self) -> bool:
        return self.phases.ndim == 2

    def phases_of(self, scans: NDArray[np.int64]) -> Floats:
        return rows_of(self.phases, scans) if self.phases.ndim == 2 else self.phases[None]


@dataclass(frozen=True, kw_only=True, eq=False)
class TableScan(ScanModel):
    """Listed rays and times, the same in each scan or with a first axis of scans. A NaN leaves its pixel unlocated.

    Parameters
    ----------
    rays
        One row of three a pixel, along the instrument's axes, of any length but zero.
    times
        Seconds from the start of the scan, one a pixel.
    """

    rays: Floats = field(repr=False)
    times: Floats = field(repr=False)

    def __post_init__(self) -> None:
        shaped = self.rays.ndim in (2, 3) and self.times.ndim in (1, 2)
        if not shaped or self.rays.shape[-2:] != (self.times.shape[-1], 3) or not self.times.size:
            raise InputError("rays must hold three numbers for each of the times")
        if not np.any(self.rays, axis=-1).all() or np.isinf(self.rays).any():
            raise InputError("a ray is zero or infinite")
        if np.isnan(self.times).all():
            raise InputError("no ray has a time")
        object.__setattr__(self, "pixels", self.times.shape[-1])

    @cached_property
    def window(self) -> tuple[float, float]:
        return float(np.nanmin(self.times)), float(np.nanmax(self.times))

    def beams(self, scans: NDArray[np.int64], to_body: Matrix) -> FixedBeams:
        rays = rows_of(self.rays, scans) if self.rays.ndim == 3 else self.rays[None]
        times = rows_of(self.times, scans) if self.times.ndim == 2 else self.times[None]
        timed = ~np.isnan(times)
        ray = to_body.apply(_unit(rays)) * only_where(timed, 1.0)
        return FixedBeams(np.where(timed, times, self.window[0]), ray)


@dataclass(frozen=True, kw_only=True, eq=False)
class CutScan(ScanModel):
    """The columns of a whole scan from `first` on, with `pixels` rays in all. It keeps the window of the whole."""

    whole: ScanModel
    first: int
    pixels: int

    @property
    def detectors(self) -> int:
        return self.whole.detectors

    @property
    def window(self) -> tuple[float, float]:
        return self.whole.window

    def beams(self, scans: NDArray[np.int64], to_body: Matrix) -> Beams:
        rays = np.arange(self.whole.pixels).reshape(self.detectors, -1)
        kept = rays[:, self.first : self.first + self.pixels // self.detectors].ravel()

        def cut(array: Array) -> Array:
            by_pixel = array.ndim == 2 and array.shape[1] == self.whole.pixels
            return array.take(kept, axis=1) if by_pixel else array

        return map_arrays(cut, self.whole.beams(scans, to_body))


def _unit(vectors: ArrayLike) -> Vector:
    """Unit vectors from rows of three of any size, even one whose square would overflow."""
    array = np.asarray(vectors, float)
    return (Vector.unstacked(array) * reciprocal(np.abs(array).max(axis=-1))).unit()


def rows_of(table: Floats, scans: NDArray[np.int64]) -> Floats:
    """The rows of a table that has one for each scan of a run."""
    if len(scans) and scans.max() >= len(table):
        raise InputError(f"the instrument gives rays for {len(table)} scans, but the run has more")
    return table[scans]
