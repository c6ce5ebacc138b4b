"""The part of the Earth that a map shows, as a grid of picture cells."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.errors import InputError, check_choice
from gpugeo.geometry.trig import wrapped

Degrees = NDArray[np.floating[Any]]
VIEWS = ("auto", "global", "north", "south")
_WIDTH, _HEIGHT = 1440, 900
_BINS_PER_DEGREE = 100


class Canvas(ABC):
    """Cells in `shape` rows and columns, from the lower left, that span `extent`: left, right, bottom and top."""

    shape: tuple[int, int]
    extent: tuple[float, float, float, float]

    @abstractmethod
    def project(self, latitude: Degrees, longitude: Degrees) -> tuple[Degrees, Degrees]:
        """The map's x and y."""

    @abstractmethod
    def unproject(self, x: Degrees, y: Degrees) -> tuple[Degrees, Degrees]:
        """Latitude and longitude; the latitude is NaN off the map."""

    @property
    def cell(self) -> float:
        """The height of a cell in degrees of arc."""
        return (self.extent[3] - self.extent[2]) / self.shape[0]

    def place(self, latitude: Degrees, longitude: Degrees) -> tuple[Degrees, Degrees]:
        """Fractional rows and columns, which are whole at the centres of cells."""
        (x, y), (left, right, bottom, _) = self.project(latitude, longitude), self.extent
        return (y - bottom) / self.cell - 0.5, (x - left) * (self.shape[1] / (right - left)) - 0.5

    def centres(self) -> tuple[Degrees, Degrees]:
        """The latitude and longitude of each cell, as arrays that broadcast to `shape`."""
        (rows, columns), (left, right, bottom, _) = self.shape, self.extent
        x, y = (
            left + (np.arange(columns) + 0.5) * (right - left) / columns,
            bottom + (np.arange(rows) + 0.5) * self.cell,
        )
        return self.unproject(*np.meshgrid(x, y, sparse=True))

    def boxes(self, latitude: Degrees, longitude: Degrees) -> tuple[Degrees, Degrees, Degrees, Degrees]:
        """The lowest and highest row, then column, of quadrilaterals whose corners lie along the first axis."""
        rows, columns = self.place(latitude, longitude)
        return rows.min(axis=0), rows.max(axis=0), columns.min(axis=0), columns.max(axis=0)


class Rectangle(Canvas):
    """Longitude against latitude in up to `height` rows, true to shape at the middle. `east` may pass 180."""

    def __init__(
        self,
        west: float = -180.0,
        east: float = 180.0,
        south: float = -90.0,
        north: float = 90.0,
        *,
        height: int = _HEIGHT,
    ) -> None:
        self.extent = west, east, south, north
        wide, high = (east - west) * math.cos(math.radians((south + north) / 2)), north - south
        scale = min(_WIDTH / wide, height / high)
        self.shape = max(round(high * scale), 2), max(round(wide * scale), 2)

    def project(self, latitude: Degrees, longitude: Degrees) -> tuple[Degrees, Degrees]:
        return wrapped(longitude, sum(self.extent[:2]) / 2), latitude

    def unproject(self, x: Degrees, y: Degrees) -> tuple[Degrees, Degrees]:
        return y, wrapped(x)

    def boxes(self, latitude: Degrees, longitude: Degrees) -> tuple[Degrees, Degrees, Degrees, Degrees]:
        """Columns run past the edge of the map where a quadrilateral does, and all the way round near a pole."""
        per_degree = self.shape[1] / (self.extent[1] - self.extent[0])
        rows, columns = self.place(latitude, longitude[0])
        turn = wrapped(longitude - longitude[0])
        west, east = turn.min(axis=0), turn.max(axis=0)
        # A great circle bulges towards the pole.
        bulge = np.radians(east - west) ** 2 * (90.0 - np.abs(latitude).min(axis=0)) / (4 * self.cell)
        polar = east - west > 120.0
        return (
            np.where(polar & (latitude[0] < 0), 0, rows.min(axis=0) - bulge),
            np.where(polar & (latitude[0] > 0), self.shape[0], rows.max(axis=0) + bulge),
            np.where(polar, 0, columns + west * per_degree),
            np.where(polar, self.shape[1] - 1, columns + east * per_degree),
        )


