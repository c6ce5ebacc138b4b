"""An orbit from the sub-satellite points that a product stores in place of states."""

import numpy as np

from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.granules.products.base import NotInGranule
from gpugeo.granules.products.variable import on_earth
from gpugeo.spacecraft.orbit.track import FEWEST_POSITIONS, fit_track, shortest_stretch

#: Seconds of points rounded to 0.001 degrees that give the heading well enough for 100 m at the pixels.
_ENOUGH_TRACK = 70.0
_METRES_A_DEGREE = 125e3  # at the height of a low orbit


def states_over(track: Floats, names: str, caveats: list[str]) -> Floats:
    """States from four rows: times, sub-satellite points, and altitudes in km. Their variables are called `names`."""
    times, latitude, longitude, kilometres = track
    usable = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360) & (kilometres > 100) & (kilometres < 5e4)
    positions = WGS84.to_cartesian(np.where(usable, latitude, np.nan), longitude, kilometres * 1e3).stacked()
    degrees = _rounding(track[1:3, usable], (0.01, 0.001))
    metres = max(degrees * _METRES_A_DEGREE, _rounding(kilometres[usable], (1.0,)) * 1e3)
    states = fit_track(times, positions, metres)
    if usable.any() and np.isnan(states).all():
        raise NotInGranule(f"{names} give no orbit, which takes {FEWEST_POSITIONS} scans in a row that agree")
    # The error of the heading falls with the power 3/2 of the track's length.
    enough = round(_ENOUGH_TRACK * (degrees / 0.001) ** (2 / 3))
    if shortest_stretch(times, states) < enough:
        caveats.append(
            f"an orbit from under {enough} s of rounded sub-satellite points may put pixels"
            f" 0.1 to {degrees * 1500:g} km off; give --orbit to avoid that"
        )
    return states


def step_misfit(times: Floats, latitude: Floats, longitude: Floats) -> float:
    """How unevenly sub-satellite points advance in these times: the usual change of speed from scan to scan, in m/s."""
    steps = np.linalg.norm(np.diff(on_earth(latitude, longitude).stacked(), axis=0), axis=1)
    changes = np.abs(np.diff(steps / np.where(np.diff(times) > 0, np.diff(times), np.nan)))
    return float(np.nanmean(np.minimum(changes, 1e4))) if np.isfinite(changes).any() else 0.0


def _rounding(numbers: Floats, steps: tuple[float, ...]) -> float:
    """The first of the steps that all numbers are multiples of, as far as float32 can tell; or else 0."""
    slack = np.abs(numbers) * np.finfo(np.float32).eps
    return next((step for step in steps if np.all(np.abs(numbers - np.round(numbers / step) * step) <= slack)), 0.0)
