"""Fit an orbit, a clock, an attitude or a scan model to pixels whose positions are known."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from gpugeo.analysis.model.problem import ModelFitOptions, Problem
from gpugeo.analysis.model.result import ModelFit
from gpugeo.backends.host import to_host
from gpugeo.errors import InputError, check_choice
from gpugeo.geometry.arrays import Floats
from gpugeo.instruments.instrument import Instrument
from gpugeo.job.options.group import split_options
from gpugeo.job.options.span import Span
from gpugeo.spacecraft.orbit.base import Orbit
from gpugeo.text_file import FilePath


def fit_model(
    instrument: Instrument | FilePath,
    latitude: ArrayLike | Mapping[str, ArrayLike],
    longitude: ArrayLike | Mapping[str, ArrayLike],
    *,
    solve: str | Sequence[str],
    orbit: Orbit | FilePath | None = None,
    swath: str | None = None,
    **options: Any,
) -> ModelFit:
    """Fit the orbit, the clock, the attitude or the scan model, so that pixels fall on their known positions.

    Parameters
    ----------
    instrument
        As for `geolocate`. It is the first guess of the scan model.
    latitude, longitude
        Degrees over the rows and pixels of whole scans, as `geolocate` gives them, with NaN where they are unknown.
        For several swaths at once, give mappings from their names to such arrays.
    solve
        Some of `orbit`, `clock`, `attitude` and `scan`, as a list or with commas between them.
    orbit
        The orbit, or the first guess of it. If there is none, one is found, and `solve` must name the orbit.
    swath
        Which swath the arrays are of, if the instrument has several of that width.
    options
        `start` or `scan_times`, and any other option of `geolocate` that moves pixels, such as `platform`, `attitude`,
        `clock_offset`, `dem` and `geoid`. Where a part is solved for, these are its first guess.
    """
    span, settings = split_options(options, Span, ModelFitOptions)
    problem = Problem(instrument, orbit, solve, settings)
    swaths = problem.instrument.swaths
    if isinstance(latitude, Mapping) and isinstance(longitude, Mapping) and latitude.keys() == longitude.keys():
        given = {name: _degrees(latitude[name], longitude[name]) for name in latitude if swath in (None, name)}
    else:
        arrays = _degrees(latitude, longitude)
        alike = [name for name, each in swaths.items() if each.shape(1)[1] == arrays[0].shape[1] or len(swaths) == 1]
        if swath is None and len(alike) != 1:
            raise InputError(f"give the swath: the instrument has {len(alike)} with {arrays[0].shape[1]} pixels")
        given = {alike[0] if swath is None else swath: arrays}
    for name in given or [swath]:
        check_choice("swath", name, swaths)
    counts = {name: -(-len(arrays[0]) // swaths[name].scan.detectors) for name, arrays in given.items()}
    scans = problem.scans(span, counts)
    return problem.solve(
        [problem.image(name, *arrays, scans.every(swaths[name].every).times()) for name, arrays in given.items()], scans
    )


def _degrees(latitude: Any, longitude: Any) -> tuple[Floats, Floats]:
    try:
        north, east = to_host(latitude, float), to_host(longitude, float)
    except (TypeError, ValueError):
        raise InputError("latitude and longitude must be arrays of degrees, or mappings with the same swaths") from None
    if north.ndim != 2 or north.shape != east.shape or not north.size:
        raise InputError(f"latitude and longitude must both be over (scan, pixel), not {north.shape} and {east.shape}")
    return north, east
