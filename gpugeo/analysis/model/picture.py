"""The picture of a fit: what it leaves along and across the track, by pixel and by time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpugeo.analysis.maps import new_figure, plain
from gpugeo.analysis.model.known import Known
from gpugeo.analysis.model.solve import Solution
from gpugeo.astro.frames import EarthRotation
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.vector import Vector
from gpugeo.swath.plan import Plan


def draw_misses(solution: Solution, samples: Sequence[Known], title: str) -> Any:
    """The points of the samples that are not wild, with a colour for each swath."""
    figure, plan = new_figure(9.5, 6.0), solution.plan
    panels = figure.subplots(2, 2, sharex="col", sharey=True)
    first = min(each.start.min() for each in samples)
    cuts = np.cumsum([np.count_nonzero(each.usable) for each in samples])
    for known, misses, kept in zip(
        samples, np.split(solution.misses, cuts), np.split(solution.kept, cuts), strict=False
    ):
        pixels = (known.ray % plan.instrument.swaths[known.swath].shape(1)[1])[known.usable]
        seconds = np.broadcast_to(known.start - first, known.ray.shape)[known.usable]
        for row, metres in zip(panels, _along_and_across(plan, known, misses), strict=True):
            for panel, place in zip(row, (pixels, seconds), strict=True):
                panel.scatter(place[kept], metres[kept], s=6 if len(kept) > 200 else 20, alpha=0.6, linewidths=0)
                panel.grid(alpha=0.3)
    panels[0, 0].set_ylabel("metres ahead of the known position")
    panels[1, 0].set(xlabel="pixel", ylabel="metres to its right")
    panels[1, 1].set_xlabel("seconds from the first scan")
    if len(samples) > 1:
        for text, known in zip(panels[0, 1].legend(["-"] * len(samples), markerscale=2).texts, samples, strict=True):
            text.set(**plain(known.swath))
    figure.suptitle("").set(**plain(title), fontsize=11)
    return figure


def _along_and_across(plan: Plan, known: Known, misses: Floats) -> tuple[Floats, Floats]:
    velocity = plan.orbit.states(EarthRotation(known.start[:, 0], plan.earth)).velocity
    east, north, _ = (part[known.usable] for part in known.horizon.local(Vector(*(each[:, None] for each in velocity))))
    turned = (misses[:, 1] + 1j * misses[:, 0]) * np.exp(-1j * np.arctan2(east, north))
    return turned.real, turned.imag
