"""What a file holds, whether a granule or an output: its positions, scan times and channels."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import h5py
import numpy as np

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.astro.time import to_tai
from gpugeo.errors import InputError, check_choice, within
from gpugeo.formats.hdf5.output import open_output, swath_groups, text_attribute
from gpugeo.formats.iers import load_leap_seconds
from gpugeo.geometry.arrays import Floats
from gpugeo.granules.placement import Placement
from gpugeo.granules.products.base import Granule, NotInGranule
from gpugeo.granules.products.cf.granule import CfGranule
from gpugeo.granules.products.reader import as_granule, open_granule, open_product
from gpugeo.granules.products.variable import CfVariable, Variable
from gpugeo.granules.scan_models import counterparts, first_pixels
from gpugeo.instruments.instrument import Instrument
from gpugeo.swath.fields import FIELDS
from gpugeo.text_file import FilePath

_POSITION = ("latitude", "longitude")


@dataclass(frozen=True)
class Positions:
    """A swath's stored positions over the rows and pixels of whole scans, with NaN where the file has none.

    `starts` is the TAI at the start of each scan, or NaN. Unless the file is `timed`, they only step by the scan period
    from a rough date. `swath` is the file's name for the swath, and `platform` for the satellite, if it has one.
    """

    latitude: Floats = field(repr=False)
    longitude: Floats = field(repr=False)
    starts: Floats = field(repr=False)
    timed: bool
    swath: str
    platform: str


@contextmanager
def open_fields(path: FilePath) -> Iterator[dict[str, dict[str, Variable]]]:
    """The geolocation of each swath in an output or a granule, by the names of gpugeo's fields."""
    with open_product(path) as file:
        swaths: dict[str, dict[str, Variable]]
        if "gpugeo_format_version" in file.attrs:
            with open_output(path):  # which checks the version
                groups = swath_groups(file).items()
            swaths = {name: {key: CfVariable(group[key]) for key in FIELDS if key in group} for name, group in groups}
        else:
            with within(path):
                granule = as_granule(file)
                swaths = {name: granule.located(name) for name in granule.shapes}
        shapes = {name: {each.shape for each in fields.values()} for name, fields in swaths.items()}
        for name, found in shapes.items():
            if len(found) > 1 or any(len(shape) != 2 for shape in found):
                raise InputError(f"{path}: the fields of {name} are not all over the same scans and pixels")
        swaths = {name: fields for name, fields in swaths.items() if any(map(all, shapes[name]))}
        if not swaths:
            raise InputError(f"{path}: holds no geolocation")
        yield swaths


def read_channel(path: FilePath, channel: str) -> tuple[str, Floats, Floats, Floats]:
    """A channel's swath, and its latitudes, longitudes and values over the file's rows and pixels."""
    with open_granule(path) as product:
        if not (channels := product.channels()):
            raise InputError("has no brightness temperatures that can be read")
        check_choice("channel", str(channel).lower(), channels)
        swath, values = product.brightness(str(channel).lower())
        latitude, longitude = _positions(product, swath)
        if values.shape != latitude.shape:
            raise InputError(f"the channel {channel} does not have the scans and pixels of the swath {swath}")
        return swath, latitude, longitude, values


def read_positions(
    path: FilePath, instrument: Instrument | None = None, first_pixel: Any = None
) -> dict[str, Positions]:
    """The positions in a granule or an output, by the swaths of an instrument: by default, the one that it names."""
    leap_seconds = load_leap_seconds(None)
    found: dict[str, Positions] = {}
    with open_product(path) as file, within(path):
        product = (CfGranule if "gpugeo_format_version" in file.attrs else as_granule)(file, instrument)
        instrument = instrument or product.mounted
        firsts = first_pixels(product, first_pixel)
        matched = {name: others[0] for name, others in counterparts(product, instrument).items()}
        for name in sorted(matched, key=lambda name: name in product.side_swaths):
            model = product.adopt(name, instrument.swaths[matched[name]], instrument.name)
            try:
                timing = product.timing(name, leap_seconds)
            except NotInGranule:
                timing = None
            placement = Placement(model, product.shapes[name], product.sampling(name), firsts[name])
            if timing:
                starts = timing.times - timing.lead(model)
            else:
                steps = np.arange(placement.scans[-1] + 1) * instrument.scan_period * model.every
                starts = _rough_start(file, leap_seconds) + steps
            latitude, longitude = map(placement.spread, _positions(product, name))
            found.setdefault(
                matched[name], Positions(latitude, longitude, starts, bool(timing), name, product.platform)
            )
    product.warn(path)
    return found


def _positions(product: Granule, swath: str) -> tuple[Floats, Floats]:
    located = product.located(swath)
    if any(name not in located or located[name].shape != product.shapes[swath] for name in _POSITION):
        raise InputError(f"the swath {swath} has no latitudes and longitudes")
    latitude, longitude = (located[name][:] for name in _POSITION)
    known = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    return np.where(known, latitude, np.nan), np.where(known, longitude, np.nan)


def _rough_start(file: h5py.File, leap_seconds: LeapSeconds) -> float:
    """The start that HDF-EOS's metadata state, or else an arbitrary one."""
    metadata = text_attribute(file, "CoreMetadata.0")
    parts = [re.search(rf'RANGEBEGINNING{part}\s.*?"([\d:.-]+)"', metadata, re.DOTALL) for part in ("DATE", "TIME")]
    return to_tai("T".join(part[1] for part in parts if part) if all(parts) else "2020-01-01", leap_seconds)
