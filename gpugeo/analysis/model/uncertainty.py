"""How well a fit's parameters are known, and which of them the data cannot tell apart."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from gpugeo.analysis.model.known import Known
from gpugeo.analysis.model.solve import PROBE, Solution
from gpugeo.geometry.arrays import Floats

#: The points are cut into this many stretches of time, and as many strips of the scan, whose misses may be alike.
_GROUPS = 10
#: Others can stand in for a parameter if they leave less than this part of the way that it moves the pixels.
_DISTINCT = 0.1
#: A parameter whose error is over this part of its spread owes more to its first guess than to the data.
_OPEN = 0.5


def standard_errors(solution: Solution, samples: Sequence[Known]) -> Floats:
    """In spreads. Each is the largest of three: for independent points, for stretches of time, and for strips."""
    slopes, misses = solution.slopes[solution.kept], solution.misses[solution.kept]
    count = slopes.shape[-1]
    variance = max(np.sum(misses**2) / max(misses.size - count, 1), 1e-6)
    matrix = slopes.reshape(-1, count)
    sizes = np.maximum(np.linalg.norm(matrix, axis=0), 1e-9)
    _, strengths, axes = np.linalg.svd(matrix / sizes, full_matrices=False)
    real = strengths > 3 * PROBE  # what is weaker is the error of the derivatives
    weighed = strengths[real, None] * axes[real] * sizes
    covariance = np.linalg.inv(weighed.T @ weighed / variance + np.eye(count))
    scores = (np.einsum("nip,ni->np", slopes, misses) / sizes) @ axes[real].T @ axes[real] * sizes / variance
    variances = [np.diag(covariance)]
    for labels in _groupings(solution, samples):
        if (groups := len(np.unique(labels))) > 2:
            sums = np.array([scores[labels == label].sum(axis=0) for label in np.unique(labels)]) @ covariance
            variances.append(sums.var(axis=0) * groups**2 / (groups - 1))
    return np.sqrt(np.max(variances, axis=0))


def _groupings(solution: Solution, samples: Sequence[Known]) -> Iterator[NDArray[np.intp]]:
    times, places = [], []
    for each in samples:
        width = solution.plan.instrument.swaths[each.swath].shape(1)[1]
        times.append(np.broadcast_to(each.start, each.ray.shape)[each.usable])
        places.append((each.ray % width / width)[each.usable])
    for values in (np.concatenate(each)[solution.kept] for each in (times, places)):
        yield np.searchsorted(np.quantile(values, np.arange(1, _GROUPS) / _GROUPS), values)


def doubts(solution: Solution, errors: Floats) -> list[str]:
    """A sentence for each set of parameters that move the pixels alike, and one for those that are left open."""
    names = np.array([each.name for each in solution.parameters])
    # The parameters of a whole part share one label, and are not held against each other.
    labels = np.array(
        [p.name.split(".")[0] if part.whole else p.name for part in solution.parts for p in part.parameters]
    )
    matrix = solution.slopes[solution.kept].reshape(-1, len(names))
    matrix = np.linalg.qr(matrix / np.maximum(np.linalg.norm(matrix, axis=0), 1e-9)).R  # as good, and small
    alike: list[list[str]] = []
    for index in np.flatnonzero(labels == names):
        if others := _stand_ins(matrix, int(index), labels):
            group = [label for label in dict.fromkeys(labels.tolist()) if label in (names[index], *others)]
            alike += [group] * (group not in alike)
    named = np.isin(labels, [label for group in alike for label in group])
    alike = [group for group in alike if not any(set(other) < set(group) for other in alike)]
    sentences = [
        f"the data cannot tell {_listed(group)} apart: trust only their joint effect, or solve for fewer"
        for group in alike
    ]
    if len(left_open := names[(errors > _OPEN) & ~named].tolist()):
        sentences.append(f"the data say too little about {_listed(left_open)}, so the first guess mostly holds")
    return sentences


def _stand_ins(matrix: Floats, index: int, labels: NDArray[np.str_]) -> list[str]:
    """The labels of few others that together do what one parameter does; none if it has an effect of its own."""

    def left_by(others: Sequence[str]) -> float:
        columns = matrix[:, np.isin(labels, others)]
        weights = np.linalg.lstsq(columns, matrix[:, index], rcond=_DISTINCT**3)[0]
        return float(np.linalg.norm(columns @ weights - matrix[:, index]))

    needed = [label for label in dict.fromkeys(labels.tolist()) if label != labels[index]]
    if not needed or not matrix[:, index].any() or left_by(needed) > _DISTINCT:
        return []
    while len(needed) > 1:
        left, spare = min((left_by([other for other in needed if other != label]), label) for label in needed)
        if left > _DISTINCT:
            break
        needed.remove(spare)
    return needed


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
