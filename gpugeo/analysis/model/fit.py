"""The steps of a fit: the first guess, the least squares on a sample, and the distances of all known positions."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpugeo.analysis.model.bends import with_bends
from gpugeo.analysis.model.first_guess import first_orbit
from gpugeo.analysis.model.known import Known
from gpugeo.analysis.model.parts import Part, attitude_part, clock_part, delayed, orbit_part
from gpugeo.analysis.model.scan_parts import scan_parts, with_mirror_sides
from gpugeo.analysis.model.solve import Solution, solve
from gpugeo.astro.frames import EarthRotation
from gpugeo.backends.eager import EagerBackend
from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Floats
from gpugeo.job.prepare import Job
from gpugeo.job.run.in_memory import run_in_memory
from gpugeo.swath.plan import Plan
from gpugeo.swath.surfaces.base import EllipsoidSurface

#: How many of a swath's points the parameters are fitted to, and of all swaths' together.
_SAMPLE, _ALL_SAMPLES = 3000, 6000
#: Fewer pixels than this are located sooner than a kernel is compiled.
_WORTH_COMPILING = 500_000


class Fitted(NamedTuple):
    """A solution, the samples that it was fitted to, and the metres by which it misses each swath's known positions.

    `final` is the solution with any bends of its orbit.
    `before` has the samples' distances at the first guess, if an orbit was given.
    """

    solution: Solution
    final: Solution
    samples: Sequence[Known]
    distances: Sequence[Floats]
    before: Floats | None


def fit(plan: Plan, known: Sequence[Known], wanted: Collection[str], clock: float, *, guess_orbit: bool) -> Fitted:
    """Fit the `wanted` parts of a plan. `clock` is the first guess of the seconds to add to its scan times."""
    backend = plan.backend
    model = plan.model._replace(fields=("latitude", "longitude", "height"), dtype="float64", scan_groups=())
    plan = replace(plan, model=model, backend=EagerBackend())
    samples = [each.sample(min(_SAMPLE, _ALL_SAMPLES // len(known))) for each in known]
    late = delayed(plan, clock)
    if guess_orbit:
        epoch, before = _middle(max(samples, key=lambda each: each.usable.sum()).start[:, 0]), None
        plan = replace(plan, orbit=first_orbit(late, known, epoch))
    else:
        run_in_memory(Job([samples[0].plan(late)], {}))  # which fails with the cause if no scan can be located
        epoch, before = _middle(_with_a_state(plan, samples, clock)), _distances(late, samples)
    parts = _parts(plan, wanted, [each.swath for each in known], epoch, clock)
    plan = plan if "clock" in wanted else delayed(plan, clock)

    # The pixels are held at fixed heights, for rough terrain has no derivatives. Each fit gives better heights.
    level = [each.level() for each in samples]
    solution = solve(plan, parts, level)
    if not isinstance(plan.surface, EllipsoidSurface) and any(each.height is None for each in samples):
        for _ in range(2):
            level = [replace(each, height=each.locate(solution.plan)[1]) for each in samples]
            solution = solve(plan, parts, level, solution.changes)
    if (sided := with_mirror_sides(plan, solution.plan, level)) is not plan:
        solution = solve(sided, parts, level, solution.changes)
    final = with_bends(solution, level) if "orbit" in wanted else solution

    many = sum(np.count_nonzero(each.usable) for each in known) > _WORTH_COMPILING
    plan = replace(final.plan, backend=backend) if many else final.plan
    return Fitted(solution, final, level, [_distances(plan, each.blocks()) for each in known], before)


def _parts(plan: Plan, wanted: Collection[str], swaths: Sequence[str], epoch: float, clock: float) -> list[Part]:
    parts = [orbit_part(plan, epoch)] if "orbit" in wanted else []
    parts += [clock_part(clock)] if "clock" in wanted else []
    parts += [attitude_part(plan)] if "attitude" in wanted else []
    return parts + [part for name in swaths if "scan" in wanted for part in scan_parts(plan, name)]


def _middle(times: Floats) -> float:
    return float(np.sort(times)[len(times) // 2])


def _with_a_state(plan: Plan, samples: Sequence[Known], clock: float) -> Floats:
    """The times of the samples' scans at which the orbit has a state."""
    times = np.concatenate([each.start[:, 0] for each in samples]) + clock
    times = times[plan.orbit.states(EarthRotation(times, plan.earth)).error == 0]
    if not len(times):
        raise InputError("the orbit has no state at the start of any scan with known positions")
    return times


def _distances(plan: Plan, known: Iterable[Known]) -> Floats:
    return np.concatenate([np.hypot(*each.misses(plan).T).astype(np.float32) for each in known])
