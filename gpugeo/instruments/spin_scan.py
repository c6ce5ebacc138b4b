"""Spin-scan imagers: the spacecraft's spin sweeps a line, and the telescope steps from one line to the next."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Array, only_where
from gpugeo.geometry.trig import sin_cos_degrees
from gpugeo.geometry.vector import Matrix, Vector
from gpugeo.instruments.scan import ScanModel
from gpugeo.toml_keys import Reader, integer, number


class SpinBeams(NamedTuple):
    """The telescope's direction on each line, and the sine and cosine of the spin's phase at each pixel."""

    offset: Array
    telescope: Vector
    sine: Array
    cosine: Array

    def direction(self) -> Vector:
        x, y, z = self.telescope
        return Vector(x * self.cosine + z * self.sine, y, z * self.cosine - x * self.sine)


@dataclass(frozen=True, kw_only=True)
class SpinScan(ScanModel):
    """One line for each turn about the body's y axis (ISCCP Stage B3 documentation, section 5.2.2).

    The body's axes are those at the middle of the sweep: x east, y south along the spin axis, z towards the Earth.
    The telescope turns with the spacecraft, so its alignment acts before the spin.

    Parameters
    ----------
    lines, pixels
        The size of an image.
    line_step, pixel_step
        Degrees from one line to the next, northwards, and of spin from one pixel to the next, eastwards.
    sample_time, time_offset
        Seconds from one pixel to the next, and from the start of the scan to the first.
    centre_line, centre_pixel
        Where the ray is along z, counted from 0. By default that is the middle of the image.
    cycle
        Scans from one image to the next, by default `lines`. Scan k is line k modulo this. Scans past the last line
        have no ray, for the telescope is on its way back.
    """

    lines: int
    pixels: int
    line_step: float
    pixel_step: float
    sample_time: float
    time_offset: float = 0.0
    centre_line: float | None = None
    centre_pixel: float | None = None
    cycle: int | None = None

    def __post_init__(self) -> None:
        if self.lines < 1 or self.pixels < 1:
            raise InputError(f"lines and pixels must be at least 1, not {self.lines} and {self.pixels}")
        if self.cycle is not None and self.cycle < self.lines:
            raise InputError(f"cycle must be at least the {self.lines} lines of an image, not {self.cycle}")
        if not 0 < abs(self.line_step) * self.lines <= 180:
            raise InputError(f"line_step must be degrees that span up to 180 over all lines, not {self.line_step}")
        if not 0 < abs(self.pixel_step) * self.pixels <= 360:
            raise InputError(f"pixel_step must be degrees that span up to 360 over all pixels, not {self.pixel_step}")

    @property
    def window(self) -> tuple[float, float]:
        first, last = sorted(self._offset(pixel) for pixel in (0, self.pixels - 1))
        return first, last

    def _offset(self, pixel: Any) -> Any:
        return self.time_offset + pixel * self.sample_time

    def beams(self, scans: NDArray[np.int64], to_body: Matrix) -> SpinBeams:
        line, pixel = scans[:, None] % (self.cycle or self.lines), np.arange(self.pixels, dtype=float)[None, :]
        elevation = _from_centre(line, self.lines, self.centre_line) * self.line_step
        sine, cosine = sin_cos_degrees(only_where(line < self.lines, elevation))
        phase = _from_centre(pixel, self.pixels, self.centre_pixel) * self.pixel_step
        return SpinBeams(self._offset(pixel), to_body.apply(Vector(0.0, -sine, cosine)), *sin_cos_degrees(phase))


def _from_centre(index: Array, count: int, centre: float | None) -> Array:
    return index - ((count - 1) / 2 if centre is None else centre)


#: The keys of a spin scan in an instrument file: those that it needs, and the rest.
SPIN_KEYS: dict[str, Reader] = {"lines": integer, "pixels": integer}
SPIN_KEYS |= dict.fromkeys(("line_step", "pixel_step", "sample_time"), number)
OPTIONAL_SPIN_KEYS: dict[str, Reader] = {"centre_line": number, "centre_pixel": number, "cycle": integer}
