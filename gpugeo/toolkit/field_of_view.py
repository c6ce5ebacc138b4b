"""What an instrument's field of view holds (Noerdlinger, SDP Toolkit Geolocation Package, section 8)."""

import math
from typing import Any, Unpack

from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Array
from gpugeo.geometry.ellipsoid import vertical_at
from gpugeo.geometry.light import at_emission
from gpugeo.geometry.polygon import arcs_cross, corners_in_disc, far_share, rim_towards, sides
from gpugeo.geometry.vector import Vector
from gpugeo.job.options.sources import AttitudeSource
from gpugeo.text_file import FilePath
from gpugeo.toolkit.arrays import Arrays, on_callers_card
from gpugeo.toolkit.bodies import BODY_RADII, apparent_body, apparent_star, body_name
from gpugeo.toolkit.flight import Flight, FlightOptions, OrbitSource
from gpugeo.toolkit.instants import Instants

#: Radians within which two vertices are the same or opposite.
_SAME = 1e-12
#: A direction that no outline is likely to pass through.
_ANYWHERE = Vector(1.0, math.e, math.pi) * (1 / math.hypot(1.0, math.e, math.pi))


class FieldOfView:
    """A polygon on the sky, fixed in the body's axes. It may be concave, and wind either way.

    Each question gives booleans of the shape that its arguments broadcast to. They are false for NaN.
    With `vector=True` they come paired with the unit vector along the body's axes at which the target is seen.
    `intervals` finds when a question is answered with yes.

    Parameters
    ----------
    vertices
        Directions of any length in order around the outline, which arcs of great circles join: shape (n, 3).
        Axes before those give one polygon for each time, as for a scanner.
    inside
        A direction in the field. Default: the field is the smaller of the two parts of the sky.

    >>> bool(FieldOfView([[1, 0, 1], [0, 1, 1], [-1, -1, 1]]).contains([0, 0, 1]))
    True
    """

    @on_callers_card
    def __init__(self, vertices: Any, inside: Any = None) -> None:
        arrays = Arrays(vertices, inside)
        xp, array = arrays.xp, arrays.floats("vertices", vertices)
        if array.ndim < 2 or array.shape[-1] != 3:
            raise InputError(f"vertices must have the shape (..., n, 3), not {array.shape}")
        arrays.include("vertices", array.shape[:-2])
        units = Vector.unstacked(array).unit()
        if bool(xp.any(xp.isnan(units.x))):
            raise InputError("a vertex of the field of view is zero or not finite")
        corners = [Vector(*(part[..., index] for part in units)) for index in range(array.shape[-2])]
        # A vertex that is repeated, as the first often is at the end, counts once.
        self._vertices = [a for a, b in sides(corners) if not bool(xp.all((a - b).norm() < _SAME))] if corners else []
        _check_outline(self._vertices, xp)
        self._inside_share = None
        if inside is not None:
            self._inside_share = far_share(self._vertices, arrays.vector("inside", inside).unit())
            if bool(xp.any(xp.isnan(self._inside_share))):
                raise InputError("the direction inside the field of view is zero or not finite")
        elif bool(xp.any(xp.abs(xp.abs(far_share(self._vertices, _ANYWHERE)) - 0.5) < 1e-9)):
            raise InputError("the outline halves the sky: give inside, a direction in the field of view")
        self._shape, self._any_array = arrays.shape, self._vertices[0].x

    @on_callers_card
    def contains(self, directions: Any) -> Array:
        """Whether directions in the body's axes are in the field. The Earth plays no part."""
        arrays = self._arrays(directions)
        return arrays.result(self._contains(arrays, arrays.vector("directions", directions).unit()))

    @on_callers_card
    def sees_point(
        self,
        orbit: OrbitSource,
        times: Any,
        latitude: Any,
        longitude: Any,
        height: Any = 0.0,
        attitude: AttitudeSource | None = None,
        *,
        vector: bool = False,
        **options: Unpack[FlightOptions],
    ) -> Array:
        """Whether a place, in geodetic degrees and metres, is in the field and not hidden by the ellipsoid."""
        arrays = self._arrays(latitude, longitude, height, times)
        flight = Flight(orbit, Instants(times, arrays), attitude, options)
        latitude, longitude, height = arrays.place(latitude, longitude, height)
        point = flight.ellipsoid.to_cartesian(latitude, longitude, height)
        towards = point - flight.position
        # Light that leaves a point downwards gets out only if it passes the limb.
        rises = towards.dot(vertical_at(latitude, longitude)) < 0.0
        visible = rises | ((height > 0.0) & ~_hidden(flight, towards.unit(), towards.norm()))
        if flight.aberration:
            towards = at_emission(point, -towards.norm()) - flight.position
        seen = flight.axes("spacecraft").apply(flight.apparent(towards))
        return _answer(arrays, self._contains(arrays, seen) & visible, seen if vector else None)

    @on_callers_card
    def sees_star(
        self,
        orbit: OrbitSource,
        times: Any,
        right_ascension: Any,
        declination: Any,
        attitude: AttitudeSource | None = None,
        *,
        vector: bool = False,
        **options: Unpack[FlightOptions],
    ) -> Array:
        """Whether a star, given by its ICRS coordinates in degrees, is in the field and not behind the Earth."""
        arrays = self._arrays(right_ascension, declination, times)
        instants = Instants(times, arrays)
        flight = Flight(orbit, instants, attitude, options)
        star = apparent_star(right_ascension, declination, instants, "ITRF")
        seen = flight.axes("spacecraft").apply(flight.apparent(star))
        return _answer(
            arrays, self._contains(arrays, seen) & ~_hidden(flight, star, math.inf), seen if vector else None
        )

    @on_callers_card
    def sees_body(
        self,
        orbit: OrbitSource,
        times: Any,
        name: str,
        attitude: AttitudeSource | None = None,
        *,
        radius: Any = None,
        kernel: FilePath | None = None,
        vector: bool = False,
        **options: Unpack[FlightOptions],
    ) -> Array:
        """Whether any part of a body's disc, lit or not, is in the field and not behind the Earth.

        `name` and `kernel` are as in `body_position`. `radius` is in metres; the default is from Table E-1.
        """
        arrays = self._arrays(radius, times)
        instants = Instants(times, arrays)
        flight = Flight(orbit, instants, attitude, options)
        radius = arrays.numbers("radius", BODY_RADII[body_name(name)] if radius is None else radius, (0.0, math.inf))
        towards, body = apparent_body(name, instants, kernel, "ITRF") - flight.position, flight.axes("spacecraft")
        distance, centre = towards.norm(), body.apply(flight.apparent(towards))
        if bool(arrays.xp.any(radius >= distance)):
            raise InputError(f"the radius of {name} reaches the spacecraft")
        sine = radius / distance

        def clear(direction: Vector) -> Array:
            return ~_hidden(flight, flight.inertial(body.T.apply(direction)), distance)

        # The Earth's outline is convex. So if any of the disc shows in the field, then so does a corner of their
        # overlap, or the point of the rim that is farthest out from the limb.
        outward = flight.ellipsoid.limb_gradient(flight.position, towards)
        farthest = rim_towards(centre, sine, body.apply(outward))
        seen = self._contains(arrays, farthest) & clear(farthest)
        for corner, real in corners_in_disc(arrays.upload(tuple(self._vertices)), centre, sine):
            seen = seen | (real & clear(corner))
        return _answer(arrays, seen, centre if vector else None)

    def _arrays(self, *arguments: Any) -> Arrays:
        arrays = Arrays(self._any_array, *arguments)
        arrays.include("vertices", self._shape)
        return arrays

    def _contains(self, arrays: Arrays, direction: Vector) -> Array:
        share = far_share(arrays.upload(tuple(self._vertices)), direction)
        if self._inside_share is None:
            return arrays.xp.abs(share) > 0.5
        return arrays.xp.abs(share - arrays.upload(self._inside_share)) < 0.5


def _answer(arrays: Arrays, in_view: Array, direction: Vector | None) -> Any:
    return arrays.result(in_view) if direction is None else (arrays.result(in_view), arrays.stacked(direction.unit()))


def _hidden(flight: Flight, direction: Vector, distance: Array) -> Array:
    """Whether the ellipsoid cuts an inertial line of sight, a unit vector along the ITRF's axes, within a distance."""
    return flight.ellipsoid.intersect(flight.position, direction) < distance


def _check_outline(vertices: list[Vector], xp: Any) -> None:
    if len(vertices) < 3:
        raise InputError("a field of view needs at least three different vertices")
    starts, ends = (
        Vector(*map(xp.stack, zip(*corners, strict=True))) for corners in (vertices, [*vertices[1:], vertices[0]])
    )
    if bool(xp.any(starts.cross(ends).norm() < _SAME)):
        raise InputError("two vertices in a row are the same or opposite, so that no one arc joins them")
    for side in sides(vertices):
        if bool(xp.any(arcs_cross(side, (starts, ends)))):
            raise InputError("the outline of the field of view crosses itself: list the vertices in order around it")
