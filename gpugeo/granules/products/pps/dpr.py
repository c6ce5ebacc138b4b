"""The rays of GPM's two radars. Level 1B lists them; for level 2A they start from the built-in instruments."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.geometry.horizon import separation
from gpugeo.geometry.vector import Vector
from gpugeo.granules.products.base import NotInGranule, RadarDoubts, Timing
from gpugeo.granules.products.pps.granule import PpsGranule
from gpugeo.granules.products.pps.headers import header_alignment
from gpugeo.granules.products.variable import on_earth
from gpugeo.instruments.instrument import Alignment, SwathModel
from gpugeo.instruments.reader import read_instrument
from gpugeo.instruments.reversal import in_yaw_order
from gpugeo.instruments.scan import PhaseScan, TableScan

DPR = ("kupr", "kapr")
_WIDTHS = {"FS": 49, "MS": 25, "HS": 24}
#: The rays of KuPR that those of MS are matched to.
_MATCHED = slice(12, 37)
#: KuPR's alignment in 2A-Ku V05A. That of version 7 is in kupr.toml.
_KU_BEFORE_VERSION_7 = Alignment("213", (3.79885, 0.02734, 0.00627))
#: When HS moved to the outer swath, to within a minute.
_HS_MOVED = float((np.datetime64("2018-05-21", "s") - np.datetime64("2000-01-01")).astype(float))


class DprGranule(PpsGranule):
    """A product of KuPR, KaPR or both."""

    def width(self, swath: str) -> int:
        return _WIDTHS.get(swath, _WIDTHS["FS"])

    def model(self, swath: str, timing: Timing) -> SwathModel:
        return _listed_rays(self, swath) or _built_in_rays(self, swath, timing)

    def radar_doubts(self, swath: str, model: SwathModel) -> RadarDoubts | None:
        if not isinstance(model.scan, PhaseScan):
            return None
        paths = [f"{swath}/navigation/scAtt{axis}Geoc" for axis in ("Roll", "Pitch")]
        geocentric = np.transpose([self.read_optional(path, self.shapes[swath][0]) for path in paths])
        # KaPR's built-in phases are nominal, and so may be further off.
        return RadarDoubts(
            _alignments(self, swath), 0.1 if _is_ka(self, swath) else 0.05, geocentric, partial(_zeniths, self, swath)
        )

    def adopt(self, swath: str, model: SwathModel, instrument: str) -> SwathModel:
        scan = model.scan
        listed_at_yaw_0 = isinstance(scan, PhaseScan) and (scan.reverses or instrument in DPR) and not scan.varies
        return _in_yaw_order(self, swath, model) if listed_at_yaw_0 else model


def _is_ka(granule: PpsGranule, swath: str) -> bool:
    return (swath in ("MS", "HS") or granule.instrument == "kapr") and not _lies_on_ku(granule, swath)


def _lies_on_ku(granule: PpsGranule, swath: str) -> bool:
    """Before version 7, MS of 2A-DPR has the positions of KuPR's matched rays, beside KaPR's zenith angles."""
    return swath == "MS" and granule.version < 7 and granule.header.get("AlgorithmID", "").startswith("2ADPR")


def _zeniths(granule: PpsGranule, swath: str, spacecraft: Vector) -> Floats | None:
    """The zenith angles of the rays that gave a swath's positions."""

    def stored(swath: str, name: str) -> Floats | None:
        variable = granule.located(swath).get(name)
        return variable[:] if variable and variable.shape == granule.shapes[swath] else None

    if not _lies_on_ku(granule, swath):
        return stored(swath, "sensor_zenith")
    scans, pixels = granule.shapes[swath]
    if granule.shapes.get("NS") == (scans, _WIDTHS["FS"]) and pixels == _WIDTHS[swath]:
        whole = stored("NS", "sensor_zenith")
        return None if whole is None else whole[:, _MATCHED]
    latitude, longitude = stored(swath, "latitude"), stored(swath, "longitude")  # KuPR's rays may have been cut off
    if latitude is None or longitude is None:
        return None
    ground = on_earth(latitude, longitude)
    return separation(WGS84.vertical(ground), (spacecraft - ground).unit())


