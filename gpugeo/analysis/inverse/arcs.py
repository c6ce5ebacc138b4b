"""The curve that a swath's rays trace on the body's sky, as arcs about an axis.

An arc is a table of elevation against phase. On a cone the elevation is constant, and the table is exact between the
pixels too. Listed rays are joined by lines in these two angles, but only to their neighbours.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.vector import Matrix, Vector
from gpugeo.instruments.imager_scan import ImagerScan
from gpugeo.instruments.instrument import SwathModel
from gpugeo.instruments.reversal import ReversingScan
from gpugeo.instruments.scan import FixedBeams

#: Pixels by which an arc reaches past a pixel at which the scan turns back.
_OVERLAP = 0.01
#: Two rays are no neighbours if the step between them is this many times those around it, or this many and backwards.
_JUMP, _FLYBACK = 3.0, 1.5
#: How many of a scan's detectors are followed. The others lie between them.
_DETECTORS = 5


class Arc(NamedTuple):
    """Ascending `phases` about the z axis of `frame`, and at each the elevation, the pixel and its time offset.

    Angles are in radians. The first and the last row lie beyond the outermost pixels, at the edges of the swath.
    An arc with a `sense` holds only for the scans with that `sense_of_flight`.
    """

    frame: Matrix
    phases: Floats
    elevations: Floats
    pixels: Floats
    offsets: Floats
    sense: float | None = None

    @property
    def step(self) -> float:
        """The largest angle between two rays."""
        return float(np.max(np.diff(self.phases) * np.cos(self.elevations[1:])))

    def miss(self, look: Vector) -> Floats:
        """The signed angle from the arc, or from its continuation, to unit vectors along the body's axes."""
        phase, elevation = _angles(self.frame, look)
        return elevation - np.interp(phase, self.phases, self.elevations)

    def pixel(self, look: Vector) -> tuple[Floats, Floats]:
        """The fractional pixel that is nearest each unit vector, and its time offset; NaN beyond the ends."""
        phase, _ = _angles(self.frame, look)
        pixel, offset = (np.interp(phase, self.phases, each, np.nan, np.nan) for each in (self.pixels, self.offsets))
        return pixel, offset


def _angles(frame: Matrix, look: Vector) -> tuple[Floats, Floats]:
    x, y, z = frame.apply(look)
    return np.arctan2(y, x), np.arctan2(z, np.sqrt(x * x + y * y))


def arcs_of(name: str, swath: SwathModel) -> list[Arc]:
    """The arcs of a swath: one for each row of neighbouring rays, unless it turns back or goes round more than once."""
    if isinstance(scan := swath.scan, ReversingScan) and not isinstance(scan.yaw, float):
        ways = {1.0: replace(swath, scan=replace(scan, yaw=0.0)), -1.0: replace(swath, scan=replace(scan, yaw=180.0))}
        return [arc._replace(sense=sense) for sense, way in ways.items() for arc in arcs_of(name, way)]
    (detectors, width), arcs = swath.shape(1), []
    if detectors > 1 and isinstance(swath.scan, ImagerScan):  # the usual scan will do, for each real one is tried after
        swath = replace(swath, scan=replace(swath.scan, first_side=None, starts=None, steps=None))
    beams = swath.beams(np.zeros(2, np.int64))
    if not isinstance(beams, FixedBeams) or any(len(array) > 1 for array in (beams.offset, *beams.ray)):
        raise InputError(f"swath {name} cannot be searched: its rays differ from scan to scan")
    rays, offsets = beams.ray.stacked().reshape(detectors, width, 3), beams.offset.reshape(detectors, width)
    for row in np.linspace(0, detectors - 1, min(detectors, _DETECTORS)).round().astype(int):
        for pixels in np.split(np.arange(width), np.flatnonzero(~_neighbours(rays[row])) + 1):
            if np.ptp(rays[row, pixels], axis=0).max() > 1e-12:
                arcs += _arcs(rays[row, pixels], pixels, offsets[row, pixels])
    if not arcs:
        raise InputError(f"swath {name} cannot be searched: it does not scan, and so has no width")
    return arcs


def _neighbours(rays: Floats) -> NDArray[np.bool_]:
    """Whether each ray lies next to the following one: both are known, and the scan does not leap between them."""
    steps = np.diff(rays, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    if len(steps) < 2:
        return np.isfinite(lengths)
    around = sliding_window_view(np.pad(np.where(lengths > 0, lengths, np.nan), 3, constant_values=np.nan), 7)
    around = np.sort(np.delete(around, 3, axis=1), axis=1)
    usual = around[np.arange(len(steps)), np.isfinite(around).sum(axis=1) // 2]  # their median; NaN if there are none
    turns = np.pad(np.sum(steps[1:] * steps[:-1], axis=1) < 0, 1)
    return np.isfinite(lengths) & ~(lengths > usual * np.where(turns[1:] & turns[:-1], _FLYBACK, _JUMP))


def _arcs(rays: Floats, pixels: NDArray[np.intp], offsets: Floats) -> list[Arc]:
    # The rays lie near a cone, or, where they are too few or too nearly in line to define one, near a great circle.
    planes = [rays - rays.mean(axis=0), rays] if len(rays) > 2 else [rays]
    frames = [_frame(np.linalg.eigh(plane.T @ plane)[1][:, 0], rays) for plane in planes]
    frame = min(frames, key=lambda each: float(np.ptp(_angles(each, Vector.unstacked(rays))[1])))
    phases, elevations = _angles(frame, Vector.unstacked(rays))
    table = np.array([np.unwrap(phases), elevations, pixels, offsets])
    return [_arc(frame, table, first, last) for first, last in _runs(table[0])]


def _frame(axis: Floats, rays: Floats) -> Matrix:
    z = Vector(*axis)
    y = z.cross(Vector(*rays[np.abs(rays @ axis).argmin()])).unit()
    return Matrix(y.cross(z), y, z)


def _runs(phases: Floats) -> list[tuple[int, int]]:
    """The first and last index of each stretch that moves one way, and less than once round."""
    runs, first, senses = [], 0, np.sign(np.diff(phases).round(13))
    for last in range(1, len(phases)):
        goes_on = last < len(senses) and senses[last] == senses[first]
        if goes_on and abs(phases[last + 1] - phases[first]) + abs(phases[last + 1] - phases[last]) < 2 * np.pi + 1e-9:
            continue
        runs += [(first, last)] if senses[first] else []
        first = last
    return runs


def _arc(frame: Matrix, table: Floats, first: int, last: int) -> Arc:
    before, after = (0.5 if end in (0, table.shape[1] - 1) else _OVERLAP for end in (first, last))
    rows = table[:, first : last + 1].T
    rows = np.vstack([rows[0] + (rows[0] - rows[1]) * before, rows, rows[-1] + (rows[-1] - rows[-2]) * after])
    phases, elevations, pixels, offsets = np.ascontiguousarray(rows[:: 1 if rows[-1, 0] > rows[0, 0] else -1].T)
    middle = (phases[0] + phases[-1]) / 2
    x = frame.x * np.cos(middle) + frame.y * np.sin(middle)
    return Arc(Matrix(x, frame.z.cross(x), frame.z), phases - middle, elevations, pixels, offsets)
