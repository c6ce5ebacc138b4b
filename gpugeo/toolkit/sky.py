"""The sky from a point on the ground: angles, refraction, and the time of day.

Noerdlinger, Theoretical Basis of the SDP Toolkit Geolocation Package, sections 4.4.2, 6.4.4, 6.4.5 and 7.5.
"""

from typing import Any

import erfa
import numpy as np

from gpugeo.astro.time import julian_date
from gpugeo.backends.host import to_host
from gpugeo.errors import check_choice
from gpugeo.geometry.arrays import Array, only_where
from gpugeo.geometry.daylight import apparent_solar_time, daylight_class
from gpugeo.geometry.ellipsoid import vertical_at
from gpugeo.geometry.horizon import Horizon, azimuth, zenith
from gpugeo.geometry.named_ellipsoids import EllipsoidChoice, choose_ellipsoid
from gpugeo.geometry.refraction import Air
from gpugeo.geometry.trig import full_circle, sin_cos_degrees
from gpugeo.spacecraft.orbit.base import Orbit
from gpugeo.text_file import FilePath
from gpugeo.toolkit.arrays import Arrays, on_callers_card
from gpugeo.toolkit.bodies import apparent_body
from gpugeo.toolkit.flight import Flight
from gpugeo.toolkit.instants import Instants
from gpugeo.toolkit.times import Times

_KINDS = ("apparent", "mean")


@on_callers_card
def zenith_azimuth(
    target: Any,
    times: Any,
    latitude: Any,
    longitude: Any,
    height: Any = 0.0,
    *,
    refraction: bool = False,
    ellipsoid: EllipsoidChoice = "WGS84",
    kernel: FilePath | None = None,
) -> tuple[Array, Array]:
    """The zenith angle, and the azimuth clockwise from north, of a body, a spacecraft or a direction, in degrees.

    `target` is a name that `body_position` takes or an `Orbit`, which are seen with parallax. Or it is any vector along
    the ITRF's axes that points from the place to what is seen, and then `times` may be None. With `refraction` the
    target is lifted as a distant body is.
    """
    arrays = Arrays(target, latitude, longitude, height, times)
    arrays.include("times", () if times is None else Times(times).shape)
    latitude, longitude, height = arrays.place(latitude, longitude, height)
    place = choose_ellipsoid(ellipsoid).to_cartesian(latitude, longitude, height)
    if isinstance(target, Orbit):
        towards = Flight(target, Instants(times, arrays), None, {}).position - place
    elif isinstance(target, str):
        towards = apparent_body(target, Instants(times, arrays), kernel, "ITRF") - place
    else:
        towards = arrays.vector("target", target).unit()
    local = Horizon(vertical_at(latitude, longitude)).local(towards)
    local = Air(height).lift(local) if refraction else local
    return arrays.result(zenith(local)), arrays.result(azimuth(local))


@on_callers_card
def refract(zenith: Any, height: Any = 0.0) -> tuple[Array, Array]:
    """Bend a ray from space in a mean atmosphere, for visible and infrared light.

    Parameters
    ----------
    zenith
        The zenith angle in degrees at which the straight ray would land. Outside 0 to 90 the results are NaN.
    height
        Metres above sea level at which it lands.

    Returns
    -------
    The zenith angle at the surface in degrees, and the metres by which the ray lands nearer the spacecraft.

    >>> [round(float(value), 2) for value in refract(80.0)]
    [79.91, 448.38]
    """
    arrays = Arrays(zenith, height)
    zenith, air = arrays.numbers("zenith", zenith), Air(arrays.place(0.0, 0.0, height)[2])
    sine, cosine = sin_cos_degrees(only_where((zenith >= 0.0) & (zenith <= 90.0), zenith))
    surface_zenith, displacement = air.refract(sine, arrays.xp.abs(cosine))
    return arrays.result(surface_zenith), arrays.result(displacement)


@on_callers_card
def day_night(times: Any, latitude: Any, longitude: Any) -> Array:
    """0 for day; 1, 2 and 3 for civil, nautical and astronomical twilight; 4 for night. NaN for a missing input."""
    classes = daylight_class(zenith_azimuth("sun", times, latitude, longitude)[0])
    return classes[()] if isinstance(classes, np.ndarray) else classes


@on_callers_card
def solar_time(times: Any, longitude: Any = 0.0, kind: str = "apparent") -> Array:
    """Local solar time in hours, in [0, 24): `apparent`, as on a sundial, or `mean` (UT1 plus the longitude)."""
    check_choice("kind of solar time", kind, _KINDS)
    arrays = Arrays(longitude, times)
    instants, longitude = Instants(times, arrays), arrays.longitude(longitude)
    if kind == "mean":
        degrees = arrays.upload(np.asarray(to_host(instants.times.clock("UT1")[1]) / 240.0)) + longitude
        return arrays.result(full_circle(degrees % 360.0) / 15.0)
    meridian = vertical_at(longitude * 0.0, longitude)
    return arrays.result(apparent_solar_time(meridian, apparent_body("sun", instants, None, "ITRF")))


@on_callers_card
def sidereal_time(times: Any, longitude: Any = 0.0, kind: str = "apparent") -> Array:
    """The hour angle in degrees, in [0, 360), of the true (`apparent`) or `mean` equinox; by default at Greenwich."""
    check_choice("kind of sidereal time", kind, _KINDS)
    arrays = Arrays(longitude, times)
    instants, longitude = Instants(times, arrays), arrays.longitude(longitude)
    rotation, tai = instants.rotation, instants.distinct
    if kind == "mean":
        angle = erfa.gmst06(*julian_date(tai, rotation.earth.ut1_minus_tai(tai)), *julian_date(tai))
    else:
        angle = rotation.apparent_sidereal_angle
    return arrays.result(full_circle((instants.spread(np.degrees(angle)) + longitude) % 360.0))
