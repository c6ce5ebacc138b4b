"""Options that say what is computed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from gpugeo.errors import InputError, check_choice
from gpugeo.geometry.ellipsoid import WGS84, Ellipsoid
from gpugeo.geometry.named_ellipsoids import ELLIPSOIDS, EllipsoidChoice, choose_ellipsoid
from gpugeo.job.options.group import OptionGroup, option
from gpugeo.swath.fields import DEFAULT_FIELDS, FIELDS, choose_fields
from gpugeo.swath.fields.rounding import Resolution
from gpugeo.swath.per_scan import SCAN_GROUPS
from gpugeo.swath.pixel import PixelModel


@dataclass(frozen=True, kw_only=True)
class ModelOptions(OptionGroup):
    """The swaths and fields, their type, and the physics behind them."""

    fields: str | Sequence[str] | None = option(
        None,
        f"Which of: {', '.join(FIELDS)}. 'default' stands for the first eight, and 'isccp' for ISCCP's five.",
        metavar="A,B",
    )
    swaths: str | Sequence[str] | None = option(None, "Locate only these swaths. Default: all.", metavar="A,B")
    scan_groups: str | Sequence[str] | None = option(
        None,
        "Which of the per-scan groups navigation and sun to compute, or 'none'. Default: both.",
        metavar="A,B|none",
    )
    dtype: DTypeLike = option("float32", "The type of the fields.", choices=("float32", "float64"))
    aberration: bool | None = option(
        None, "Correct for aberration and light time. On by default, but off when re-geolocating a granule.", bool
    )
    refraction: bool = option(
        False, "Bend the rays, sunlight and moonlight in a mean atmosphere. For visible and infrared light.", bool
    )
    ellipsoid: EllipsoidChoice | None = option(
        None,
        f"The Earth's figure: {', '.join(ELLIPSOIDS)}; or the equatorial radius in metres with the polar radius or "
        "the inverse flattening. Default: WGS84.",
        metavar="NAME|A,B",
    )
    resolution: str | Sequence[float] | None = option(
        None, "Round positions and lengths, and angles, to about these steps: smaller files.", metavar="METRES,DEGREES"
    )

    def __post_init__(self) -> None:
        if isinstance(self.dtype, np.dtype | type):
            object.__setattr__(self, "dtype", np.dtype(self.dtype).name)
        super().__post_init__()

    def load_ellipsoid(self) -> Ellipsoid:
        return WGS84 if self.ellipsoid is None else choose_ellipsoid(self.ellipsoid)

    def chosen_swaths(self, names: Collection[str]) -> list[str]:
        """Those of an instrument's or a granule's swaths that are wanted, in its own order."""
        return list(names) if self.swaths is None else _chosen("swaths", "swath", self.swaths, names)

    def _chosen_groups(self) -> tuple[str, ...]:
        given = self.scan_groups
        if given is None:
            return SCAN_GROUPS
        if isinstance(given, list | tuple) and not given:
            return ()
        chosen = _chosen("scan_groups", "scan group", given, (*SCAN_GROUPS, "none"))
        if "none" in chosen[1:]:
            raise InputError(f"scan_groups cannot be both none and {chosen[0]}")
        return () if "none" in chosen else tuple(chosen)

    def default_fields(self) -> tuple[str, ...]:
        return DEFAULT_FIELDS

    def pixel_model(self) -> PixelModel:
        return PixelModel(
            fields=choose_fields(self.fields, self.default_fields()),
            dtype=str(self.dtype),
            aberration=self.aberration is None or bool(self.aberration),
            resolution=None if self.resolution is None else Resolution.parse(self.resolution),
            refraction=bool(self.refraction),
            scan_groups=self._chosen_groups(),
        )


def _chosen(key: str, what: str, given: str | Sequence[str], known: Collection[str]) -> list[str]:
    """Those of the `known` names that are in a list, or in one string with commas between them."""
    names = [name.strip() for name in given.split(",") if name.strip()] if isinstance(given, str) else given
    if not isinstance(names, Collection) or not len(names):
        raise InputError(f"{key} must name some of {', '.join(known)}, not {given!r}")
    for name in names:
        check_choice(what, name, known)
    return [name for name in known if name in names]
