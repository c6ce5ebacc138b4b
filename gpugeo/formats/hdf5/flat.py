"""The flat layout: one swath a file, without groups, as satpy's reader `satpy_cf_nc` wants it."""

import datetime
import functools
import re
from typing import Any

import h5py

from gpugeo.formats.hdf5.netcdf import set_attributes
from gpugeo.formats.hdf5.output import SwathWriter
from gpugeo.swath.plan import Plan

#: The file names that satpy recognises. It takes the swath for a `resolution_type`.
SATPY_NAME = "{platform}-{instrument}-{swath}-{start:%Y%m%d%H%M%S}-{end:%Y%m%d%H%M%S}.nc"
# compliance-checker 6.1 takes the dimensions "y,xyz" for "y,x", so the third has another name here.
_AXES = {"scan": "y", "pixel": "x", "xyz": "component", "row": "y"}


@functools.lru_cache(256)
def name_part(text: str) -> str:
    """Text as one word of a file name, between hyphens.

    >>> name_part("avhrr-gac/2")
    'avhrr_gac_2'
    """
    return re.sub(r"\W", "_", text)


def satpy_name(platform: str, instrument: str, swath: str, start: datetime.datetime, end: datetime.datetime) -> str:
    words = {"platform": name_part(platform), "instrument": name_part(instrument), "swath": name_part(swath)}
    return SATPY_NAME.format(**words, start=start, end=end)


class FlatWriter(SwathWriter):
    """Writes a swath into the root of a file, on the dimensions `y` and `x`. `sun/x` becomes `sun_x`."""

    def __init__(self, file: h5py.File, plan: Plan, name: str, platform: str, *, compress: bool) -> None:
        super().__init__(file, plan, name, compress=compress)
        self._origin = {"platform_name": platform, "sensor": plan.instrument.name}
        set_attributes(file, {"swath": name})

    def dimension(self, name: str, numbers: Any, long_name: str) -> h5py.Dataset:
        return super().dimension(name if name == "scan" and self.detectors > 1 else _AXES[name], numbers, long_name)

    def place(self, path: str) -> tuple[h5py.Group, str]:
        return self.group, path.replace("/", "_")

    def attributes(self, path: str) -> dict[str, Any]:
        attributes = super().attributes(path)
        if axis := {"degrees_north": "latitude", "degrees_east": "longitude"}.get(attributes.get("units", "")):
            attributes.setdefault("standard_name", axis)
        return attributes | self._origin if path in self.plan.model.fields else attributes
