"""Geodetic coordinates and their rates (Noerdlinger, SDP Toolkit Geolocation Package, sections 6.4.3 and 7.4)."""

from typing import Any

from gpugeo.geometry.arrays import Array
from gpugeo.geometry.ellipsoid import vertical_at
from gpugeo.geometry.horizon import Horizon
from gpugeo.geometry.named_ellipsoids import EllipsoidChoice, choose_ellipsoid
from gpugeo.geometry.vector import IDENTITY, Matrix
from gpugeo.toolkit.arrays import Arrays, on_callers_card
from gpugeo.toolkit.flight import Flight, OrbitSource
from gpugeo.toolkit.instants import Instants


@on_callers_card
def to_geodetic(position: Any, *, ellipsoid: EllipsoidChoice = "WGS84") -> tuple[Array, Array, Array]:
    """Latitude and longitude in degrees and height in metres of an ITRF position in metres."""
    arrays = Arrays(position)
    latitude, longitude, height = choose_ellipsoid(ellipsoid).to_geodetic(arrays.vector("position", position))
    return arrays.result(latitude), arrays.result(longitude), arrays.result(height)


@on_callers_card
def from_geodetic(latitude: Any, longitude: Any, height: Any = 0.0, *, ellipsoid: EllipsoidChoice = "WGS84") -> Array:
    """The ITRF position in metres of a latitude and longitude in degrees and a height in metres."""
    arrays = Arrays(latitude, longitude, height)
    return arrays.stacked(choose_ellipsoid(ellipsoid).to_cartesian(*arrays.place(latitude, longitude, height)))


@on_callers_card
def to_east_north_up(vector: Any, latitude: Any, longitude: Any) -> Array:
    """The local components at a geodetic latitude and longitude of a velocity or other vector along the ITRF's axes."""
    arrays = Arrays(vector, latitude, longitude)
    return arrays.stacked(_local_axes(arrays, latitude, longitude).apply(arrays.vector("vector", vector)))


@on_callers_card
def from_east_north_up(vector: Any, latitude: Any, longitude: Any) -> Array:
    """The inverse of `to_east_north_up`."""
    arrays = Arrays(vector, latitude, longitude)
    return arrays.stacked(_local_axes(arrays, latitude, longitude).T.apply(arrays.vector("vector", vector)))


def _local_axes(arrays: Arrays, latitude: Any, longitude: Any) -> Matrix:
    latitude, longitude, _ = arrays.place(latitude, longitude, 0.0)
    horizon = Horizon(vertical_at(latitude, longitude))
    return Matrix(*map(horizon.local, IDENTITY)).T


@on_callers_card
def subsatellite_point(orbit: OrbitSource, times: Any, *, ellipsoid: EllipsoidChoice = "WGS84") -> dict[str, Array]:
    """The foot of the ellipsoid's normal through the spacecraft, without aberration or light time.

    Returns
    -------
    `latitude` and `longitude` in degrees, the spacecraft's `altitude` in metres, and in m/s the `north_velocity` and
    `east_velocity` of the point over the ground and the `altitude_rate`.
    """
    arrays = Arrays(times)
    flight = Flight(orbit, Instants(times, arrays), None, {"ellipsoid": ellipsoid})
    up = flight.ellipsoid.vertical(flight.position)
    horizon, altitude = Horizon(up), flight.ellipsoid.height(flight.position, up)
    east, north, climb = horizon.local(flight.velocity - flight.instants.spin().cross(flight.position))
    along_meridian, across = flight.ellipsoid.radii_of_curvature(up)
    values = {
        "latitude": horizon.latitude,
        "longitude": horizon.longitude,
        "altitude": altitude,
        "north_velocity": north * along_meridian / (along_meridian + altitude),
        "east_velocity": east * across / (across + altitude),
        "altitude_rate": climb,
    }
    return {name: arrays.result(value) for name, value in values.items()}