@dataclass
class Polar(Canvas):
    """Azimuthal equidistant, out to `reach` degrees from the North Pole (`sign` 1) or the South Pole (-1).

    Greenwich is at the bottom in the north, and at the top in the south.
    """

    sign: int
    reach: float = 50.0

    def __post_init__(self) -> None:
        self.shape, self.extent = (_HEIGHT, _HEIGHT), (-self.reach, self.reach, -self.reach, self.reach)

    def project(self, latitude: Degrees, longitude: Degrees) -> tuple[Degrees, Degrees]:
        radius, angle = 90.0 - self.sign * latitude, np.radians(longitude)
        return radius * np.sin(angle), -self.sign * radius * np.cos(angle)

    def unproject(self, x: Degrees, y: Degrees) -> tuple[Degrees, Degrees]:
        radius = np.hypot(x, y)
        latitude = np.where(radius <= self.reach, self.sign * (90.0 - radius), np.nan)
        return latitude, np.degrees(np.arctan2(x, -self.sign * y))

    def boxes(self, latitude: Degrees, longitude: Degrees) -> tuple[Degrees, Degrees, Degrees, Degrees]:
        """The opposite pole is spread round the whole circle, so what lies near it is left out."""
        return super().boxes(np.where(self.sign * latitude > -45.0, latitude, np.nan), longitude)


def _box(view: str | Sequence[float]) -> Rectangle:
    try:
        west, east, south, north = map(float, view.split(",") if isinstance(view, str) else view)
    except (TypeError, ValueError):
        west = east = south = north = math.nan
    width = east - west + 360 * (east < west)
    if not (abs(west) <= 360 and 0.1 <= width <= 360 and -90 <= south <= north - 0.1 and north <= 90):
        raise InputError(f"a view's box is WEST,EAST,SOUTH,NORTH in degrees, 0.1 or more each way; not {view!r}")
    return Rectangle(west, west + width, south, north)


def choose_canvas(view: str | Sequence[float], blocks: Iterable[tuple[Degrees, ...]]) -> Canvas:
    """The canvas for one of `VIEWS`, or for a box. For `auto` it frames the blocks of latitudes and longitudes."""
    if not isinstance(view, str) or "," in view:
        return _box(view)
    check_choice("view", view, VIEWS)
    if view != "auto":
        return Rectangle() if view == "global" else Polar(1 if view == "north" else -1)
    south, north, occupied = math.inf, -math.inf, np.zeros(360 * _BINS_PER_DEGREE, bool)
    for latitude, longitude in blocks:
        if (seen := np.isfinite(latitude + longitude)).any():
            south, north = min(south, float(latitude[seen].min())), max(north, float(latitude[seen].max()))
            occupied[np.floor(longitude[seen] * _BINS_PER_DEGREE).astype(int) % len(occupied)] = True
        if north - south > 110.0:
            break
    if not 0 <= north - south <= 110.0:
        return Rectangle()
    meridians = np.flatnonzero(occupied) / _BINS_PER_DEGREE
    gaps = np.diff(meridians, prepend=meridians[-1] - 360.0)
    west, width = float(meridians[gaps.argmax()]), 360.0 - float(gaps.max())
    squeeze = max(math.cos(math.radians((south + north) / 2)), 1e-3)
    size = max(north - south, width * squeeze, 0.3)
    half_height = max(north - south, 0.6 * size) / 2 + 0.08 * size
    half_width = (max(width * squeeze, 0.8 * size) / 2 + 0.08 * size) / squeeze
    latitude_0, longitude_0 = (south + north) / 2, float(wrapped(west + width / 2))
    if half_width < 70.0 and abs(latitude_0) + half_height < 89.0:
        return Rectangle(
            longitude_0 - half_width, longitude_0 + half_width, latitude_0 - half_height, latitude_0 + half_height
        )
    reach = min(90.0 - south, 90.0 + north) + 0.04 * size
    return Polar(1 if latitude_0 > 0 else -1, reach) if reach <= 100.0 else Rectangle()
