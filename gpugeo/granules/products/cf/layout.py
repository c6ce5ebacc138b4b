"""Finding the swaths of a CF file, and the variables that belong to each."""

import re
from typing import NamedTuple

import h5py

from gpugeo.formats.hdf5.cf import geographic_axis
from gpugeo.formats.hdf5.output import text_attribute
from gpugeo.granules.products.cf.times import StoredTimes, find_times, plain_name
from gpugeo.granules.products.variable import CfVariable

_SENSOR, _SUN = "(sensor|satellite|platform|sat|view(ing)?)", "(solar|sun|sol)"
#: How the fields are called, by standard name or by name, without underscores and a last word "angle".
_NAMES = {
    "sensor_zenith": f"{_SENSOR}z(en(ith)?)?|satza|vza|(earth)?incidence|eia",
    "sensor_azimuth": f"{_SENSOR}azi(muth)?|vaa|bearingorazimuth",
    "solar_zenith": f"{_SUN}z(en(ith)?)?|sza",
    "solar_azimuth": f"{_SUN}azi(muth)?|saa",
    "relative_azimuth": "sunsensorazimuthdifference|azimuthdiff",
    "sun_glint": "(sun)?glint",
    "slant_range": "(slant|satellite|sensor)?range",
}
_METRES = ("m", "meter", "meters", "metre", "metres")


class CfSwath(NamedTuple):
    """A swath's geolocation by the names of gpugeo's fields, its times, and its other variables."""

    fields: dict[str, CfVariable]
    times: StoredTimes | None
    others: list[CfVariable]


def find_swaths(file: h5py.File) -> dict[str, CfSwath]:
    """One swath for each pair of a latitude and a longitude over two dimensions.

    A file's only swath is called S1. Several are called by their groups, or else by the ends of their latitudes' names.
    """
    datasets: list[h5py.Dataset] = []
    file.visititems(lambda _, item: datasets.append(item) if _holds_numbers(item) else None)
    grids = [each for each in datasets if each.ndim >= 2 and set(each.shape[:-2]) <= {1}]
    north, east = ([each for each in grids if _axis(each) == axis] for axis in ("latitude", "longitude"))
    pairs = []
    for latitude in north:
        alike = [each for each in east if each.parent == latitude.parent and each.shape == latitude.shape]
        if alike and not re.search("bnds|bounds", plain_name(latitude)):
            pairs.append((latitude, min(alike, key=lambda each: _suffix(each) != _suffix(latitude))))
    # Beside a plain latitude, another of its shape is derived from it, for example by a correction of parallax.
    plain = [(each.parent, each.shape) for each, _ in pairs if not _suffix(each)]
    pairs = [pair for pair in pairs if not _suffix(pair[0]) or (pair[0].parent, pair[0].shape) not in plain]
    datasets = [each for each in datasets if not any(each in pair for pair in pairs)]
    swaths: dict[str, CfSwath] = {}
    for latitude, longitude in pairs:
        rivals = [each for each, _ in pairs if each != latitude]
        name = "_".join(filter(None, [*latitude.parent.name.split("/"), _suffix(latitude)]))
        name = name if re.fullmatch(r"S\d+", name) or (rivals and name[:1].isalnum()) else "S1"
        near = sorted(datasets, key=lambda each: (each.parent != latitude.parent, _suffix(latitude) not in each.name))
        # What lies beside another swath of the same shape belongs to that one.
        taken = [each.parent for each in rivals if each.shape == latitude.shape and each.parent != latitude.parent]
        swaths.setdefault(name, _swath(latitude, longitude, [each for each in near if each.parent not in taken]))
    return swaths


def _swath(latitude: h5py.Dataset, longitude: h5py.Dataset, datasets: list[h5py.Dataset]) -> CfSwath:
    ways = [CfVariable(latitude, before=latitude.ndim - 2, transposed=transposed) for transposed in (False, True)]
    timed = [(like, times) for like in ways if (times := find_times(like, datasets))]
    like, times = timed[0] if timed else (ways[0], None)
    fields = {"latitude": like, "longitude": CfVariable(longitude, before=like.before, transposed=like.transposed)}
    others, grid = [], latitude.shape[-2:]
    for dataset in datasets:
        before = next((axis for axis in range(dataset.ndim) if dataset.shape[axis : axis + 2] == grid), None)
        if before is None or set(dataset.shape[:before]) - {1} or dataset.ndim > before + 3:
            continue
        field = _field(dataset) if dataset.ndim == before + 2 else None
        variable = CfVariable(dataset, None, field == "sensor_zenith", before, like.transposed)
        if field and field not in fields:
            fields[field] = variable
        elif times is None or dataset != times.dataset:
            others.append(variable)
    return CfSwath(fields, times, others)


def _holds_numbers(item: h5py.HLObject) -> bool:
    if not isinstance(item, h5py.Dataset) or not item.size or item.dtype.kind not in "fiu":
        return False
    return not text_attribute(item, "NAME").startswith("This is a netCDF dimension but not")


def _axis(dataset: h5py.Dataset) -> str | None:
    """Also for names like `lat_1km`, but not for the satellite's own place."""
    name = plain_name(dataset)
    if re.match(r"(sub_?)?(sat|spacecraft|platform|sc_)", name):
        return None
    return geographic_axis(name.partition("_")[0], dataset.attrs)


def _suffix(dataset: h5py.Dataset) -> str:
    return re.sub(r"(?i)(latitude|longitude|lat|long?)s?", "", dataset.name.rpartition("/")[2]).strip("_")


def _field(dataset: h5py.Dataset) -> str | None:
    units = text_attribute(dataset, "units").strip().lower()
    for name in (text_attribute(dataset, "standard_name"), re.sub(r"_\d+k?m$", "", plain_name(dataset))):
        for field, pattern in _NAMES.items():
            fitting = units in _METRES if field == "slant_range" else not units or "deg" in units
            if fitting and re.fullmatch(f"({pattern})(angle)?", name.replace("_", "")):
                return field
    return None
