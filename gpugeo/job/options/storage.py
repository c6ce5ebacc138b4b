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
        "One file with a group a swath, or a folder with one .nc a swath for satpy.",
        choices=("groups", "flat"),
    )
    overwrite: bool = option(False, "Replace the output if it exists.", bool, changes_result=False)
