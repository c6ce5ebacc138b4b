"""Finding out whether all rays of a run miss the Earth, and why."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpugeo.backends.eager import EagerBackend
from gpugeo.spacecraft.attitude.base import ConstantAttitude
from gpugeo.swath.pipeline import locate_block
from gpugeo.swath.plan import Plan
from gpugeo.swath.scans import Scans
from gpugeo.swath.surfaces.base import EllipsoidSurface

_RAYS_AT_ONCE = 1 << 20


def why_all_miss(plans: Sequence[Plan], sample: Scans) -> str | None:
    """The likely cause if no ray of these plans meets its surface. `sample` is a scan of the first that has a state.

    Flags only say that some ray of a scan misses, so this locates scans again, until one ray hits.
    """
    first = replace(plans[0], backend=EagerBackend())
    if _any_hit(first, sample) or _any_hit(first, first.scans[len(first.scans) // 2 :][:1]):
        return None
    for plan in plans:
        step = max(_RAYS_AT_ONCE // plan.pixels_per_scan, 1)
        if any(_any_hit(plan, plan.scans[start : start + step]) for start in range(0, len(plan.scans), step)):
            return None
    return _cause(first, sample)


def _any_hit(plan: Plan, scans: Scans) -> bool:
    swaths = locate_block(replace(plan, model=plan.model._replace(fields=("latitude",))), scans)
    return any(np.isfinite(plan.backend.to_host(arrays["latitude"])).any() for arrays in swaths.values())


def _cause(plan: Plan, sample: Scans) -> str:
    """Take away one suspect after another."""
    ellipsoid = plan.surface.ellipsoid
    bare = replace(plan, surface=EllipsoidSurface(ellipsoid))
    if _any_hit(bare, sample):
        return "they do meet the ellipsoid, so the heights are missing, or above the satellite; are they in metres?"
    if _any_hit(replace(bare, attitude=ConstantAttitude()), sample):
        return "they would with zero roll, pitch and yaw, so check the attitude: its frame, its direction and its units"
    downward = max(np.max(each.beams(sample.indices()).direction().z) for each in plan.instrument.swaths.values())
    if downward < 0:
        return "the instrument looks up. Its z axis points to the Earth, so check the sign of z in its axis or its rays"
    altitude = float(next(iter(locate_block(bare, sample).values()))["navigation/altitude"][0])
    limb = np.degrees(np.arcsin(min(ellipsoid.semimajor_axis / (ellipsoid.semimajor_axis + altitude), 1.0)))
    return (
        f"the instrument looks at least {np.degrees(np.arccos(min(downward, 1.0))):.1f} degrees away from its z axis,"
        f" and from {altitude / 1000:,.0f} km up the Earth ends {limb:.1f} degrees from nadir."
        " Check the instrument's angles, and that the orbit is that of its satellite"
    )
