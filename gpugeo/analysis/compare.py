"""How far two geolocations of the same pixels lie apart."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugeo.errors import InputError, check_choice
from gpugeo.geometry.arrays import Floats
from gpugeo.granules.contents import open_fields
from gpugeo.granules.products.variable import Variable, on_earth
from gpugeo.swath.fields import FIELDS
from gpugeo.text_file import FilePath

Fields = Mapping[str, Variable]

_POSITION = ("latitude", "longitude")
#: Edges of the bins that percentiles are read from: 0.1% apart, from a micrometre to across the Earth.
_EDGES = np.geomspace(1e-6, 2e7, 30650)


@dataclass(frozen=True)
class Pair:
    """One swath in each of two files. Slices of scans give the metres between their pixels, as from an array."""

    first: Fields
    second: Fields
    shape: tuple[int, ...]

    @property
    def placed(self) -> bool:
        """Whether both have positions."""
        return all(name in self.first and name in self.second for name in _POSITION)

    @property
    def others(self) -> list[str]:
        """The other fields that both have."""
        return [name for name in self.first if name in self.second and name not in _POSITION]

    def blocks(self) -> Iterator[slice]:
        return next(iter(self.first.values())).blocks()

    def read(self, name: str, scans: slice) -> tuple[Floats, Floats]:
        return self.first[name][scans], self.second[name][scans]

    def positions(self, scans: slice) -> list[Any]:
        latitudes, longitudes = (self.read(name, scans) for name in _POSITION)
        return list(map(on_earth, latitudes, longitudes))

    def __getitem__(self, scans: slice) -> Floats:
        first, second = self.positions(scans)
        return (first - second).norm()


class _Statistics:
    """Sums over blocks of differences, leaving out NaN."""

    def __init__(self) -> None:
        self.count, self._sum, self._squares, self._largest = 0, 0.0, 0.0, 0.0

    def add(self, differences: Floats) -> Floats:
        known = differences[np.isfinite(differences)]
        self.count, self._largest = self.count + len(known), float(np.abs(known).max(initial=self._largest))
        self._sum, self._squares = self._sum + float(known.sum()), self._squares + float(known @ known)
        return known

    def result(self) -> dict[str, Any]:
        if not self.count:
            return dict.fromkeys(("mean", "rms", "max"))
        return {"mean": self._sum / self.count, "rms": math.sqrt(self._squares / self.count), "max": self._largest}


def compare(first: FilePath, second: FilePath, *, swath: str | None = None) -> dict[str, dict[str, Any]]:
    """Compare the geolocation in two files, pixel by pixel and in constant memory.

    Parameters
    ----------
    first, second
        Each is an output of gpugeo, a granule or a CF swath file. Their swaths are paired by name, or by shape if the
        files share no name.
    swath
        Compare only the swath of this name.

    Returns
    -------
    For each swath, as JSON values: its `shape`; how many pixels are `located` in `both`, `only_first` and
    `only_second`; the `distance_m` between them on WGS 84; and the differences of the other `fields`, first minus
    second. A statistic of no pixels is None.
    """
    with open_pairs(first, second, swath) as pairs:
        return {name: _compare(pair) for name, pair in pairs.items()}


def _compare(pair: Pair) -> dict[str, Any]:
    others = {name: _Statistics() for name in pair.others}
    placed, distance = pair.placed, _Statistics()
    counts, located = np.zeros(len(_EDGES) + 1, int), np.zeros(2, int)
    for scans in pair.blocks():
        if placed:
            first, second = pair.positions(scans)
            located += [np.isfinite(first.x).sum(), np.isfinite(second.x).sum()]
            counts += np.bincount(np.searchsorted(_EDGES, distance.add((first - second).norm())), minlength=len(counts))
        for name, statistics in others.items():
            difference = np.subtract(*pair.read(name, scans))
            if wraps := FIELDS[name].wraps:
                difference -= (wraps[1] - wraps[0]) * np.round(difference / (wraps[1] - wraps[0]))
            statistics.add(difference)
    result: dict[str, Any] = {"shape": list(pair.shape)}
    if placed:
        only_first, only_second = (located - distance.count).tolist()
        result["located"] = {"both": distance.count, "only_first": only_first, "only_second": only_second}
        result["distance_m"] = summary = distance.result()
        for key, part in (("median", 0.5), ("p95", 0.95)):
            edge = int(np.searchsorted(np.cumsum(counts), part * distance.count))
            summary[key] = min(float(_EDGES[edge]) if edge else 0.0, summary["max"]) if distance.count else None
    result["fields"] = {name: {"units": FIELDS[name].units, **each.result()} for name, each in others.items()}
    return result


def draw_distances(first: FilePath, second: FilePath, *, swath: str | None = None) -> Any:
    """A matplotlib figure that maps the distances in one swath, by default the first that has any."""
    from gpugeo.analysis.maps import draw_map

    with open_pairs(first, second, swath) as pairs:
        for name, pair in pairs.items():
            if pair.placed and any(np.isfinite(pair[scans]).any() for scans in pair.blocks()):
                latitude, longitude = (pair.first[key] for key in _POSITION)
                return draw_map(latitude, longitude, pair, label="distance (m)", title=f"Differences in {name}")
    raise InputError("there is nothing to draw: no pixel has a position in both files")


@contextmanager
def open_pairs(first: FilePath, second: FilePath, swath: str | None) -> Iterator[dict[str, Pair]]:
    """The swaths that two files have in common, or only the named one, by their names in the first."""
    with open_fields(first) as ours, open_fields(second) as theirs:
        shapes = [{name: _shape(fields) for name, fields in side.items()} for side in (ours, theirs)]
        names = {name: name for name in ours if name in theirs}
        for name, shape in {} if names else shapes[0].items():
            alike = [[each for each in side if side[each] == shape] for side in shapes]
            if len(alike[0]) == len(alike[1]) == 1:
                names[name] = alike[1][0]
        listed = [
            ", ".join(f"{name} ({rows} x {columns})" for name, (rows, columns) in each.items()) for each in shapes
        ]
        if swath is not None and names:
            check_choice("swath", swath, names)
            names = {swath: names[swath]}
        if not names or any(shapes[0][name] != shapes[1][other] for name, other in names.items()):
            raise InputError(f"the swaths do not match: {first} has {listed[0]}, and {second} has {listed[1]}")
        pairs = {name: Pair(ours[name], theirs[other], shapes[0][name]) for name, other in names.items()}
        if not any(pair.placed or pair.others for pair in pairs.values()):
            raise InputError(f"{first} and {second} have neither positions nor any other field in common")
        yield pairs


def _shape(fields: Fields) -> tuple[int, ...]:
    return next(iter(fields.values())).shape
