"""Positions and angles as integers, with CF's `scale_factor` and `add_offset`."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gpugeo.geometry.arrays import Array, namespace
from gpugeo.swath.fields import FIELDS
from gpugeo.swath.pixel import PixelModel

#: Degrees. A float32 longitude has steps of up to 1.5e-5, so finer ones would only store noise.
_POSITION_STEPS = {"float32": 1e-5, "float64": 1e-7}
#: CF pairs int16 with a float32 scale.
_ANGLE_STEP = float(np.float32(0.01))


class Packing(NamedTuple):
    """A value is `offset + step * stored`. One that goes round the circle is stored within the range `wraps`."""

    dtype: str
    step: float
    offset: float
    wraps: tuple[int, int] | None

    @staticmethod
    def of(model: PixelModel) -> dict[str, Packing]:
        """For each of a model's fields that is in degrees."""
        packings = {}
        for name in model.fields:
            units, wraps = FIELDS[name].units, FIELDS[name].wraps
            if units.startswith("degree"):
                dtype, step = ("int16", _ANGLE_STEP) if units == "degree" else ("int32", _POSITION_STEPS[model.dtype])
                offset = 180.0 if wraps and wraps[1] > 180 else 0.0
                ends = wraps and (round((wraps[0] - offset) / step), round((wraps[1] - offset) / step))
                packings[name] = Packing(dtype, step, offset, ends)
        return packings

    @property
    def fill(self) -> int:
        return int(np.iinfo(self.dtype).min)

    @property
    def attributes(self) -> dict[str, Any]:
        real = np.float32 if self.dtype == "int16" else np.float64
        fill = np.dtype(self.dtype).type(self.fill)
        return {"_FillValue": fill, "scale_factor": real(self.step), "add_offset": real(self.offset)}

    def stored(self, values: Array) -> Array:
        """Kernel: the nearest stored numbers, as int32."""
        xp = namespace(values)
        steps = xp.round((xp.astype(values, xp.float64) - self.offset) * (1 / self.step))
        if self.wraps:
            steps = xp.where(steps >= self.wraps[1], float(self.wraps[0]), steps)
        return xp.astype(xp.where(xp.isnan(steps), float(self.fill), steps), xp.int32)
