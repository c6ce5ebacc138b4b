"""The ellipse in which a beam's half-power cone meets the ground, at an instant or over one sample."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Array, only_where
from gpugeo.geometry.horizon import azimuth
from gpugeo.geometry.trig import sin_cos_degrees
from gpugeo.geometry.vector import Vector
from gpugeo.instruments.instrument import SwathModel
from gpugeo.swath.view import View

_EFFECTIVE = {"footprint_along_effective", "footprint_across_effective"}
#: The fields that need a beam width.
SIZES = {"footprint_along", "footprint_across"} | _EFFECTIVE


def require_beam_width(fields: Iterable[str], swath: str, beam_width: float | None) -> None:
    """Refuse the sizes of footprints for a swath whose beam is unknown."""
    for name in fields:
        if beam_width is None and name in SIZES:
            raise InputError(f"{name} needs a beam width: give swath {swath} a beam_width in the instrument file")


def sweep_for(fields: Iterable[str], swath: SwathModel, scans: NDArray[np.int64]) -> Vector | None:
    """How far each unit ray moves from one pixel to the next in its row, along the body's axes, if that is needed."""
    if _EFFECTIVE.isdisjoint(fields) or (width := swath.shape(1)[1]) == 1:
        return None
    parts = np.broadcast_arrays(*swath.beams(scans).direction())
    return Vector(*(np.reshape(np.gradient(part.reshape(-1, width), axis=1), part.shape) for part in parts))


def footprint_axes(view: View) -> tuple[Array, Array]:
    """Metres along and across the look direction; NaN where the far edge of the beam misses the Earth.

    The ground is the sphere of the point's geocentric radius that touches its horizontal plane. The cone's near and
    far edges meet it at the ranges `near` and `far`. The major axis is the chord between those two points, and a
    cone's section through them has the minor axis 2 sin(half angle) sqrt(near far).
    """
    xp, to_sensor = view.xp, view.pose.position - view.hit.point
    sine, cosine = sin_cos_degrees(view.beam_width * 0.5)
    radius, slant, up = view.hit.point.norm(), to_sensor.norm(), view.hit.normal.unit()
    # The sphere's centre is `depth` along the beam's axis from the sensor, and `offset` to the side of it.
    depth, offset = slant + to_sensor.dot(up) * (radius / slant), to_sensor.cross(up).norm() * (radius / slant)

    def edge_range(side: float) -> Array:
        aside = offset * cosine + depth * (sine * side)
        half_chord_squared = radius * radius - aside * aside
        half_chord = xp.sqrt(only_where(half_chord_squared >= 0.0, half_chord_squared))
        return depth * cosine - offset * (sine * side) - half_chord

    near, far = edge_range(-1.0), edge_range(1.0)
    minor_squared = (4.0 * sine * sine) * near * far
    major_squared = minor_squared + (far - near) * (far - near)
    return xp.sqrt(view.horizon.narrow(major_squared)), xp.sqrt(view.horizon.narrow(minor_squared))


def effective_axes(view: View) -> tuple[Array, Array]:
    """`footprint_axes` of a Gaussian beam that is averaged while it sweeps from one pixel to the next."""
    along, across = footprint_axes(view)
    if view.sweep is None:
        return along, across
    xp, narrow = view.xp, view.horizon.narrow
    sweep = view.pose.body.T.apply(view.sweep) * (180 / math.pi / view.beam_width)
    sideways = (view.pose.position - view.hit.point).cross(view.hit.normal)
    across_squared = sweep.dot(sideways) * sweep.dot(sideways) / (sideways.dot(sideways) + 1e-30)

    def widening(squared: Array) -> Array:
        """For a sweep whose square is this many beam widths: a fit to the half-power width, good to 0.6%."""
        return xp.sqrt(xp.sqrt(xp.sqrt(1.0 + squared * (2.24 + squared * (1.49 + squared * squared)))))

    along_squared = xp.abs(sweep.dot(sweep) - across_squared)
    return along * narrow(widening(along_squared)), across * narrow(widening(across_squared))


def footprint_orientation(view: View) -> Array:
    """Degrees clockwise from north of the major axis, in [0, 180)."""
    towards_sensor = azimuth(view.sensor)
    return view.xp.where(towards_sensor >= 180.0, towards_sensor - 180.0, towards_sensor)
