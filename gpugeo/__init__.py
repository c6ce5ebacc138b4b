"""Geolocation of satellite swaths: orbit, attitude and scan model in; position, view and Sun angles out.

The names in `__all__` and the module `gpugeo.toolkit` are the public interface. Modules that the manual does not
describe may change. Each name is imported when it is first used, so that a command loads only what it needs.
"""

import importlib
from typing import TYPE_CHECKING

from gpugeo.version import __version__ as __version__

if TYPE_CHECKING:
    from gpugeo import toolkit as toolkit
    from gpugeo.analysis.attitude_fit import fit_attitude as fit_attitude
    from gpugeo.analysis.find import find as find
    from gpugeo.analysis.plot import plot as plot
    from gpugeo.errors import (
        BackendError as BackendError,
        GeolocationWarning as GeolocationWarning,
        GpugeoError as GpugeoError,
        InputError as InputError,
        OutputError as OutputError,
    )
    from gpugeo.flags import GeoError as GeoError, GeoWarning as GeoWarning
    from gpugeo.formats.attitude.reader import read_attitude as read_attitude
    from gpugeo.formats.orbit.reader import orbit_from_states as orbit_from_states, read_orbit as read_orbit
    from gpugeo.granules.api import regeolocate as regeolocate, regeolocate_to_file as regeolocate_to_file
    from gpugeo.grids.api import view_angles as view_angles
    from gpugeo.instruments.instrument import Instrument as Instrument
    from gpugeo.instruments.reader import read_instrument as read_instrument
    from gpugeo.job.api import geolocate as geolocate, geolocate_to_file as geolocate_to_file
    from gpugeo.job.example import EXAMPLE_ORBIT as EXAMPLE_ORBIT
    from gpugeo.job.result import Swath as Swath, Swaths as Swaths
    from gpugeo.job.run.to_file import Summary as Summary
    from gpugeo.spacecraft.attitude import Attitude as Attitude
    from gpugeo.spacecraft.orbit import Orbit as Orbit

_NAMES_BY_MODULE = {
    "analysis.attitude_fit": ("fit_attitude",),
    "analysis.find": ("find",),
    "analysis.plot": ("plot",),
    "errors": ("BackendError", "GeolocationWarning", "GpugeoError", "InputError", "OutputError"),
    "flags": ("GeoError", "GeoWarning"),
    "formats.attitude.reader": ("read_attitude",),
    "formats.orbit.reader": ("orbit_from_states", "read_orbit"),
    "granules.api": ("regeolocate", "regeolocate_to_file"),
    "grids.api": ("view_angles",),
    "instruments.instrument": ("Instrument",),
    "instruments.reader": ("read_instrument",),
    "job.api": ("geolocate", "geolocate_to_file"),
    "job.example": ("EXAMPLE_ORBIT",),
    "job.result": ("Swath", "Swaths"),
    "job.run.to_file": ("Summary",),
    "spacecraft.attitude": ("Attitude",),
    "spacecraft.orbit": ("Orbit",),
}
_HOMES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}
__all__ = ["__version__", *sorted(_HOMES)]


def __getattr__(name: str) -> object:
    if name == "toolkit":
        return importlib.import_module("gpugeo.toolkit")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"gpugeo.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "toolkit"]
