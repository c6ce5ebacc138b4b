"""Landmarks: tiles of a swath that hold coast, each with the shift that best lays its temperatures on the mask.

In a tile the temperature is taken to be a plane, plus a contrast times the land's share of the beam. Both are the
tile's own, so that neither climate nor calibration matters.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from gpugeo.analysis.coast.land import CELLS_PER_DEGREE, is_land, land_cells
from gpugeo.analysis.coast.scene import KM_PER_DEGREE, Geometry
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.trig import wrapped

#: Degrees of latitude beyond which coasts are left out: most of them are ice-bound for most of the year.
HIGHEST_LATITUDE = 62.0
_TILE_KM, _TILE_PIXELS = 160.0, (8, 40)
#: Land must be warmer than the sea by this many kelvin, and must explain this share of what the plane leaves.
_LEAST_CONTRAST, _LEAST_SHARE = 8.0, 0.6
#: The least standard deviation of the land's share over a tile.
_LEAST_COAST = 0.04
_SIGMAS_PER_WIDTH = 1 / np.sqrt(8 * np.log(2))
_KM_PER_CELL = KM_PER_DEGREE / CELLS_PER_DEGREE


class Landmark(NamedTuple):
    """What a tile measures. Vectors are in km north and east.

    `shift` is how far its pixels should move, and `information` the inverse covariance of that if their errors were
    independent; along a straight coast it is zero. `motion` is the shift for a degree of roll, pitch and yaw.
    `share` is the part of the variance that the land explains, and `widening` the beam's square over the assumed one.
    """

    time: float
    latitude: float
    longitude: float
    shift: Floats
    information: Floats
    motion: Floats
    share: float
    widening: float

    @property
    def trust(self) -> float:
        """From 0 at the least share that is accepted to 1, so that no landmark enters or leaves a fit abruptly."""
        return min((self.share - _LEAST_SHARE) / 0.2, 1.0)


class BlurredMask:
    """The land's share of a Gaussian beam of this covariance, for places in km north and east of an origin."""

    def __init__(self, latitude: float, longitude: float, extent: Floats, beam: Floats, spread: Floats) -> None:
        cell = _KM_PER_CELL * np.array([1.0, np.cos(np.radians(latitude))])
        sigma = np.sqrt(np.linalg.eigvalsh(beam + spread))
        merged = np.maximum(sigma[0] / 1.6 // cell, 1).astype(int)
        shape = [fft.next_fast_len(int(n), real=True) for n in 2 * (extent + 3.5 * sigma[1]) / (cell * merged) + 2]
        origin = np.array([90.0 - latitude, longitude + 180.0]) * CELLS_PER_DEGREE
        corner = (origin // merged - np.array(shape) // 2).astype(int) * merged
        cells = land_cells(*corner, *(shape * merged))
        rows = cells.reshape(shape[0], merged[0], -1).sum(axis=1, dtype=np.uint16)
        land = rows.reshape(*shape, merged[1]).sum(axis=2, dtype=np.float32) / merged.prod()
        self._step = (cell * merged * [-1, 1])[:, None]
        self._origin = ((origin - corner) / merged - 0.5)[:, None]
        north, east = (
            2 * np.pi * fft.fftfreq(shape[0], self._step[0])[:, None],
            2 * np.pi * fft.rfftfreq(shape[1], self._step[1]),
        )

        def exponent(covariance: Floats) -> Floats:
            (nn, ne), (_, ee) = covariance
            return (-0.5 * (nn * north * north + ee * east * east) - ne * north * east).astype(np.float32)

        # Merging cells and interpolating between them blur a little already.
        spectrum = fft.rfft2(land.astype(np.float32)) * np.exp(
            exponent(beam + spread - np.diag(self._step[:, 0] ** 2 / 4)).clip(max=0)
        )
        self._share, self._widened = (fft.irfft2(each, shape) for each in (spectrum, spectrum * exponent(beam)))
        self.sigma = float(np.sqrt(sigma.prod()))

    def share(self, places: Floats, order: int = 1) -> Floats:
        """The share at places over (north and east, ...)."""
        return self._sample(self._share, places, order)

    def slopes(self, places: Floats) -> Floats:
        """The derivatives of the share by north, by east, and by the square of the beam's relative width."""
        steps = np.abs(self._step) / 2
        around = self.share(places[:, None] + (steps * [[1, -1, 0, 0], [0, 0, 1, -1]])[..., None])
        return np.vstack([(around[::2] - around[1::2]) / (2 * steps), self._sample(self._widened, places, 1)])

    def _sample(self, grid: Floats, places: Floats, order: int) -> Floats:
        indices = places.reshape(2, -1) / self._step + self._origin
        return ndimage.map_coordinates(grid, indices, float, order, "nearest").reshape(places.shape[1:])


def landmarks(
    geometry: Geometry, kelvin: Floats, times: Floats, width: float, reach: float
) -> Iterator[Landmark | None]:
    """The landmark of each coastal tile, or None if it does not match.

    The beam is `width` degrees wide, and its pointing at most `reach` degrees off.
    """
    latitude, longitude, motion, curvature = geometry
    usable = np.isfinite(kelvin + motion.sum(axis=(2, 3))) & (np.abs(latitude) < HIGHEST_LATITUDE)
    if not usable.any() or min(usable.shape) < 4:
        return
    land = is_land(np.where(usable, latitude, 0.0), np.where(usable, longitude, 0.0))
    steps = [_steps(latitude, longitude, axis) for axis in (0, 1)]
    for tile in _tiles(usable.shape, [float(np.nanmedian(np.hypot(*each))) for each in steps]):
        chosen = usable[tile]
        if chosen.mean() < 0.6 or not 0.02 < land[tile][chosen].mean() < 0.98:
            continue
        north, east = latitude[tile][chosen], longitude[tile][chosen]
        centre = float(north.mean()), float(east[0] + wrapped(east - east[0]).mean())
        places = KM_PER_DEGREE * np.array(
            [north - centre[0], wrapped(east - centre[1]) * np.cos(np.radians(centre[0]))]
        )
        sweep, moves = np.nan_to_num(steps[1][:, *tile][:, chosen]).mean(axis=1), motion[tile][chosen]
        # Turns about the three axes move the ray evenly across itself, just as the beam spreads.
        unit_beam = moves.mean(axis=0) @ moves.mean(axis=0).T
        farthest = np.sqrt(np.diag(unit_beam))
        if np.abs(places).max() > 1000.0 or farthest.max() > 200.0:  # a gap in the scans, or the limb
            continue
        variance = (width * _SIGMAS_PER_WIDTH) ** 2
        # The far side of a beam reaches farther than the near side, so its centroid lies beyond its axis.
        beam, places = unit_beam * variance, places + curvature[tile][chosen].T * (variance / 2)
        mask = BlurredMask(*centre, np.abs(places).max(axis=1) + reach * farthest, beam, np.outer(sweep, sweep) / 12)
        if match := _match(mask, places, kelvin[tile][chosen], reach * farthest):
            shift, information, weights, share, widening = match
            time = float(np.nanmean(times[tile[0]]))
            yield Landmark(time, *centre, shift, information, np.average(moves, 0, weights), share, widening)
        else:
            yield None


def _steps(latitude: Floats, longitude: Floats, axis: int) -> Floats:
    """Km north and east from one pixel to the next along an axis. The last repeats the one before."""
    north, east = np.diff(latitude, axis=axis), wrapped(np.diff(longitude, axis=axis))
    north, east = (np.concatenate([each, each.take([-1], axis)], axis) for each in (north, east))
    return KM_PER_DEGREE * np.array([north, east * np.cos(np.radians(latitude))])


def _tiles(shape: tuple[int, ...], spacings: list[float]) -> Iterator[tuple[slice, slice]]:
    cuts = []
    for count, spacing in zip(shape, spacings, strict=True):
        size = np.clip(_TILE_KM / np.fmax(spacing, 1e-3), *_TILE_PIXELS)
        # Rounding to a multiple of four keeps the tiles the same whatever the first guess.
        edges = np.linspace(0, count, max(round(count / (4 * round(size / 4))), 1) + 1).astype(int)
        cuts.append(list(map(slice, edges[:-1], edges[1:])))
    return ((scans, pixels) for scans in cuts[0] for pixels in cuts[1])


def _match(
    mask: BlurredMask, places: Floats, kelvin: Floats, reach: Floats
) -> tuple[Floats, Floats, Floats, float, float] | None:
    """The shift, its information, each pixel's weight in it, the share and the widening; None if nothing matches."""
    plane = np.linalg.qr(np.vstack([np.ones(len(kelvin)), places]).T)[0]

    def unplaned(values: Floats) -> Floats:
        return values - values @ plane @ plane.T

    signal = unplaned(kelvin)
    counts = np.minimum(reach // (1.5 * mask.sigma), 12)
    trials = np.reshape(
        np.meshgrid(*(np.linspace(-1, 1, 2 * int(n) + 3)[1:-1] * r for n, r in zip(counts, reach, strict=True))),
        (2, -1),
    )
    shares = unplaned(mask.share(places[:, None] + trials[..., None], order=0))
    scores = shares @ signal / np.sqrt(np.einsum("ij,ij->i", shares, shares) + len(kelvin) * _LEAST_COAST**2)
    shift = trials[:, scores.argmax()]
    for _ in range(10):
        moved = places + shift[:, None]
        share, slopes = mask.share(moved), mask.slopes(moved)
        columns = unplaned(np.vstack([share, slopes]))
        if columns[0].std() < _LEAST_COAST:
            return None
        normal, projected = columns @ columns.T, columns @ signal
        # A little damping holds the shift still along a straight coast.
        solution = np.linalg.solve(normal + np.diag([0, 1, 1, 0]) * 1e-3 * np.trace(normal[1:3, 1:3]), projected)
        if (contrast := solution[0]) < _LEAST_CONTRAST:
            return None
        step = solution[1:3] / contrast
        shift = shift + step / max(np.hypot(*step) / mask.sigma, 1.0)
        if np.hypot(*step) < 0.01:
            break
    left = signal - solution @ columns
    explained = 1 - (left @ left) / (signal @ signal)
    if explained <= _LEAST_SHARE or np.any(np.abs(shift) > reach) or np.hypot(*step) > 0.3 * mask.sigma:
        return None
    others = np.ix_([0, 3], [0, 3])
    alone = normal[1:3, 1:3] - normal[1:3, [0, 3]] @ np.linalg.solve(normal[others], normal[[0, 3], 1:3])
    information = alone * contrast**2 / max(left @ left / (len(kelvin) - 7), 1e-4)
    return shift, information, slopes[0] ** 2 + slopes[1] ** 2, float(explained), float(1 + solution[3] / contrast)
