"""Rounding fields to a stated resolution, so that they compress better."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Array, namespace
from gpugeo.swath.fields.field import Field

#: The most that one degree of latitude or longitude spans on the ground.
_METRES_PER_DEGREE = 111_700.0


class Resolution(NamedTuple):
    """The coarsest steps that the user accepts: metres for positions and lengths, degrees for angles."""

    metres: float
    degrees: float

    @staticmethod
    def parse(value: str | Sequence[float]) -> Resolution:
        """From two numbers, or text with a comma between them."""
        try:
            metres, degrees = map(float, value.split(",") if isinstance(value, str) else value)
        except (TypeError, ValueError):
            raise InputError(f"resolution must be metres and degrees, as in 10,0.01; not {value!r}") from None
        if not (1e-6 <= metres <= 1e5 and 1e-12 <= degrees <= 1):
            raise InputError(f"resolution must be from 1e-6 to 1e5 metres and 1e-12 to 1 degree, not {value!r}")
        return Resolution(metres, degrees)

    def step(self, field: Field) -> float | None:
        """The largest power of two within the resolution, in the field's units; None for other units.

        Multiples of a power of two end in zero bits, which is what compresses.

        >>> from gpugeo.swath.fields import FIELDS
        >>> Resolution(10, 0.01).step(FIELDS["slant_range"])
        8.0
        """
        position = self.metres / _METRES_PER_DEGREE
        limits = {"m": self.metres, "degree": self.degrees, "degrees_north": position, "degrees_east": position}
        return 2.0 ** math.floor(math.log2(limits[field.units])) if field.units in limits else None

    def round(self, field: Field, values: Array) -> Array:
        """Round a field's values to the nearest step. An angle that wraps stays inside its range."""
        step, xp = self.step(field), namespace(values)
        if step is None:
            return values
        rounded = xp.round(values * (1 / step)) * step
        return rounded if field.wraps is None else xp.where(rounded >= field.wraps[1], field.wraps[0], rounded)
