"""Instruments whose rays change from scan to scan. Row k of each array belongs to scan k of the run."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpugeo.backends.host import to_host
from gpugeo.errors import InputError, check_choice
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.trig import wrapped
from gpugeo.instruments.imager_scan import ImagerScan
from gpugeo.instruments.instrument import Instrument, SwathModel
from gpugeo.instruments.scan import Cone, ConeScan, PhaseScan, ScanModel, TableScan


def with_spin(
    instrument: Instrument,
    swath: str,
    *,
    start_angle: ArrayLike | None = None,
    spin_rate: ArrayLike | None = None,
    tachometer: tuple[ArrayLike, ArrayLike] | None = None,
) -> Instrument:
    """Give a conical swath a start angle and a spin rate for each scan, or its tachometer's points.

    Pixel i is at the phase `start_angle + spin_rate * i * sample_time` (NASA PPS, GPM Geolocation Toolkit ATBD,
    equation 2-2). A scan with a NaN is not located.

    Parameters
    ----------
    instrument, swath
        An instrument, and the name of one of its swaths that steps round a cone.
    start_angle, spin_rate
        Degrees, and degrees a second (6 times the rpm): one number or one a scan. By default, the swath's own.
    tachometer
        In place of those two: seconds from the start of the scan, and the phases in degrees at those times, each over
        (point) or (scan, point). The spin is uniform between points (section 2.1). A point with a NaN is passed over,
        and a pixel before the first point or after the last is not located.
    """
    check_choice("swath", swath, instrument.swaths)
    scan = instrument.swaths[swath].scan
    if not isinstance(scan, ConeScan):
        raise InputError(f"the swath {swath} does not step round a cone, so it has no spin rate")
    shared = {each.name: getattr(scan, each.name) for each in fields(Cone)}
    if tachometer is not None:
        if start_angle is not None or spin_rate is not None or isinstance(scan, ImagerScan):
            raise InputError("tachometer points go with neither a start angle, a spin rate nor several detectors")
        return _with_scan(instrument, swath, PhaseScan(phases=_tachometer_phases(scan, tachometer), **shared))
    start = _numbers("start_angle", scan.start if start_angle is None else start_angle)
    step = np.array(scan.step) if spin_rate is None else _numbers("spin_rate", spin_rate) * scan.sample_time
    if start.ndim > 1 or step.ndim > 1 or len({start.shape, step.shape} - {()}) > 1:
        raise InputError("start_angle and spin_rate must each be one number, or one for each scan")
    if isinstance(scan, ImagerScan):
        return _with_scan(
            instrument, swath, replace(scan, **_one_or_listed("start", start), **_one_or_listed("step", step))
        )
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
    """Say which side of the mirror the first scan has, in each swath that has sides."""

    def sided(scans: dict[str, ScanModel]) -> dict[str, ScanModel]:
        mirrors = {name: scan for name, scan in scans.items() if isinstance(scan, ImagerScan) and scan.sides}
        if not mirrors:
            raise InputError(f"the instrument {instrument.name} has no mirror with sides")
        return {name: replace(scan, first_side=side) for name, scan in mirrors.items()}

    return _on_any_platform(instrument, sided)


def with_start_phases(instrument: Instrument, phases: Floats) -> Instrument:
    """Give the first swath a start phase for each scan. The others keep their distance from it."""

    def started(scans: dict[str, ScanModel]) -> dict[str, ScanModel]:
        cones = {name: scan for name, scan in scans.items() if isinstance(scan, ConeScan)}
        if len(cones) < len(scans):
            raise InputError(
                f"start phases are for swaths that step round a cone, as those of {instrument.name} do not"
            )
        first = next(iter(cones.values())).start
        return {name: _with_starts(scan, phases + (scan.start - first)) for name, scan in cones.items()}

    return _on_any_platform(instrument, started)


def _with_starts(scan: ConeScan, starts: Floats) -> ImagerScan:
    return replace(ImagerScan(**{each.name: getattr(scan, each.name) for each in fields(scan)}), starts=starts)


def _tachometer_phases(scan: ConeScan, tachometer: Any) -> Floats:
    """The phases between tachometer points, over (pixel) or (scan, pixel)."""
    try:
        times, angles = np.broadcast_arrays(*(to_host(each, float) for each in tachometer))
    except (TypeError, ValueError):
        raise InputError("tachometer must be a pair of arrays of one shape: the times and the angles") from None
    if times.ndim not in (1, 2) or times.shape[-1] < 2:
        raise InputError("tachometer needs at least two points, over (point) or (scan, point)")
    pixel_times = scan.time_offset + np.arange(scan.pixels) * scan.sample_time
    phases = np.full((*times.shape[:-1], scan.pixels), np.nan)
    for row in np.ndindex(times.shape[:-1]):
        known = np.isfinite(times[row]) & np.isfinite(angles[row])
        seconds, degrees = times[row][known], angles[row][known]
        if (np.diff(seconds) <= 0).any():
            raise InputError(f"the tachometer's times must ascend{''.join(f', and in scan {k} do not' for k in row)}")
        if len(seconds) > 1:
            # The swath's own rate tells the whole turns, so a gap of any length is bridged the right way round.
            steady = seconds * (scan.step / scan.sample_time if scan.sample_time else 0.0)
            turned = np.unwrap(degrees - steady, period=360) + steady
            phases[row] = wrapped(np.interp(pixel_times, seconds, turned, np.nan, np.nan))
    return phases


def _one_or_listed(key: str, degrees: Floats) -> dict[str, Any]:
    return {f"{key}s": degrees} if degrees.ndim else {key: float(degrees)}


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        return to_host(values, float).copy()
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers") from None


def _with_scan(instrument: Instrument, name: str, scan: ScanModel) -> Instrument:
    """The instrument with one swath's scan replaced. A platform can no longer put the old one back."""
    return replace(_on_any_platform(instrument, lambda _: {name: scan}), definition="", built_in=False)


def _on_any_platform(
    instrument: Instrument, change: Callable[[dict[str, ScanModel]], dict[str, ScanModel]]
) -> Instrument:
    """The instrument with the scans that `change` returns, also on a platform that it is put on later."""

    def changed(swaths: Mapping[str, SwathModel]) -> dict[str, SwathModel]:
        scans = change({name: swath.scan for name, swath in swaths.items()})
        return {name: replace(swath, scan=scans.get(name, swath.scan)) for name, swath in swaths.items()}

    platforms = {
        name: replace(each, swaths=changed({**instrument.swaths, **each.swaths})) if each.swaths else each
        for name, each in instrument.platforms.items()
    }
    swaths = changed(instrument.swaths)
    kept = {name: swaths[name] for name, swath in instrument.swaths.items() if instrument.unmounted.get(name) is swath}
    return replace(instrument, swaths=swaths, platforms=platforms, unmounted={**instrument.unmounted, **kept})
