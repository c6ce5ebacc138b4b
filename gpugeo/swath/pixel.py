"""One pixel, from its time and beam to its fields."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gpugeo.flags import GeoError
from gpugeo.geometry.arrays import Array, flag_where
from gpugeo.geometry.light import remove_aberration
from gpugeo.geometry.vector import Vector
from gpugeo.instruments.scan import Beams
from gpugeo.swath.fields import DEFAULT_FIELDS, FIELDS
from gpugeo.swath.fields.rounding import Resolution
from gpugeo.swath.per_scan import SCAN_GROUPS
from gpugeo.swath.ray import Ray, SurfaceKnots
from gpugeo.swath.scan_fit import ScanFit
from gpugeo.swath.state import Pose, State, Trajectory
from gpugeo.swath.view import RefractedView, View

#: For some fields, a hashable function with which the kernel turns their values into what it stores.
Forms = dict[str, Callable[[Array], Any]]


class PixelModel(NamedTuple):
    """The settings that are compiled into the kernels."""

    fields: tuple[str, ...] = DEFAULT_FIELDS
    dtype: str = "float32"
    aberration: bool = True
    resolution: Resolution | None = None
    refraction: bool = False
    scan_groups: tuple[str, ...] = SCAN_GROUPS

    @property
    def needs_moon(self) -> bool:
        return any(FIELDS[name].needs_moon for name in self.fields)

    def compute(self, view: View) -> dict[str, Array]:
        """The fields of a view."""
        fields = {name: FIELDS[name].compute(view) for name in self.fields}
        if self.resolution is None:
            return fields
        return {name: self.resolution.round(FIELDS[name], values) for name, values in fields.items()}

    def attributes(self, name: str) -> dict[str, Any]:
        """How files describe one of the fields."""
        field = FIELDS[name]
        attributes = field.attributes
        if step := self.resolution and self.resolution.step(field):
            attributes["resolution"] = step
        if field.classes:
            attributes["flag_values"] = np.arange(len(field.classes), dtype=self.dtype)
            attributes["flag_meanings"] = " ".join(field.classes)
        return attributes


class Sight(NamedTuple):
    """The spacecraft's pose when a pixel is seen, the pixel's ray, and the flags of both."""

    pose: Pose
    ray: Ray
    error: Array
    warning: Array


def sight_along(pose: Pose, beam: Vector, model: PixelModel, error: Array = 0, warning: Array = 0) -> Sight:
    """The sight along a unit vector in the body's axes."""
    look = pose.body.T.apply(beam)
    direction = remove_aberration(look, pose.beta) if model.aberration else look
    return Sight(pose, Ray(pose.position, direction, model.aberration), error, warning)


def smooth_pixels(then: Callable[..., Any], fit: ScanFit, beams: Beams, model: PixelModel, *arguments: Any) -> Any:
    """Kernel: `then(sight, *arguments)` with the pose from each scan's polynomials."""
    return then(sight_along(fit.pose(beams.offset), beams.direction(), model), *arguments)


def rough_pixels(
    then: Callable[..., Any], trajectory: Trajectory, time: Array, beams: Beams, model: PixelModel, *arguments: Any
) -> Any:
    """Kernel: `then(sight, *arguments)` with the pose from the tables at each pixel's own time."""
    state = State(trajectory, time, beams.offset)
    pose = state.pose(moon=model.needs_moon)
    return then(sight_along(pose, beams.direction(), model, state.error, state.warning), *arguments)


def locate(
    sight: Sight,
    surface: SurfaceKnots,
    model: PixelModel,
    beam_width: Array,
    sweep: Vector | None = None,
    forms: Forms | None = None,
) -> dict[str, Array]:
    """Follow a ray to the surface. Returns the model's fields in their forms, with `geo_error` and `geo_warning`."""
    hit = surface.intersect(sight.ray)
    seen = sight.pose, hit, model.dtype, beam_width, sweep
    view = RefractedView(*seen, surface.ellipsoid) if model.refraction else View(*seen)
    unexplained = view.xp.isnan(hit.distance) & (sight.error == 0)
    aimless = view.xp.isnan(sight.ray.direction.x)
    error = flag_where(unexplained & aimless, GeoError.BAD_RAY) | flag_where(
        unexplained & ~aimless, GeoError.RAY_MISSES_EARTH
    )
    fields = {
        name: forms[name](each) if forms and name in forms else each for name, each in model.compute(view).items()
    }
    return fields | {"geo_error": error | sight.error, "geo_warning": hit.warning | sight.warning}
