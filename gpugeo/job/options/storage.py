"""Options that say how a result is stored."""

from dataclasses import dataclass

from gpugeo.formats.hdf5.netcdf import COMPRESSIONS
from gpugeo.job.options.group import OptionGroup, option


@dataclass(frozen=True, kw_only=True)
class FileOptions(OptionGroup):
    """How a result is stored."""

    compression: str = option("gzip", "How the file is compressed.", choices=COMPRESSIONS)
    layout: str = option(
        "groups",
        "groups: one file, a group a swath. flat: a folder, one .nc a swath, for satpy."
        " product: a copy of the input granule with its geolocation replaced.",
        choices=("groups", "flat", "product"),
    )
    overwrite: bool = option(False, "Replace the output if it exists.", bool, changes_result=False)
