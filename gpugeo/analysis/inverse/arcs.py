"""The curve that a swath's rays trace on the body's sky, as arcs about an axis.

An arc is a table of elevation against phase. On a cone the elevation is constant, and the table is exact between the
pixels too. Listed rays are joined by lines in these two angles.
"""

from typing import NamedTuple

import numpy as np

from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.vector import Matrix, Vector
from gpugeo.instruments.instrument import SwathModel
from gpugeo.instruments.scan import FixedBeams

#: Pixels by which an arc reaches past a pixel at which the scan turns back.
_OVERLAP = 0.01


class Arc(NamedTuple):
    """Ascending `phases` about the z axis of `frame`, and at each the elevation, the pixel and its time offset.

    Angles are in radians. The first and the last row lie beyond the outermost pixels, at the edges of the swath.
    """

    frame: Matrix
    phases: Floats
    elevations: Floats
    pixels: Floats
    offsets: Floats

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
    """The arcs of a swath: one, unless it turns back, or goes round more than once."""
    beams = swath.beams(np.zeros(2, np.int64))
    if not isinstance(beams, FixedBeams) or any(len(array) > 1 for array in (beams.offset, *beams.ray)):
        raise InputError(f"swath {name} cannot be searched: its rays differ from scan to scan")
    rays = beams.ray.stacked()[0]
    pixels = np.flatnonzero(np.isfinite(rays[:, 0]))
    rays, offsets = rays[pixels], beams.offset[0, pixels]
    if not len(rays) or np.ptp(rays, axis=0).max() < 1e-12:
        raise InputError(f"swath {name} cannot be searched: it does not scan, and so has no width")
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
    phases, *rest = np.ascontiguousarray(rows[:: 1 if rows[-1, 0] > rows[0, 0] else -1].T)
    middle = (phases[0] + phases[-1]) / 2
    x = frame.x * np.cos(middle) + frame.y * np.sin(middle)
    return Arc(Matrix(x, frame.z.cross(x), frame.z), phases - middle, *rest)
