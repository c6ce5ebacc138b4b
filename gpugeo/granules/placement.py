"""Where the rows and pixels of a file lie in an instrument's whole scans."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from gpugeo.backends.tree import map_arrays
from gpugeo.geometry.arrays import Array, Floats
from gpugeo.geometry.vector import Matrix
from gpugeo.granules.products.base import Sampling
from gpugeo.instruments.instrument import SwathModel
from gpugeo.instruments.scan import Beams, CutScan, ScanModel

Indices = NDArray[np.intp]


@dataclass(frozen=True, kw_only=True, eq=False)
class PickedScan(ScanModel):
    """Some `columns` of some rows of a whole scan.

    `rows` is over (scan, row), and counts the rows of whole scans from the start of the first. A scan here may be a
    part of a whole one.
    """

    whole: ScanModel
    rows: Indices = field(repr=False)
    columns: Indices = field(repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "pixels", self.detectors * len(self.columns))

    @property
    def detectors(self) -> int:
        return self.rows.shape[1]

    @property
    def window(self) -> tuple[float, float]:
        return self.whole.window

    def beams(self, scans: NDArray[np.int64], to_body: Matrix) -> Beams:
        numbers, detectors = np.divmod(self.rows[scans], self.whole.detectors)
        distinct, which = np.unique(numbers[:, 0], return_inverse=True)
        if len(scans) and (detectors == detectors[0]).all():
            detectors = detectors[:1]
        picks = detectors[..., None] * (self.whole.pixels // self.whole.detectors) + self.columns

        def pick(array: Array) -> Array:
            if array.ndim != 2:
                return array
            rows = which[:, None] if len(array) != 1 else np.zeros((1, 1), int)
            return array[rows, picks.reshape(len(picks), self.pixels) if array.shape[1] > 1 else 0]

        return map_arrays(pick, self.whole.beams(distinct, to_body))


class Placement:
    """The cells of a file with this `shape` in the whole scans of a `model`.

    The file's rows are located in groups, each of which is a scan of the plan. A group is all rows of a real scan. Only
    if the scans do not have the same rows, because the file starts or ends within one, is each row a group.
    """

    def __init__(self, model: SwathModel, shape: tuple[int, int], sampling: Sampling, first_pixel: int) -> None:
        self._whole, (rows, pixels), detectors = model, shape, model.scan.detectors
        if model.shape(1)[1] == pixels:  # also a model that lists just the file's rays
            first_pixel = 0
        self._columns = first_pixel + sampling.pixel_step * np.arange(pixels)
        self._rows = np.arange(rows) if detectors == 1 else sampling.first_row + sampling.row_step * np.arange(rows)
        sizes = np.bincount(self._rows // detectors)
        self._groups = self._rows.reshape(-1, sizes[0] if (sizes == sizes[0]).all() else 1)

    @property
    def scans(self) -> Indices:
        """The real scan of each group, counted from the file's first."""
        return self._groups[:, 0] // self._whole.scan.detectors

    @property
    def model(self) -> SwathModel:
        """The model of the groups."""
        whole, columns = self._whole.scan, self._columns
        if self._groups.shape[1] * len(columns) == whole.pixels:
            scan = whole
        elif whole.detectors == 1 and columns[-1] - columns[0] < len(columns):
            scan = CutScan(whole=whole, first=int(columns[0]), pixels=len(columns))
        else:
            scan = PickedScan(whole=whole, rows=self._groups, columns=columns)
        return replace(self._whole, scan=scan, every=1)

    def spread(self, values: Floats) -> Floats:
        """The file's values over the rows and pixels of whole scans, with NaN where it has none."""
        whole = np.full(self._whole.shape(self.scans[-1] + 1), np.nan)
        whole[self._rows[:, None], self._columns] = values
        return whole
