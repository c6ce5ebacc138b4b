"""The rays and times of single pixels, and of the places between pixels."""

import numpy as np
from numpy.typing import NDArray

from gpugeo.backends.tree import map_arrays
from gpugeo.geometry.arrays import Floats
from gpugeo.instruments.instrument import SwathModel

Indices = NDArray[np.int64]


def beams_at(swath: SwathModel, scan: Indices, ray: Indices) -> Floats:
    """For a column of scan numbers and rows of rays: directions along the body's axes and seconds, on a last axis."""

    def chosen(array: Floats) -> Floats:
        if array.ndim < 2 or array.shape[1] == 1:
            return array
        return array[0][ray] if len(array) == 1 else np.take_along_axis(array, ray, 1)

    beams = map_arrays(chosen, swath.beams(scan[:, 0]))
    return np.stack(np.broadcast_arrays(*beams.direction(), beams.offset, ray)[:4], axis=-1)


def beams_between(swath: SwathModel, period: float, scan: Indices, row: Floats, pixel: Floats) -> Floats:
    """`beams_at` for fractional pixels and rows, which count from each scan's first row.

    With one detector, the next row is that of the swath's next scan. `period` is the instrument's.
    """
    detectors, width = swath.shape(1)
    detector, column = (each.round().clip(0, size - 1).astype(int) for each, size in ((row, detectors), (pixel, width)))
    ray = detector * width + column
    beams = here = beams_at(swath, scan, ray)
    if width > 2:  # a parabola through three pixels, which follows a cone
        shift = column.clip(1, width - 2) - column
        left, middle, right = (beams_at(swath, scan, ray + shift + side) for side in (-1, 0, 1))
        part = (pixel - column - shift)[..., None]
        curved = middle + part * (right - left) / 2 + part**2 * (right - 2 * middle + left) / 2
        beams = np.where((pixel == column)[..., None], here, curved)
    elif width == 2:
        beams = here + (beams_at(swath, scan, ray ^ 1) - here) * ((pixel - column) * (1 - 2 * column))[..., None]
    if detectors > 1:
        side = np.where(detector > 0, -1, 1)
        step = beams_at(swath, scan, ray + side * width) - here
    else:
        side = np.where(scan > 0, -1, 1)
        step = np.nan_to_num(beams_at(swath, scan + side * swath.every, ray) - here)
        step[..., 3] += side * swath.every * period
    return beams + step * (side * (row - detector))[..., None]
