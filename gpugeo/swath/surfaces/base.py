"""What every surface offers, and the bare ellipsoid."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from gpugeo.geometry.ellipsoid import Ellipsoid
from gpugeo.swath.ray import Hit, Ray, SurfaceKnots


class BareEllipsoid(NamedTuple):
    """The ellipsoid itself."""

    ellipsoid: Ellipsoid

    def intersect(self, ray: Ray) -> Hit:
        distance = self.ellipsoid.intersect(ray.origin, ray.direction)
        point = ray.point(distance)
        return Hit(point, distance, self.ellipsoid.normal(point), distance * 0.0)


class Surface(ABC):
    """A surface that pixels are located on."""

    ellipsoid: Ellipsoid

    @abstractmethod
    def knots(self, block: Any) -> SurfaceKnots:
        """What the pixel kernel needs for a `pipeline.SwathBlock`, as arrays of its back end."""

    def knots_of_all(self, blocks: Sequence[Any]) -> Iterable[SurfaceKnots]:
        """The `knots` of swaths that have the same scans, for a surface that saves work by taking them together."""
        return map(self.knots, blocks)

    def notes(self, plans: Sequence[Any]) -> tuple[str, ...]:
        """Sentences for the summary, once these plans have run."""
        return ()

    def describe(self) -> dict[str, Any]:
        """What is needed to repeat a run, as JSON values."""
        return dict(vars(self.ellipsoid))


@dataclass(frozen=True)
class EllipsoidSurface(Surface):
    """Height zero everywhere."""

    ellipsoid: Ellipsoid

    def knots(self, block: Any) -> BareEllipsoid:
        return BareEllipsoid(self.ellipsoid)
