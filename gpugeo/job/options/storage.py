"""Options that say how a result is stored."""

from dataclasses import dataclass

from gpugeo.errors import InputError
from gpugeo.formats.hdf5.netcdf import COMPRESSIONS
from gpugeo.formats.hdf5.packing import Packing
from gpugeo.job.options.group import OptionGroup, option
from gpugeo.swath.pixel import PixelModel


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
    pack: bool = option(False, "Store positions as int32 and angles as int16, with CF's scale and offset.", bool)
    overwrite: bool = option(False, "Replace the output if it exists.", bool, changes_result=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pack and self.layout == "product":
            raise InputError("pack does not go with the layout 'product', which keeps the product's own packing")

    @property
    def compressed(self) -> bool:
        return self.compression != "none"

    def packing(self, model: PixelModel) -> dict[str, Packing]:
        """How fields are packed, for those that are."""
        return Packing.of(model) if self.pack else {}
