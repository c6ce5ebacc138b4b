"""Putting an instrument on the satellite whose orbit it is given."""

import warnings
from dataclasses import replace

import numpy as np

from gpugeo.errors import GeolocationWarning
from gpugeo.geometry.rotation import euler_matrix
from gpugeo.instruments.instrument import Instrument
from gpugeo.instruments.satellites import catalogued

#: An orbit's catalogue number and names, as `Orbit.satellite` gives them.
Labels = tuple[int | None, tuple[str, ...]]
#: Radians between two rays that make two kilometres below a low orbit.
_MATTERS = 0.0025


def platform_of(instrument: Instrument, satellite: Labels) -> str | None:
    """The name of the instrument's platform that an orbit belongs to, if any. A known number outranks the names."""
    number, names = satellite
    for name, platform in instrument.platforms.items():
        if number is not None and platform.catalogue_number == number:
            return name
    known = catalogued([number]) or catalogued(names)
    named = map(instrument.platform_named, (*known.names, *(() if number else names)) if known else names)
    return next(filter(None, named), None)


def on_satellite(
    instrument: Instrument, satellite: Labels, *, attitude_given: bool, steering_given: bool
) -> Instrument:
    """The instrument on the platform that the orbit names, unless it has one already.

    It warns if that one contradicts the orbit, or if the satellite stays unknown where that matters by kilometres.
    """
    found, known = platform_of(instrument, satellite), catalogued([satellite[0], *satellite[1]])
    if instrument.platform is not None:
        if _contradicts(instrument, found, known.number if known else None):
            whose = found or (known.names[0] if known else "")
            _warn(f"the orbit is that of {whose}, but the platform is {instrument.platform}: check both")
        return instrument
    if found is not None:
        mounted = instrument.on(found)
        swaths = {  # those that a program has changed or left out stay so
            name: mounted.swaths[name] if instrument.unmounted.get(name, swath) is swath else swath
            for name, swath in instrument.swaths.items()
        }
        return replace(mounted, swaths=swaths, platform_from_orbit=True)
    if known is None:
        names = [name for name in instrument.platforms if _matters(instrument, name, attitude_given, steering_given)]
        if names:
            _warn(
                f"the orbit does not say which satellite carries {instrument.name}, and positions differ by kilometres"
                f" on {', '.join(names)}: give --platform NAME, or --platform none"
            )
    return instrument


def _contradicts(instrument: Instrument, found: str | None, number: int | None) -> bool:
    """A platform without a number may stand for a series. It agrees with any satellite that is steered alike."""
    own = instrument.mounting
    if own.catalogue_number is None:
        return found is not None and instrument.platforms[found].yaw_steering != own.yaw_steering
    return found != instrument.platform and (found is not None or number is not None)


def _matters(instrument: Instrument, name: str, attitude_given: bool, steering_given: bool) -> bool:
    """Whether a platform would move pixels by kilometres, beyond what the user has said of attitude and steering."""
    platform, scans = instrument.platforms[name], np.zeros(1, np.int64)
    if platform.yaw_steering and not steering_given:
        return True
    attitude = euler_matrix("321", (0.0, 0.0, 0.0) if attitude_given else platform.attitude[::-1])
    for key, swath in instrument.swaths.items():
        mounted = platform.swaths.get(key, swath)
        if mounted.scan.pixels != swath.scan.pixels:
            return True
        if key in platform.swaths or any(platform.attitude):
            moved = attitude.T.apply(mounted.beams(scans).direction()) - swath.beams(scans).direction()
            if (moved.norm() > _MATTERS).any():
                return True
    return False


def _warn(message: str) -> None:
    warnings.warn(message, GeolocationWarning, stacklevel=4)
