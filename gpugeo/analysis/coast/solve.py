"""The turn of the body that best explains the shifts of many landmarks, and how well it is known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.analysis.coast.landmarks import HIGHEST_LATITUDE, Landmark, landmarks
from gpugeo.analysis.coast.scene import Scene
from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Floats

#: Km by which a whole landmark may be off, however clear it is: errors of the mask, tides, marshes and shore ice.
_LANDMARK_ERROR = 1.0
#: Km by which all landmarks may be off together, and the seconds over which that fades: errors of the orbit, and of
#: the mask's datum. Nothing within one pass can tell these from attitude.
_SHARED_ERROR, _SHARED_SECONDS = 1.0, 600.0
#: A tile's pixels are worth one independent pixel in this many.
_PIXELS_ALIKE = 3.0
#: Landmarks that are this many times the usual distance from the fit have no weight (Tukey's biweight).
_OUTLIER = 4.0
#: Seconds of scans, about 300 km, whose landmarks are left out together to gauge the uncertainty.
_BLOCK = 45.0
_FEWEST_LANDMARKS, _FEWEST_BLOCKS = 10, 3
#: Of the tiles that hold coast, weather alone lets a few match. At least this part must match and agree.
_LEAST_PART = 0.15
#: Degrees of beam width below which no narrower one is tried at first.
_NARROW = 0.35
#: Degrees: how far the first guess may be off, the step at which the fit ends, and the worst uncertainty it reports.
_REACH, _SETTLED, _MOST_UNCERTAIN = 2.0, 0.002, 0.25
_ROUNDS, _LATER_REACH = 8, 0.6


class Solution(NamedTuple):
    """The turn and its standard errors in degrees, the beam's width, and the landmarks that agree with it.

    `before` and `after` are their shifts in km north and east, at the first guess and at the fit, as far as each
    landmark can tell them.
    """

    turn: Floats
    errors: Floats
    beam_width: float
    used: list[Landmark]
    rejected: int
    before: Floats
    after: Floats


def solve(scenes: Sequence[Scene]) -> Solution:
    """Measure the landmarks and fit a turn to them, again and again until it settles."""
    # A swath's stated beam is that of its lowest frequency, and other channels have narrower ones.
    stated, turn, reach = scenes[0].swath.beam_width or 2.0, np.zeros(3), _REACH
    widths = [stated, *(narrower for narrower in (stated / 2, stated / 4) if narrower > _NARROW)]
    for _ in range(_ROUNDS):
        tiles = _measure(scenes, turn, widths, reach)
        width = max(widths, key=lambda each: sum(tile.share**4 for tile in tiles[each] if tile))
        found = [tile for tile in tiles[width] if tile]
        _require_coast(found, len(tiles[width]))
        fit = _Fit(found)
        _require_coast(used := [each for each, kept in zip(found, fit.kept, strict=True) if kept], len(tiles[width]))
        widening = float(np.sqrt(np.clip(np.median([each.widening for each in used]), 0.25, 4.0)))
        wider = float(np.clip(width * widening, 0.1, 6.0))
        settled = reach < _REACH and np.all(np.abs(fit.step) < np.maximum(_SETTLED, 0.05 * fit.errors))
        turn, widths, reach, steady = turn + fit.step, [wider], _LATER_REACH, abs(wider / width - 1) < 0.1
        if settled and steady:
            break
    else:
        if np.any(np.abs(fit.step) > fit.errors):
            raise InputError("too little coast: the fit does not settle; add granules, or try another channel")
    if not fit.errors.max() <= _MOST_UNCERTAIN:
        angle = ("roll", "pitch", "yaw")[fit.errors.argmax()]
        raise InputError(
            f"too little coast: its {len(used)} landmarks leave {angle} uncertain by more than {_MOST_UNCERTAIN} "
            "degrees; add granules"
        )
    before, after = (fit.seen(step)[fit.kept] for step in (fit.step - turn, fit.step))
    return Solution(turn, fit.errors, wider, used, len(found) - len(used), before, after)


def _blocks(found: Sequence[Landmark]) -> NDArray[np.intp]:
    return np.unique([each.time // _BLOCK for each in found], return_inverse=True)[1]


def _measure(
    scenes: Sequence[Scene], turn: Floats, widths: Sequence[float], reach: float
) -> dict[float, list[Landmark | None]]:
    """For each width of the beam, the coastal tiles of all scenes."""
    tiles: dict[float, list[Landmark | None]] = {width: [] for width in widths}
    for scene in scenes:
        geometry = scene.geometry(turn)
        for width in widths:
            tiles[width] += landmarks(geometry, scene.kelvin, scene.plan.scans.times(), width, reach)
    return tiles


def _require_coast(found: Sequence[Landmark], tiles: int) -> None:
    if tiles < _FEWEST_LANDMARKS:
        cause = f"{tiles} tiles of the swath hold coast within {HIGHEST_LATITUDE:g} degrees of the equator"
        raise InputError(f"too little coast: {cause}, and a fit takes {_FEWEST_LANDMARKS}")
    if len(found) < (needed := max(_FEWEST_LANDMARKS, round(_LEAST_PART * tiles))):
        raise InputError(
            f"too little coast: {len(found)} of {tiles} coastal tiles match the land mask, and a fit takes {needed}. "
            f"The rest may be iced over or hidden from this channel, or the first guess over {_REACH:g} degrees off"
        )
    if len(set(_blocks(found))) < _FEWEST_BLOCKS:
        raise InputError("too little coast: all of it is seen within 90 seconds, which leaves the uncertainty unknown")


class _Fit:
    """Robust least squares. `step` is the turn, `errors` its standard errors, and `kept` marks who has a say."""

    def __init__(self, found: Sequence[Landmark]) -> None:
        self._shift, self._motion = np.array([each.shift for each in found]), np.array([each.motion for each in found])
        information = np.array([each.information for each in found]) / _PIXELS_ALIKE
        self._weight = np.linalg.solve(np.eye(2) + _LANDMARK_ERROR**2 * information, information)
        self._normal = self._motion.swapaxes(1, 2) @ self._weight @ self._motion
        self._projected = np.einsum("nia,nij,nj->na", self._motion, self._weight, self._shift)
        self._trust, blocks = np.array([each.trust for each in found]), _blocks(found)
        self.step = self._solved(self._trust)
        for _ in range(30):  # least absolute deviations, which outliers cannot lead far astray
            self.step = self._solved(self._trust / np.maximum(self._distances(self.step), 0.1))
        self._scale = float(np.clip(np.median(self._distances(self.step)), 0.5, 2.5))
        self.step, weights = self._reweighted(self._trust, 30)
        self.kept = weights > 0
        self.errors = np.full(3, np.inf)
        if np.count_nonzero(self.kept) >= _FEWEST_LANDMARKS:
            times = np.array([each.time for each in found])
            self.errors = np.sqrt(self._scatter(weights, blocks) + self._shared(weights, times))

    def _scatter(self, weights: Floats, blocks: NDArray[np.intp]) -> Floats:
        """The angles' variances by a jackknife over blocks. With few blocks it can be lucky, hence the formal floor."""
        without = np.array([self._reweighted(self._trust * (blocks != k), 4)[0] for k in set(blocks[self.kept])])
        misfit = np.average(self._distances(self.step) ** 2, weights=weights) / 2
        formal = np.diag(np.linalg.inv(self._summed(weights))) * misfit
        return np.maximum((len(without) - 1) * without.var(axis=0), formal)

    def _shared(self, weights: Floats, times: Floats) -> Floats:
        """The angles' variances from an error whose correlation between two landmarks decays exponentially in time."""
        gains = np.linalg.solve(
            self._summed(weights), weights[:, None, None] * self._motion.swapaxes(1, 2) @ self._weight
        )
        order, variances, earlier = times.argsort(), np.zeros(3), np.zeros((3, 2))
        for gain, wait in zip(gains[order], np.diff(times[order], prepend=times.min()), strict=True):
            earlier *= np.exp(-wait / _SHARED_SECONDS)
            variances += np.sum(gain * (gain + 2 * earlier), axis=1)
            earlier += gain
        return variances * _SHARED_ERROR**2

    def seen(self, step: Floats) -> Floats:
        """The shifts that are left after a turn, without their parts along straight coasts."""
        strengths, axes = np.linalg.eigh(self._weight)
        parts = np.einsum("nij,ni->nj", axes, self._shift - self._motion @ step)
        return np.einsum("nij,nj->ni", axes, parts * (strengths > 0.1 * strengths[:, 1:]))

    def _distances(self, step: Floats) -> Floats:
        left = self._shift - self._motion @ step
        return np.sqrt(np.abs(np.einsum("ni,nij,nj->n", left, self._weight, left)))

    def _summed(self, weights: Floats) -> Floats:
        return np.tensordot(weights, self._normal, 1) + 1e-6 * np.eye(3)

    def _solved(self, weights: Floats) -> Floats:
        return np.linalg.solve(self._summed(weights), weights @ self._projected)

    def _reweighted(self, trust: Floats, rounds: int) -> tuple[Floats, Floats]:
        step = self.step
        for _ in range(rounds):
            weights = trust * np.maximum(1 - (self._distances(step) / (_OUTLIER * self._scale)) ** 2, 0.0) ** 2
            step = self._solved(weights)
        return step, weights


def root_mean_square(shifts: Floats) -> float:
    """Of the lengths of rows of two components."""
    return float(np.sqrt(2 * np.mean(shifts**2)))
