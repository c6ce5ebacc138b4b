"""Any rays to the ground (Noerdlinger, SDP Toolkit Geolocation Package, section 7.3)."""

import math
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import DTypeLike

from gpugeo.backends.tree import map_arrays
from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Array, namespace
from gpugeo.geometry.vector import Vector
from gpugeo.job.options.compute import ComputeOptions
from gpugeo.job.options.model import ModelOptions
from gpugeo.job.options.sources import AttitudeSource
from gpugeo.job.self_check import checked_backend
from gpugeo.swath.fields import DEFAULT_FIELDS, choose_fields
from gpugeo.swath.fields.footprint import SIZES
from gpugeo.swath.pixel import PixelModel, locate, sight_along
from gpugeo.swath.state import State, Trajectory
from gpugeo.swath.surfaces.base import BareEllipsoid
from gpugeo.swath.surfaces.fixed_height import Level
from gpugeo.toolkit.arrays import Arrays, on_callers_card
from gpugeo.toolkit.flight import Flight, FlightOptions, OrbitSource
from gpugeo.toolkit.instants import Instants

#: Back ends work on grids, so the rays are laid out in rows of at most this many.
_ROW = 1024


@on_callers_card
def look_point(
    orbit: OrbitSource,
    times: Any,
    directions: Any,
    attitude: AttitudeSource | None = None,
    *,
    offset: Any = (0.0, 0.0, 0.0),
    height: Any = None,
    refraction: bool = False,
    fields: str | Sequence[str] | None = None,
    beam_width: Any = None,
    look_vector: bool = False,
    dtype: DTypeLike = "float64",
    backend: str = "auto",
    **options: Unpack[FlightOptions],
) -> dict[str, Array]:
    """Follow rays to the ground, each from where the spacecraft is at its own time.

    Parameters
    ----------
    orbit
        An `Orbit`, or the path of an orbit file.
    times, directions
        When each ray is seen, and its direction of any length in the body's axes, along a last axis of 3.
        They broadcast with each other, and with `offset`, `height` and `beam_width`.
    attitude
        The path of an attitude file, constant (roll, pitch, yaw) in degrees, or an `Attitude`.
    offset
        Where the instrument is, in metres from the spacecraft's centre along the body's axes.
    height
        Metres above the ellipsoid at which the rays end.
    refraction, fields, dtype, backend
        As in `gpugeo.geolocate`, but the default fields include `range_rate`.
    beam_width
        Degrees, for the footprint fields.
    look_vector
        Whether to add `look_vector`: the unit vector along the ITRF's axes from the instrument to where its ray lands.
    options
        `nadir`, `ellipsoid` and `aberration`.

    Returns
    -------
    An array for each field, and each ray's `geo_error` and `geo_warning`. A ray that cannot be followed is NaN.
    """
    arrays = Arrays(directions, offset, height, beam_width, times)
    instants = Instants(times, arrays)
    directions, offset = arrays.vector("directions", directions), arrays.vector("offset", offset)
    heights = None if height is None else arrays.place(0.0, 0.0, height)[2]
    widths = arrays.numbers("beam_width", math.nan if beam_width is None else beam_width, (0.0, 180.0))
    flight = Flight(orbit, instants, attitude, options)
    names = choose_fields(fields, (*DEFAULT_FIELDS, "range_rate"))
    if beam_width is None and SIZES & set(names):
        raise InputError("the size of a footprint needs beam_width")
    model = ModelOptions(fields=names, dtype=dtype, aberration=flight.aberration, refraction=refraction).pixel_model()
    compute = checked_backend(ComputeOptions(backend=backend))

    shape, count = arrays.shape, math.prod(arrays.shape)
    width = min(max(count, 2), _ROW)

    def on_grid(array: Array) -> Array:
        xp = namespace(array)
        flat = xp.reshape(xp.broadcast_to(array, shape), (-1,))
        padding = xp.broadcast_to(flat[:1], (-count % width,))
        return compute.asarray(xp.reshape(xp.concat([flat, padding]), (-1, width)))

    def as_argument(array: Array) -> Array:
        return on_grid(array) if array.ndim else compute.asarray(array)

    surface = BareEllipsoid(flight.ellipsoid) if heights is None else Level(flight.ellipsoid, heights)
    rest = map_arrays(as_argument, (directions, offset, surface, widths))
    grids = compute.evaluate(
        _follow, compute.upload(flight.trajectory), on_grid(instants.times.tai), model, bool(look_vector), *rest
    )
    with compute.active():
        found = map_arrays(lambda grid: grid.reshape(-1)[:count].reshape(shape), grids)
    flight.require_some(np.broadcast_to(instants.times.tai, shape), compute.to_host(found["geo_error"]))
    return {name: (arrays.stacked if name == "look_vector" else arrays.result)(each) for name, each in found.items()}


def _follow(
    trajectory: Trajectory,
    time: Array,
    model: PixelModel,
    look_vector: bool,
    direction: Vector,
    offset: Vector,
    surface: BareEllipsoid | Level,
    beam_width: Array,
) -> dict[str, Array]:
    """Kernel: the fields and flags of each ray."""
    state = State(trajectory, time, 0.0)
    pose = state.pose(moon=model.needs_moon)
    pose = pose._replace(position=pose.position + pose.body.T.apply(offset))
    sight = sight_along(pose, direction.unit(), model, state.error, state.warning)
    found: dict[str, Any] = locate(sight, surface, model, beam_width)
    return found | ({"look_vector": (surface.intersect(sight.ray).point - pose.position).unit()} if look_vector else {})
