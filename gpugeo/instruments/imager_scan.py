"""Scans as wide imagers make them: several detectors at once, samples merged into pixels, and a two-sided mirror."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Array, Floats
from gpugeo.geometry.trig import sin_cos_degrees
from gpugeo.geometry.vector import Matrix, Vector
from gpugeo.instruments.scan import Beams, ConeBeams, ConeScan, FixedBeams, rows_of
from gpugeo.toml_keys import Reader, integer, list_of, number


class ImagerBeams(NamedTuple):
    """The cone's unit `axes`; each scan's `start`, `step` and `cone`; each ray's `sample`, and its `tilt`."""

    offset: Array
    axes: Matrix
    start: Array
    step: Array
    cone: Array
    sample: Array
    tilt: Array

    def direction(self) -> Vector:
        (axis, zero, quarter), (sine, cosine) = self.axes, sin_cos_degrees(self.cone + self.tilt)
        phase = self.start + self.step * self.sample
        return ConeBeams(self.offset, axis * cosine, zero * sine, quarter * sine, phase).direction()


@dataclass(frozen=True, kw_only=True, eq=False)
class ImagerScan(ConeScan):
    """A cone swept by several detectors. `start`, `step` and `sample_time` count samples, and `pixels` all rays.

    Parameters
    ----------
    detectors, detector_step
        How many there are, and the degrees from one to the next towards the axis. Their middle lies on the cone.
    zones
        Pairs of a count of pixels and the samples that each of those averages. By default a pixel is one sample.
    sides
        For each side of the mirror, the degrees that it adds to the phase and towards the axis.
    first_side
        The side of scan 0. The sides then take turns. If it is unknown, every scan has their mean.
    starts, steps
        Degrees for each scan, in place of `start` and `step`. A NaN leaves its scan unlocated.
    """

    detectors: int = 1
    detector_step: float = 0.0
    zones: tuple[tuple[int, int], ...] = ()
    sides: tuple[tuple[float, float], ...] = ()
    first_side: int | None = None
    starts: Floats | None = field(default=None, repr=False)
    steps: Floats | None = field(default=None, repr=False)

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.detectors < 1 or self.pixels % self.detectors:
            raise InputError(f"detectors must be at least 1, each with as many pixels, not {self.detectors}")
        if self.detectors > 1 and not 0 < abs(self.detector_step) * self.detectors <= 180:
            raise InputError(f"detector_step must be degrees that span up to 180 in all, not {self.detector_step}")
        if not all(pixels >= 1 and 1 <= samples <= 10_000 for pixels, samples in self.zones):
            raise InputError("each of the zones needs at least one pixel, of 1 to 10,000 samples")
        if self.zones and (total := sum(pixels for pixels, _ in self.zones)) != self.pixels // self.detectors:
            raise InputError(f"the zones hold {total} pixels, but a row has {self.pixels // self.detectors}")
        if self.first_side is not None and not 0 <= self.first_side < len(self.sides):
            raise InputError(f"the mirror has {len(self.sides)} sides, counted from 0, so none is {self.first_side}")
        for name in ("sides", "starts", "steps"):
            if (angles := getattr(self, name)) is not None and (np.abs(angles) > 720).any():
                raise InputError(f"{name} must be from -720 to 720 degrees")

    @cached_property
    def samples(self) -> Floats:
        """Where each pixel of a row lies among the samples, counted from 0."""
        pixels, samples = np.transpose(self.zones or [(self.pixels // self.detectors, 1)])
        merged = np.repeat(samples, pixels)
        return np.cumsum(merged) - (merged + 1) / 2

    @property
    def window(self) -> tuple[float, float]:
        first, last = self.zones[:1] or [(0, 1)], self.zones[-1:] or [(0, 1)]
        count = sum(pixels * samples for pixels, samples in self.zones) or self.pixels // self.detectors
        ends = (first[0][1] - 1) / 2, count - (last[0][1] + 1) / 2
        earliest, latest = sorted(self.time_offset + end * self.sample_time for end in ends)
        return earliest, latest

    @property
    def varies(self) -> bool:
        return any(each is not None for each in (self.first_side, self.starts, self.steps))

    def phases_of(self, scans: NDArray[np.int64]) -> Floats:
        start, step, _ = self._of_scans(scans)
        return start + step * np.tile(self.samples, self.detectors)

    def beams(self, scans: NDArray[np.int64], to_body: Matrix) -> Beams:
        sample = np.tile(self.samples, self.detectors)[None, :]
        from_middle = np.repeat(np.arange(self.detectors) - (self.detectors - 1) / 2, len(self.samples))[None, :]
        offset, axes = self.time_offset + sample * self.sample_time, Matrix.unstacked(np.array(self.axes(to_body)))
        beams = ImagerBeams(offset, axes, *self._of_scans(scans), sample, from_middle * -self.detector_step)
        return beams if self.varies else FixedBeams(offset, beams.direction())

    def _of_scans(self, scans: NDArray[np.int64]) -> tuple[Floats, Floats, Floats]:
        """The start, step and cone, each as a column with one row a scan, or one for all."""
        sides = np.array(self.sides or [(0.0, 0.0)])
        known = self.first_side
        side = sides.mean(axis=0, keepdims=True) if known is None else sides[(scans + known) % len(sides)]
        start, step = (
            np.array([[float(usual)]]) if listed is None else rows_of(listed, scans)[:, None]
            for usual, listed in ((self.start, self.starts), (self.step, self.steps))
        )
        return start + side[:, :1], step, self.cone - side[:, 1:]


def _by_scan(values: object) -> Floats:
    return np.array(list_of(number, "a list of numbers")(values))


#: The keys that make a cone in an instrument file an `ImagerScan`.
IMAGER_KEYS: dict[str, Reader] = {
    "detectors": integer,
    "detector_step": number,
    "zones": list_of(list_of(integer, "", 2), "a list of pairs of whole numbers: [pixels, samples in each]"),
    "sides": list_of(list_of(number, "", 2), "a list of pairs of degrees: [phase, towards the axis]"),
    "first_side": integer,
    "starts": _by_scan,
    "steps": _by_scan,
}
