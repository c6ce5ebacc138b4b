"""Positions, velocities and directions from one frame to another.

Noerdlinger, Theoretical Basis of the SDP Toolkit Geolocation Package, sections 6.4.1 to 6.4.3 and 6.4.6.
"""

from typing import Any, Unpack

from gpugeo.astro.frames import FRAMES
from gpugeo.errors import InputError, check_choice
from gpugeo.geometry.arrays import Array
from gpugeo.geometry.vector import IDENTITY, Matrix, Vector
from gpugeo.job.options.sources import AttitudeSource
from gpugeo.toolkit.arrays import Arrays, on_callers_card
from gpugeo.toolkit.flight import MOVING_FRAMES, Flight, FlightOptions, OrbitSource
from gpugeo.toolkit.instants import Instants

#: Points within this many metres of the spacecraft's centre are parts of it, and are not aberrated (6.4.2.4).
_ON_BOARD = 120.0
_ZERO = Vector(0.0, 0.0, 0.0)


class _Change:
    """A change of frame. Each end is described by how it lies and moves in the ITRF."""

    def __init__(
        self,
        source: str,
        target: str,
        instants: Instants,
        orbit: OrbitSource | None,
        attitude: AttitudeSource | None,
        options: FlightOptions,
    ) -> None:
        self.source, self.target, self.instants = source, target, instants
        for frame in (source, target):
            check_choice("frame", frame, (*FRAMES, *MOVING_FRAMES))
            if frame in MOVING_FRAMES and orbit is None:
                raise InputError(f"the {frame} frame needs an orbit")
        if orbit is not None:
            self.flight = Flight(orbit, instants, attitude, options)
        elif options or attitude is not None:
            raise InputError(f"{next(iter(options), 'attitude')} has no meaning without an orbit")

    def axes(self, frame: str) -> Matrix:
        """The rotation from the ITRF to a frame."""
        if frame in MOVING_FRAMES:
            return self.flight.axes(frame)
        return IDENTITY if frame == "ITRF" else self.instants.to_earth_fixed(frame).T

    def origin(self, frame: str) -> Vector:
        return self.flight.position if frame in MOVING_FRAMES else _ZERO

    def drift(self, frame: str, point: Vector) -> Vector:
        """The Earth-fixed velocity of a point that rests in a frame. It is given from that frame's origin."""
        if frame == "ITRF":
            return _ZERO
        if frame not in MOVING_FRAMES:
            return point.cross(self.instants.spin())
        flight = self.flight
        return flight.velocity + flight.position.cross(self.instants.spin()) + flight.spin(frame).cross(point)

    def point(self, position: Vector) -> tuple[Vector, Vector, Vector]:
        """A position in the target frame; and its true place from each frame's origin, along the ITRF's axes."""
        start = self._through_light(self.axes(self.source).T.apply(position), self.source, _ON_BOARD)
        end = start + (self.origin(self.source) - self.origin(self.target))
        return self.axes(self.target).apply(self._through_light(end, self.target, _ON_BOARD)), start, end

    def direction(self, direction: Vector) -> Vector:
        turned = self._through_light(self.axes(self.source).T.apply(direction), self.source, 0.0)
        return self.axes(self.target).apply(self._through_light(turned, self.target, 0.0))

    def _through_light(self, vector: Vector, frame: str, beyond: float) -> Vector:
        """Aberrate a vector that enters the spacecraft's frame from an Earth-centred one, or undo that as it leaves."""
        if frame != "spacecraft" or {self.source, self.target} <= set(MOVING_FRAMES):
            return vector
        xp, length = self.instants.arrays.xp, vector.norm()
        bent = (self.flight.apparent if frame == self.target else self.flight.inertial)(vector) * length
        return Vector(*(xp.where(length > beyond, new, old) for new, old in zip(bent, vector, strict=True)))


@on_callers_card
def transform_position(
    source: str,
    target: str,
    times: Any,
    position: Any,
    orbit: OrbitSource | None = None,
    attitude: AttitudeSource | None = None,
    **options: Unpack[FlightOptions],
) -> Array:
    """A position in metres, from the frame `source` to the frame `target`.

    The frames `GCRF`, `EME2000`, `TOD`, `TEME` and `ITRF` have their origin at the Earth's centre. `orbital`, `nadir`
    and `spacecraft` have theirs at the spacecraft's, and need `orbit`. Between `spacecraft` and an Earth-centred frame
    a point more than 120 m from the spacecraft is aberrated, so that it stands where an instrument sees it.
    """
    arrays = Arrays(position, times)
    change = _Change(source, target, Instants(times, arrays), orbit, attitude, options)
    return arrays.stacked(change.point(arrays.vector("position", position))[0])


@on_callers_card
def transform_state(
    source: str,
    target: str,
    times: Any,
    position: Any,
    velocity: Any,
    orbit: OrbitSource | None = None,
    attitude: AttitudeSource | None = None,
    **options: Unpack[FlightOptions],
) -> tuple[Array, Array]:
    """A position as in `transform_position`, and its velocity in m/s.

    Each velocity is the rate at which the coordinates change in their own frame, without aberration.
    """
    arrays = Arrays(position, velocity, times)
    change = _Change(source, target, Instants(times, arrays), orbit, attitude, options)
    position, velocity = arrays.vector("position", position), arrays.vector("velocity", velocity)
    moved, start, end = change.point(position)
    earth_fixed = change.axes(source).T.apply(velocity) + change.drift(source, start)
    return arrays.stacked(moved), arrays.stacked(change.axes(target).apply(earth_fixed - change.drift(target, end)))


@on_callers_card
def transform_direction(
    source: str,
    target: str,
    times: Any,
    direction: Any,
    orbit: OrbitSource | None = None,
    attitude: AttitudeSource | None = None,
    **options: Unpack[FlightOptions],
) -> Array:
    """A line of sight to something far away: turned and aberrated as in `transform_position`, but not translated.

    It keeps its length. For a vector that is not light, such as a magnetic field, give `aberration=False`.
    """
    arrays = Arrays(direction, times)
    change = _Change(source, target, Instants(times, arrays), orbit, attitude, options)
    return arrays.stacked(change.direction(arrays.vector("direction", direction)))


def spacecraft_state(orbit: OrbitSource, times: Any, frame: str = "GCRF") -> tuple[Array, Array]:
    """The spacecraft's position in metres and velocity in m/s, in an Earth-centred frame.

    `ephemeris_attitude` gives the attitude as well.
    """
    check_choice("frame", frame, FRAMES)
    return transform_state("orbital", frame, times, _ZERO, _ZERO, orbit)
