"""The options of `regeolocate`."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpugeo.instruments.instrument import Instrument
from gpugeo.job.inputs import Options
from gpugeo.job.options.group import OptionGroup, OptionSpec, option
from gpugeo.job.options.spin_axis import SpinOptions
from gpugeo.text_file import FilePath

#: The help of the options that mean something else for a granule than for a span of time.
_REWORDED = {
    "platform": "Mount the instrument as on this satellite, not the granule's. A stored attitude still applies.",
    "attitude": "An attitude file, or constant ROLL,PITCH,YAW in degrees, in place of the granule's whole attitude.",
    "aberration": "Correct for aberration and light time. Off by default, as it is in most products.",
}


@dataclass(frozen=True, kw_only=True)
class GranuleOptions(OptionGroup):
    """What replaces a granule's own inputs, and how it was cut."""

    instrument: Instrument | FilePath | None = option(
        None, "A built-in instrument or an instrument file, in place of the granule's own.", metavar="NAME|FILE.toml"
    )
    orbit: Any = option(
        None, "An orbit file, in place of the granule's navigation. A CF swath needs one.", Path, "FILE", repeats=True
    )
    first_pixel: int | str | Mapping[str, int] | None = option(
        None,
        "If the granule was cut: which pixel of the whole scan its first one is, counted from 0.",
        metavar="N|SWATH=N,...",
    )


@dataclass(frozen=True, kw_only=True)
class OptionsForGranules(Options):
    """The options of any run, with a help that speaks of granules. None comes from a spinning satellite."""

    @classmethod
    def specs(cls) -> dict[str, OptionSpec]:
        return {
            name: spec._replace(help=_REWORDED.get(name, spec.help), hidden=spec.hidden or name in SpinOptions.specs())
            for name, spec in super().specs().items()
        }
