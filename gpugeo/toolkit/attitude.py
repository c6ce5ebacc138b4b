"""Attitude as angles, rates and quaternions (Noerdlinger, SDP Toolkit Geolocation Package, sections 3.1 to 3.6)."""

import math
from typing import Any, Unpack

from gpugeo.astro.frames import FRAMES
from gpugeo.errors import InputError, check_choice
from gpugeo.geometry.arrays import Array, reciprocal
from gpugeo.geometry.rotation import EULER_SEQUENCES, Quaternion, euler_angles, euler_matrix, turn
from gpugeo.geometry.vector import IDENTITY, Matrix, Vector
from gpugeo.job.options.sources import AttitudeSource
from gpugeo.toolkit.arrays import Arrays, on_callers_card
from gpugeo.toolkit.flight import Flight, FlightOptions, OrbitSource
from gpugeo.toolkit.instants import Instants

_DEGREES = 180 / math.pi


@on_callers_card
def euler_to_quaternion(sequence: str, angles: Any, *, scalar_first: bool = False) -> Array:
    """The unit quaternion that turns the axes by three angles in degrees, given in the order applied.

    `sequence` is one of the twelve, like "321" or "313". The four components lie along a last axis. The scalar part is
    never negative, and is the last unless `scalar_first`.

    >>> euler_to_quaternion("321", [90, 0, 0]).round(4) + 0.0
    array([0.    , 0.    , 0.7071, 0.7071])
    """
    check_choice("Euler sequence", sequence, EULER_SEQUENCES)
    arrays = Arrays(angles)
    return _quaternion(arrays, euler_matrix(sequence, arrays.vector("angles", angles)), scalar_first)


@on_callers_card
def quaternion_to_euler(sequence: str, quaternion: Any, *, scalar_first: bool = False) -> Array:
    """The angles for which `euler_to_quaternion` gives a quaternion, which may have any length.

    The middle angle is from -90 to 90 degrees, or from 0 to 180 where the sequence repeats its first axis. In gimbal
    lock the first angle is 0.
    """
    check_choice("Euler sequence", sequence, EULER_SEQUENCES)
    arrays = Arrays(quaternion)
    array = arrays.floats("quaternion", quaternion)
    if array.shape[-1:] != (4,):
        raise InputError(f"a quaternion has four numbers along the last axis, but the shape is {array.shape}")
    arrays.include("quaternion", array.shape[:-1])
    scalar, vector = (array[..., 0], array[..., 1:]) if scalar_first else (array[..., 3], array[..., :3])
    return arrays.stacked(euler_angles(sequence, Quaternion(scalar, Vector.unstacked(vector)).matrix()))


@on_callers_card
def ephemeris_attitude(
    orbit: OrbitSource,
    times: Any,
    attitude: AttitudeSource | None = None,
    *,
    frame: str = "GCRF",
    sequence: str = "321",
    scalar_first: bool = False,
    **options: Unpack[FlightOptions],
) -> dict[str, Array]:
    """Where the spacecraft is and how it is turned, as the SDP Toolkit's `PGS_EPH_EphemAttit` gives them.

    Returns
    -------
    `position` in metres and `velocity` in m/s, in the Earth-centred `frame`. `angles` in degrees from the nadir frame
    to the body, in the order of `sequence` (for "321": yaw, pitch, roll), and their `rates` in degrees a second. The
    `quaternion` that carries a vector from the body's axes to those of `frame`. The body's `angular_velocity` against
    `frame`, in degrees a second along the body's axes.
    """
    check_choice("frame", frame, FRAMES)
    check_choice("Euler sequence", sequence, EULER_SEQUENCES)
    arrays = Arrays(times)
    instants = Instants(times, arrays)
    flight, to_frame = Flight(orbit, instants, attitude, options), instants.to_earth_fixed(frame).T
    body, spin, fixed = flight.axes("spacecraft"), flight.spin("spacecraft"), frame == "ITRF"
    relative = body @ flight.axes("nadir").T
    angles, turning = euler_angles(sequence, relative), body.apply(spin - flight.spin("nadir")) * _DEGREES
    velocity = flight.velocity + flight.position.cross(instants.spin()) if fixed else flight.velocity
    vectors = {
        "position": to_frame.apply(flight.position),
        "velocity": to_frame.apply(velocity),
        "angles": angles,
        "rates": _euler_rates(sequence, angles[0], relative, turning),
        "angular_velocity": body.apply(spin if fixed else spin + instants.spin()) * _DEGREES,
    }
    quaternion = _quaternion(arrays, body @ to_frame.T, scalar_first)
    return {name: arrays.stacked(vector) for name, vector in vectors.items()} | {"quaternion": quaternion}


def _quaternion(arrays: Arrays, matrix: Matrix, scalar_first: bool) -> Array:
    scalar, vector = Quaternion.from_matrix(matrix)
    parts = (scalar, *vector) if scalar_first else (*vector, scalar)
    return arrays.stacked([arrays.xp.where(scalar < 0.0, -part, part) for part in parts])


def _euler_rates(sequence: str, first: Array, matrix: Matrix, turning: Vector) -> Vector:
    """An angular velocity along the body's axes, split among the axes of the three turns."""
    i, j, k = (int(axis) - 1 for axis in sequence)
    one, two, three = matrix.apply(IDENTITY[i]), matrix.apply(turn(IDENTITY, i + 1, first)[j]), IDENTITY[k]
    split = Matrix(two.cross(three), three.cross(one), one.cross(two))
    return split.apply(turning) * reciprocal(one.dot(split.x))
