"""Instruments whose rays change from scan to scan. Row k of each array belongs to scan k of the run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from gpugeo.backends.host import to_host
from gpugeo.errors import InputError, check_choice
from gpugeo.geometry.arrays import Floats
from gpugeo.instruments.imager_scan import ImagerScan
from gpugeo.instruments.instrument import Instrument, Platform, SwathModel
from gpugeo.instruments.scan import ConeScan, PhaseScan, ScanModel, TableScan

_Owner = TypeVar("_Owner", Instrument, Platform)


def with_spin(
    instrument: Instrument, swath: str, *, start_angle: ArrayLike | None = None, spin_rate: ArrayLike | None = None
) -> Instrument:
    """Give a conical swath a start angle and a spin rate for each scan.

    Pixel i is at the phase `start_angle + spin_rate * i * sample_time` (NASA PPS, GPM Geolocation Toolkit ATBD,
    equation 2-2). A scan with a NaN is not located.

    Parameters
    ----------
    instrument, swath
        An instrument, and the name of one of its swaths that steps round a cone.
    start_angle, spin_rate
        Degrees, and degrees a second (6 times the rpm): one number or one a scan. By default, the swath's own.
    """
    check_choice("swath", swath, instrument.swaths)
    scan = instrument.swaths[swath].scan
    if not isinstance(scan, ConeScan):
        raise InputError(f"the swath {swath} does not step round a cone, so it has no spin rate")
    start = _numbers("start_angle", scan.start if start_angle is None else start_angle)
    step = np.array(scan.step) if spin_rate is None else _numbers("spin_rate", spin_rate) * scan.sample_time
    if start.ndim > 1 or step.ndim > 1 or len({start.shape, step.shape} - {()}) > 1:
        raise InputError("start_angle and spin_rate must each be one number, or one for each scan")
    if isinstance(scan, ImagerScan):
        return _with_scan(
            instrument, swath, replace(scan, **_one_or_listed("start", start), **_one_or_listed("step", step))
        )
    shared = {key: getattr(scan, key) for key in ("axis", "reference", "cone", "sample_time", "time_offset")}
    phases = start[..., None] + step[..., None] * np.arange(scan.pixels)
    return _with_scan(instrument, swath, PhaseScan(phases=phases, **shared))


def with_rays(instrument: Instrument, swath: str, rays: ArrayLike, times: ArrayLike) -> Instrument:
    """Give a swath a table of rays. It keeps its alignment. A pixel with a NaN is not located.

    Parameters
    ----------
    instrument, swath
        An instrument, and the name of one of its swaths.
    rays
        Directions along the instrument's axes, over (pixel, 3) or (scan, pixel, 3).
    times
        Seconds from the start of the scan, over (pixel) or (scan, pixel).
    """
    check_choice("swath", swath, instrument.swaths)
    return _with_scan(instrument, swath, TableScan(rays=_numbers("rays", rays), times=_numbers("times", times)))


def with_mirror_side(instrument: Instrument, side: int) -> Instrument:
    """Say which side of the mirror the first scan has, in each swath that has sides, and on any platform."""

    def sided(swaths: Mapping[str, SwathModel]) -> dict[str, SwathModel]:
        return {
            name: replace(swath, scan=replace(swath.scan, first_side=side))
            for name, swath in swaths.items()
            if isinstance(swath.scan, ImagerScan) and swath.scan.sides
        }

    def changed(owner: _Owner) -> _Owner:
        return replace(owner, swaths={**owner.swaths, **sided(owner.swaths)})

    if not sided(instrument.swaths):
        raise InputError(f"the instrument {instrument.name} has no mirror with sides")
    return replace(changed(instrument), platforms={name: changed(each) for name, each in instrument.platforms.items()})


def _one_or_listed(key: str, degrees: Floats) -> dict[str, Any]:
    return {f"{key}s": degrees} if degrees.ndim else {key: float(degrees)}


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        return to_host(values, float).copy()
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers") from None


def _with_scan(instrument: Instrument, name: str, scan: ScanModel) -> Instrument:
    """The instrument with one swath's scan replaced. A platform can no longer put the old one back."""
    swaths = {**instrument.swaths, name: replace(instrument.swaths[name], scan=scan)}
    platforms = {
        key: replace(each, swaths={**each.swaths, name: replace(each.swaths[name], scan=scan)})
        if name in each.swaths
        else each
        for key, each in instrument.platforms.items()
    }
    return replace(instrument, swaths=swaths, platforms=platforms, definition="", built_in=False)
