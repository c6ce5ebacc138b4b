"""Options for spin-scan imagers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from gpugeo.errors import InputError
from gpugeo.instruments.instrument import Alignment, Instrument
from gpugeo.instruments.spin_scan import SpinScan
from gpugeo.job.options.group import OptionGroup, option
from gpugeo.spacecraft.attitude.base import Attitude
from gpugeo.spacecraft.attitude.spin_attitude import SpinAttitude


@dataclass(frozen=True, kw_only=True)
class SpinOptions(OptionGroup):
    """How a spinning spacecraft and its telescope stand."""

    spin_axis: str | Sequence[float | str] | None = option(
        None,
        "Spin scan: where the spin axis points, in degrees; true of date unless a frame follows."
        " Default: along the Earth's axis.",
        metavar="RA,DEC[,FRAME]",
    )
    misalignment: str | Sequence[float] | None = option(
        None, "Spin scan: degrees that the telescope is turned, in place of its alignment.", metavar="ROLL,PITCH,YAW"
    )

    def with_spin_axis(self, instrument: Instrument, attitude: Attitude | None) -> tuple[Instrument, Attitude | None]:
        """The instrument and attitude with these options applied. A spin scan that has no attitude gets its axis."""
        if not all(isinstance(swath.scan, SpinScan) for swath in instrument.swaths.values()):
            if self.spin_axis is not None or self.misalignment is not None:
                raise InputError(f"a spin axis and a misalignment are for spin scans, which {instrument.name} is not")
            return instrument, attitude
        if attitude is not None and self.spin_axis is not None:
            raise InputError("give either a spin axis or an attitude")
        return self._misaligned(instrument), attitude or self._axis()

    def _axis(self) -> SpinAttitude:
        if self.spin_axis is None:
            return SpinAttitude()
        try:
            right_ascension, declination, *rest = _words(self.spin_axis)
            (frame,) = rest or ["TOD"]
            angles = float(right_ascension), float(declination)
        except (TypeError, ValueError):
            raise InputError(
                f"the spin axis must be a right ascension and a declination, as in 120,89.8; not {self.spin_axis!r}"
            ) from None
        return SpinAttitude(*angles, str(frame).strip().upper())

    def _misaligned(self, instrument: Instrument) -> Instrument:
        if self.misalignment is None:
            return instrument
        try:
            roll, pitch, yaw = map(float, _words(self.misalignment))
        except (TypeError, ValueError):
            roll = pitch = yaw = math.nan
        if not math.isfinite(roll + pitch + yaw):
            raise InputError(f"the misalignment must be roll, pitch and yaw, as in 0.1,0,0; not {self.misalignment!r}")
        turned = Alignment("321", (yaw, pitch, roll))
        swaths = {name: replace(swath, alignment=turned) for name, swath in instrument.swaths.items()}
        return replace(instrument, swaths=swaths)


def _words(value: Any) -> Sequence[Any]:
    return value.split(",") if isinstance(value, str) else value
