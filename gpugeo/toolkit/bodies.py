"""Where the Sun, Moon, planets and stars appear (Noerdlinger, SDP Toolkit Geolocation Package, section 5)."""

from functools import partial
from typing import Any, Unpack

from gpugeo.astro import bodies
from gpugeo.astro.frames import FRAMES
from gpugeo.errors import InputError, check_choice
from gpugeo.formats.spk import apparent_from_spk
from gpugeo.geometry.arrays import Array
from gpugeo.geometry.ellipsoid import vertical_at
from gpugeo.geometry.horizon import Horizon
from gpugeo.geometry.light import seen_from_earth
from gpugeo.geometry.trig import full_circle
from gpugeo.geometry.vector import Vector
from gpugeo.job.options.sources import AttitudeSource
from gpugeo.text_file import FilePath
from gpugeo.toolkit.arrays import Arrays, on_callers_card
from gpugeo.toolkit.flight import MOVING_FRAMES, Flight, FlightOptions, OrbitSource
from gpugeo.toolkit.instants import Instants

#: Metres, from Table E-1. Jupiter's, Saturn's and Pluto's take in their rings and their bright moons.
BODY_RADII = {
    "sun": 7e8,
    "moon": 1739e3,
    "mercury": 2440e3,
    "venus": 6055e3,
    "mars": 3397e3,
    "jupiter": 1890e6,
    "saturn": 1225e6,
    "uranus": 25600e3,
    "neptune": 24800e3,
    "pluto": 19600e3,
}


def body_name(name: str) -> str:
    """The key in `BODY_RADII` of a name in any case."""
    key = name.strip().lower() if isinstance(name, str) else name
    check_choice("body", key, BODY_RADII)
    return key


def apparent_body(name: str, instants: Instants, kernel: FilePath | None, frame: str) -> Vector:
    """A body's apparent position from the Earth's centre, along the axes of an Earth-centred frame."""
    name = body_name(name)
    if kernel is not None:
        series: Any = partial(apparent_from_spk, kernel, name)
    elif name == "pluto":
        raise InputError("Pluto needs a JPL ephemeris: give kernel, the path of a file such as de440s.bsp")
    else:
        series = {"sun": bodies.sun, "moon": bodies.moon}.get(name) or partial(bodies.planet, name)
    return instants.from_gcrf(frame, instants.each(series))


def apparent_star(right_ascension: Any, declination: Any, instants: Instants, frame: str) -> Vector:
    """A star's apparent unit vector from the Earth's centre, along the axes of an Earth-centred frame."""
    arrays = instants.arrays
    right_ascension = arrays.numbers("right_ascension", right_ascension, (-360.0, 360.0))
    catalogue = vertical_at(arrays.numbers("declination", declination, (-90.0, 90.0)), right_ascension)
    return instants.from_gcrf(frame, seen_from_earth(catalogue, catalogue, *instants.each(bodies.earth)))


@on_callers_card
def body_position(name: str, times: Any, *, frame: str = "GCRF", kernel: FilePath | None = None) -> Array:
    """The apparent position of a body from the Earth's centre, in metres along a last axis of 3.

    Parameters
    ----------
    name
        `sun`, `moon`, or a planet from `mercury` to `pluto`.
    frame
        `GCRF`, `EME2000`, `TOD`, `TEME` or `ITRF`.
    kernel
        The path of a JPL ephemeris (`.bsp`) to use in place of ERFA's series. Pluto needs one.
    """
    arrays = Arrays(times)
    return arrays.stacked(apparent_body(name, Instants(times, arrays), kernel, frame))


@on_callers_card
def body_from_spacecraft(
    name: str,
    orbit: OrbitSource,
    times: Any,
    attitude: AttitudeSource | None = None,
    *,
    frame: str = "spacecraft",
    kernel: FilePath | None = None,
    **options: Unpack[FlightOptions],
) -> Array:
    """Metres from the spacecraft to where it sees a body, with parallax and aberration, along the axes of any frame."""
    check_choice("frame", frame, (*FRAMES, *MOVING_FRAMES))
    arrays = Arrays(times)
    instants = Instants(times, arrays)
    flight = Flight(orbit, instants, attitude, options)
    towards = apparent_body(name, instants, kernel, "ITRF") - flight.position
    axes = flight.axes(frame) if frame in MOVING_FRAMES else instants.to_earth_fixed(frame).T
    return arrays.stacked(axes.apply(flight.apparent(towards) * towards.norm()))


@on_callers_card
def star_direction(right_ascension: Any, declination: Any, times: Any, *, frame: str = "GCRF") -> Array:
    """The apparent unit vector from the Earth's centre to a star, given its ICRS coordinates at the date in degrees."""
    arrays = Arrays(right_ascension, declination, times)
    return arrays.stacked(apparent_star(right_ascension, declination, Instants(times, arrays), frame))


@on_callers_card
def right_ascension_declination(vector: Any) -> tuple[Array, Array]:
    """Degrees, the first in [0, 360), of a vector in an equatorial frame."""
    arrays = Arrays(vector)
    horizon = Horizon(arrays.vector("vector", vector).unit())
    return arrays.result(full_circle(horizon.longitude)), arrays.result(horizon.latitude)
