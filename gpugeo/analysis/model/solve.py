"""Robust least squares: the values of some parts that bring a plan's pixels nearest to their known positions.

The problem is nearly linear. So each round takes the derivatives once, through the pipeline, and leaves it to SciPy to
find the best step of the linear problem.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from gpugeo.analysis.model.known import Known
from gpugeo.analysis.model.parts import Parameter, Part
from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Floats
from gpugeo.swath.plan import Plan

#: A point is wild if it is this many times as far off as the median one, and also farther than this many metres.
_WILD_RATIO, _WILD_METRES = 10.0, 100.0
#: The step for derivatives as a part of each spread, which is also about how exact they are.
PROBE = 1e-4
#: Metres below which nothing is gained.
_EXACT = 1e-3
#: Metres beyond which a miss is not the noise of a position, but a poor first guess.
_NOISIEST = 5000.0
#: SciPy's losses in the order used, each with its scale as a part of the median distance. The first has one minimum.
#: The others then settle on the points that agree best, such as those at sea where the land's height is unknown.
_LOSSES = (("soft_l1", 1.0), ("soft_l1", 0.3), ("cauchy", 0.3), ("cauchy", 0.3), ("cauchy", 0.3))
_HALVINGS = 8


class Solution(NamedTuple):
    """The fitted plan, and what is needed to judge it.

    `changes` are from the first guesses, in spreads. `misses` has a row for each point of the samples, and `slopes`
    their derivatives by the changes on one more axis. `kept` marks the points that are not wild.
    """

    plan: Plan
    parts: Sequence[Part]
    changes: Floats
    misses: Floats
    slopes: Floats
    kept: NDArray[np.bool_]
    settled: bool

    @property
    def parameters(self) -> list[Parameter]:
        return [parameter for part in self.parts for parameter in part.parameters]

    @property
    def rms(self) -> float:
        return float(np.sqrt(2 * np.mean(self.misses[self.kept] ** 2)))


def tame(distances: Floats) -> NDArray[np.bool_]:
    """Which of one swath's points are located, and not wild."""
    located = distances[np.isfinite(distances)]
    return distances <= max(_WILD_RATIO * float(np.median(located)) if len(located) else 0.0, _WILD_METRES)


def solve(
    plan: Plan, parts: Sequence[Part], samples: Sequence[Known], changes: Floats | None = None, rounds: int = 25
) -> Solution:
    """Fit the parts, starting from their first guesses or from some `changes` to those."""
    firsts, spreads = np.transpose([(each.first, each.spread) for part in parts for each in part.parameters])
    ends = np.cumsum([len(part.parameters) for part in parts])
    swaths = np.repeat(np.arange(len(samples)), [np.count_nonzero(each.usable) for each in samples])

    def plan_at(changes: Floats) -> Plan:
        changed = plan
        for part, values in zip(parts, np.split(firsts + changes * spreads, ends), strict=False):
            changed = part.apply(changed, values)
        return changed

    def misses_at(changes: Floats) -> Floats:
        try:
            changed = plan_at(changes)
        except InputError:  # no model has these values
            return np.full((len(swaths), 2), np.nan)
        return np.concatenate([each.misses(changed) for each in samples])

    changes = np.zeros(len(firsts)) if changes is None else changes
    misses = misses_at(changes)
    for _ in range(rounds):
        probes = PROBE * np.eye(len(firsts))
        slopes = np.stack([misses_at(changes + probe) - misses for probe in probes], axis=-1) / PROBE
        seen: Any = np.isfinite(slopes).all(axis=(1, 2))
        if 2 * np.count_nonzero(seen) <= len(firsts):
            count = np.count_nonzero(seen)
            raise InputError(f"{count} known positions can be located, too few for {len(firsts)} parameters")
        step, kept, usual = _linear_step(misses[seen], slopes[seen], swaths[seen], changes)
        moved = np.sqrt(2 * np.mean((slopes[seen][kept] @ step) ** 2))
        scale = max(float(np.nanmedian(np.hypot(*misses.T))), _EXACT)
        for _ in range(_HALVINGS):
            trial = misses_at(changes + step)
            if _cost(trial[seen], scale) <= 1.05 * _cost(misses[seen], scale):
                changes, misses = changes + step, trial
                break
            step = step / 2
        else:
            break
        if moved < 0.01 * usual + _EXACT:
            break
    settled = moved < max(0.1 * usual, _WILD_METRES)
    chosen = np.zeros(len(seen), bool)
    chosen[seen] = kept
    return Solution(plan_at(changes), parts, changes, misses, slopes, chosen & np.isfinite(misses[:, 0]), bool(settled))


def _cost(misses: Floats, scale: float) -> float:
    """A sum to which a wild point, or one that is no longer located, adds only so much."""
    return float(np.sum(np.fmin(np.hypot(*misses.T) / scale, _WILD_RATIO) ** 2))


def _linear_step(
    misses: Floats, slopes: Floats, swaths: NDArray[np.intp], changes: Floats
) -> tuple[Floats, NDArray[np.bool_], float]:
    """The best step, which points are not wild after it, and their median distance then.

    A robust fit finds the wild points, and a plain one of the others follows. Each parameter's first guess counts as
    one more observation, which decides only what the points leave open. The step is damped, so that it does not
    follow the error of the derivatives, or their change on the way from a poor first guess.
    """
    step, count = np.zeros(len(changes)), len(changes)

    def system(rows: NDArray[np.bool_]) -> tuple[Floats, Floats, float]:
        usual = max(float(np.median(np.hypot(*(misses + slopes @ step).T))), _EXACT)
        matrix = slopes[rows].reshape(-1, count)
        damping = np.diag(np.maximum(PROBE * np.linalg.norm(matrix, axis=0), usual - _NOISIEST))
        pull = min(usual, _NOISIEST)
        left = np.concatenate([misses[rows].ravel(), pull * changes, np.zeros(count)])
        return np.vstack([matrix, pull * np.eye(count), damping]), left, usual

    for loss, part in _LOSSES:
        matrix, left, usual = system(np.ones(len(misses), bool))
        step = least_squares(
            lambda x, matrix, left: matrix @ x + left,
            step,
            lambda x, matrix, left: matrix.copy(),  # SciPy scales it in place
            args=(matrix, left),
            loss=loss,
            f_scale=part * usual,
            x_scale="jac",
            ftol=1e-5,
            max_nfev=25,
        ).x
    distances = np.hypot(*(misses + slopes @ step).T)
    kept = np.concatenate([tame(distances[swaths == each]) for each in np.unique(swaths)])
    kept |= 2 * np.count_nonzero(kept) <= count
    matrix, left, usual = system(kept)
    return np.linalg.lstsq(matrix, -left)[0].astype(float), kept, usual
