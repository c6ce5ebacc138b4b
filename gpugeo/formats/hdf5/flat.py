"""The flat layout: one swath a file, without groups, as satpy's reader `satpy_cf_nc` wants it."""

import datetime
import functools
import re
from typing import Any

from gpugeo.formats.hdf5.layout import SwathLayout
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


class FlatLayout(SwathLayout):
    """A swath in the root of a file, on the dimensions `y` and `x`. `sun/x` becomes `sun_x`."""

    group = "/"

    def __init__(self, platform: str, plan: Plan, *arguments: Any) -> None:
        super().__init__(plan, *arguments)
        self._origin = {"platform_name": plan.instrument.platform or platform, "sensor": plan.instrument.name}

    def place(self, path: str) -> str:
        return f"/{path.replace('/', '_')}"

    def axis(self, name: str) -> str:
        return self.place(name if name == "scan" and self.detectors > 1 else _AXES[name])

    def group_attributes(self) -> dict[str, Any]:
        return super().group_attributes() | {"swath": self.name}

    def attributes(self, path: str) -> dict[str, Any]:
        attributes = super().attributes(path)
        if axis := {"degrees_north": "latitude", "degrees_east": "longitude"}.get(attributes.get("units", "")):
            attributes.setdefault("standard_name", axis)
        return attributes | self._origin if path in self.plan.model.fields else attributes
