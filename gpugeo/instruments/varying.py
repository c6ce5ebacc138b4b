"""Instruments whose rays change from scan to scan. Row k of each array belongs to scan k of the run."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gpugeo.errors import InputError, check_choice
from gpugeo.geometry.arrays import Floats
from gpugeo.instruments.instrument import Instrument
from gpugeo.instruments.scan import ConeScan, PhaseScan, ScanModel, TableScan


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


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        return np.ma.filled(np.ma.array(values, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers") from None


def _with_scan(instrument: Instrument, name: str, scan: ScanModel) -> Instrument:
    """The instrument with one swath's scan replaced. A platform can no longer put the old one back."""
    swaths = {**instrument.swaths, name: replace(instrument.swaths[name], scan=scan)}
    kept = {instrument.platform: instrument.mounting} if instrument.platform else {}
    return replace(instrument, swaths=swaths, platforms=kept, definition="")
