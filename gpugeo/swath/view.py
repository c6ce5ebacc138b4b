"""A ground point, and the sky as seen from it."""

from functools import cached_property
from typing import Any

from gpugeo.geometry.arrays import Array, namespace
from gpugeo.geometry.ellipsoid import Ellipsoid
from gpugeo.geometry.horizon import Horizon
from gpugeo.geometry.light import ASTRONOMICAL_UNIT, SPEED_OF_LIGHT
from gpugeo.geometry.nadir import corotation
from gpugeo.geometry.refraction import Air, at_zenith, land
from gpugeo.geometry.vector import Vector
from gpugeo.swath.ray import Hit
from gpugeo.swath.state import Pose


class View:
    """What the fields are computed from. Directions are east-north-up, of type `dtype`, and not of unit length.

    `beam_width` is in degrees, or NaN if the instrument does not give it. `sweep` is the ray's move from one
    pixel to the next, along the body's axes, if a field needs it.
    """

    def __init__(self, pose: Pose, hit: Hit, dtype: str, beam_width: Array = None, sweep: Vector | None = None) -> None:
        self.pose, self.hit, self.beam_width, self.sweep = pose, hit, beam_width, sweep
        self.xp: Any = namespace(hit.distance)
        self.horizon = Horizon(hit.normal, getattr(self.xp, dtype))

    @cached_property
    def _to_sensor(self) -> Vector:
        return self.pose.position - self.hit.point

    @cached_property
    def sensor(self) -> Vector:
        """Towards the sensor, in metres."""
        return self.horizon.local(self._to_sensor)

    @cached_property
    def slant_range(self) -> Array:
        """Metres between the Earth-fixed positions of the ground point and the sensor."""
        return self.xp.sqrt(self.horizon.narrow(self._to_sensor.dot(self._to_sensor)))

    @cached_property
    def range_rate(self) -> Array:
        """How fast the slant range to this point of the Earth grows, in metres a second."""
        velocity = self.pose.beta * SPEED_OF_LIGHT - corotation(self.pose.position)
        return self.horizon.narrow(velocity.dot(self._to_sensor)) / self.slant_range

    @cached_property
    def unrefracted_sun(self) -> Vector:
        return self._towards(self.pose.sun)

    @cached_property
    def sun(self) -> Vector:
        """Towards the apparent Sun, in astronomical units."""
        return self._as_seen(self.unrefracted_sun)

    @cached_property
    def moon(self) -> Vector:
        """Towards the apparent Moon, in astronomical units. The field must declare `needs_moon`."""
        assert self.pose.moon is not None
        return self._as_seen(self._towards(self.pose.moon))

    def _towards(self, body: Vector) -> Vector:
        return self.horizon.local(body - self.hit.point) * (1 / ASTRONOMICAL_UNIT)

    def _as_seen(self, local: Vector) -> Vector:
        return local


class RefractedView(View):
    """The view through the atmosphere, from where the ray lands that would otherwise have reached `hit`."""

    def __init__(
        self, pose: Pose, hit: Hit, dtype: str, beam_width: Array, sweep: Vector | None, ellipsoid: Ellipsoid
    ) -> None:
        back = (pose.position - hit.point).unit()
        point, up, self._sensor_zenith = land(ellipsoid, hit.point, hit.normal.unit(), hit.height, back)
        super().__init__(pose, hit._replace(point=point, normal=up), dtype, beam_width, sweep)

    @cached_property
    def sensor(self) -> Vector:
        return at_zenith(self.horizon.local(self._to_sensor), self.horizon.narrow(self._sensor_zenith))

    def _as_seen(self, local: Vector) -> Vector:
        return Air(self.horizon.narrow(self.hit.height)).lift(local)