def _stated_alignment(granule: PpsGranule, swath: str) -> Alignment | None:
    """The header's alignment, if it is that of this swath's radar. 2A-DPR states only KaPR's."""
    stated = header_alignment(granule.file)
    if stated is None or granule.instrument == "kapr" or "Ku" in granule.header.get("AlgorithmID", ""):
        return stated
    radars = read_instrument("kupr").swaths["FS"], read_instrument("kapr").swaths["MS"]
    to_ku, to_ka = (np.linalg.norm(np.subtract(stated.matrix, each.alignment.matrix)) for each in radars)
    return stated if _is_ka(granule, swath) == (to_ka < to_ku) else None


def _alignments(granule: PpsGranule, swath: str) -> tuple[Alignment, ...]:
    """The stated alignment, or else those that the radar is known to have had, the likeliest first."""
    if stated := _stated_alignment(granule, swath):
        return (stated,)
    if _is_ka(granule, swath):
        return (read_instrument("kapr").swaths["MS"].alignment,)
    known = read_instrument("kupr").swaths["FS"].alignment, _KU_BEFORE_VERSION_7
    return known[::-1] if granule.version < 7 else known


def _nominal(granule: PpsGranule, swath: str) -> SwathModel:
    """The built-in swath, with the header's alignment if that is this radar's."""
    ku, ka, is_ka = read_instrument("kupr").swaths["FS"], read_instrument("kapr").swaths, _is_ka(granule, swath)
    model: Any = ka.get(swath, ka["MS"]) if is_ka else ku
    if is_ka and swath not in ka:  # the full swath of 2A-Ka: KuPR's pattern on KaPR's antenna
        whole: Any = ku.scan
        model = replace(model, scan=replace(model.scan, phases=whole.phases, time_offset=whole.time_offset))
    if _lies_on_ku(granule, swath):
        scan = model.scan
        first = scan.time_offset + _MATCHED.start * scan.sample_time
        model = replace(model, scan=replace(scan, phases=scan.phases[_MATCHED], time_offset=first))
    return replace(model, alignment=_alignments(granule, swath)[0])


def _listed_rays(granule: PpsGranule, swath: str) -> SwathModel | None:
    """The swath with the rays and times of `rayPointing`, if it has them."""
    shape = granule.shapes[swath]
    x, y, times = (
        granule.read_optional(f"{swath}/rayPointing/{name}", *shape)
        for name in ("rayDirectionX", "rayDirectionY", "rayTiming")
    )
    middle = granule.read_optional(f"{swath}/navigation/timeMidScanOffset", shape[0])
    if np.isnan(x + y + times + middle[:, None]).all():
        return None
    usual, squared = float(np.nanmedian(middle)), 1.0 - x * x - y * y
    from_middle = times - middle[:, None]
    scan = TableScan(
        rays=np.stack([x, y, np.sqrt(np.where(squared >= 0, squared, np.nan))], axis=-1),
        times=np.where(np.abs(from_middle) < read_instrument("kupr").scan_period, from_middle + usual, np.nan),
    )
    return replace(_nominal(granule, swath), scan=scan, mid_scan_time=usual)


def _built_in_rays(granule: PpsGranule, swath: str, timing: Timing) -> SwathModel:
    """The swath with the built-in rays, in the order that each scan's yaw calls for."""
    model = _nominal(granule, swath)
    scan: Any = model.scan
    phases = np.tile(scan.phases, (len(timing.times), 1))
    if granule.instrument == "kapr" and swath not in ("MS", "HS"):
        granule.caveats.append(f"KaPR's outer rays in {swath} are given KuPR's times, and may be 300 m off")
    if swath == "HS" and np.any(moved := timing.times > _HS_MOVED):
        granule.caveats.append("the rays of HS since 21 May 2018 are not known, and are left out: use the 1B product")
        phases[moved] = np.nan
    return _in_yaw_order(granule, swath, replace(model, scan=replace(scan, phases=phases)))


def _in_yaw_order(granule: PpsGranule, swath: str, model: SwathModel) -> SwathModel:
    """A swath whose phases are listed as at yaw 0, with those of the scans at yaw 180 reversed."""
    try:
        yaw = granule.pointing(swath).angles[:, 2]
    except NotInGranule:
        yaw = granule.read(f"{swath}/scanStatus/SCorientation", granule.shapes[swath][0])
    scan: Any = model.scan
    return replace(model, scan=replace(scan, phases=in_yaw_order(scan.phases, yaw), reverses=False))
