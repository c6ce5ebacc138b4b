"""Whether what the user gives can be meant for a granule. A few of its scans are located to see."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gpugeo.backends.eager import EagerBackend
from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.trig import wrapped
from gpugeo.granules.products.base import Changes, Granule
from gpugeo.granules.products.variable import Variable, on_earth
from gpugeo.instruments.satellites import catalogued, plain_platform_name
from gpugeo.job.inputs import Inputs, Options
from gpugeo.swath.pipeline import Arrays, locate_block
from gpugeo.swath.plan import Plan

#: Degrees between two yaws that no correction explains.
_FAR_YAW = 10.0
#: Metres between old and new positions that suggest another scan model, a misread file, and another satellite.
_ODD, _FAR, _VERY_FAR = 5e3, 50e3, 300e3
_MOST_PIXELS, _MOST_SCANS = 50_000, 64


def check(product: Granule, plans: list[Plan], inputs: Inputs, changes: Changes) -> None:
    """Add a caveat for a satellite, a yaw or positions that contradict the granule's own."""
    told = _check_satellite(product, inputs)
    told |= inputs.attitude is not None and _check_yaw(product, plans[0])
    if told:
        return
    if inputs.orbit or not product.familiar:
        causes = "see that the orbit and the instrument are the granule's, and that its pixels are in the scan's order"
        _check_positions(product, plans[:1], _VERY_FAR if product.familiar else _FAR, causes)
    elif product.nominal and not (any(changes) or inputs.instrument or inputs.options.platform):
        _check_positions(product, plans, _ODD, "the producer may have used another scan model or attitude")


def _check_positions(product: Granule, plans: list[Plan], limit: float, causes: str) -> None:
    for plan in plans:
        if (metres := distance(product, plan)) > limit:
            name = next(iter(plan.instrument.swaths))
            cut = "; a cut needs its --first-pixel" * (product.shapes[name][1] < product.width(name))
            apart = f"the new positions of {name} are about {metres / 1e3:,.0f} km from its own"
            product.caveats.append(f"{apart}: {causes}{cut}")


def nearest(product: Granule, plans: list[Plan]) -> Plan:
    """Of some plans for one swath, that which best gives the stored positions; the first if none gives any."""
    return min(plans, key=lambda plan: np.nan_to_num(distance(product, plan), nan=np.inf)) if plans[1:] else plans[0]


def distance(product: Granule, plan: Plan) -> float:
    """The median metres from the positions of a plan's swath to the stored ones, or NaN."""
    ((name, model),) = plan.instrument.swaths.items()
    located, rows = product.located(name), model.scan.detectors
    if any(key not in located or located[key].shape != product.shapes[name] for key in ("latitude", "longitude")):
        return np.nan
    scans, arrays = _sample(plan)
    picked = np.arange(product.shapes[name][0]).reshape(-1, rows)[scans].ravel()
    stored = (_some_rows(located[key], picked).reshape(arrays[key].shape) for key in ("latitude", "longitude"))
    apart = (on_earth(*stored) - on_earth(arrays["latitude"], arrays["longitude"])).norm()
    return float(np.nanmedian(apart)) if np.isfinite(apart).any() else np.nan


def _some_rows(variable: Variable, rows: NDArray[np.intp]) -> Floats:
    parts = ((block, rows[(rows >= block.start) & (rows < block.stop)]) for block in variable.blocks())
    return np.vstack([variable[block][within - block.start] for block, within in parts if len(within)])


def _sample(plan: Plan) -> tuple[slice, Arrays]:
    """Some scans from the first to the last, and their positions on the ellipsoid and their navigation."""
    count = int(np.clip(_MOST_PIXELS // plan.pixels_per_scan, 3, _MOST_SCANS))
    scans = slice(None, None, -(-len(plan.scans) // count))
    plain = Inputs(Options(fields="latitude,longitude", dtype="float64", aberration=False), EagerBackend())
    plan = replace(plan, surface=plain.surface, model=plain.model, backend=plain.backend, scan_values={})
    return scans, next(iter(locate_block(plan, plan.scans[scans]).values()))


def _check_yaw(product: Granule, plan: Plan) -> bool:
    """Whether the yaw is far from the stored one."""
    try:
        pointing = product.pointing(next(iter(plan.instrument.swaths)))
    except InputError:
        return False
    if pointing is None:
        return False
    scans, arrays = _sample(plan)
    given, stored = arrays["navigation/geodetic_yaw"], np.broadcast_to(pointing.angles[..., 2], len(plan.scans))[scans]
    far = np.flatnonzero(np.abs(wrapped(given - stored)) > _FAR_YAW)
    if len(far):
        product.caveats.append(
            f"it flies at yaw {round(stored[far[0]]) % 360}, but --attitude gives {round(given[far[0]]) % 360}, which"
            " turns the swath round: --attitude is the whole attitude, and --attitude-offset adds to the granule's"
        )
    return bool(len(far))


def same_satellite(first: str, second: str) -> bool:
    """Whether two names mean one satellite."""
    return (catalogued([first]) or plain_platform_name(first)) == (catalogued([second]) or plain_platform_name(second))


def _check_satellite(product: Granule, inputs: Inputs) -> bool:
    """Whether the orbit is another satellite's. A name that is not in the catalogue contradicts nothing."""
    if not (own := catalogued([product.platform])):
        return False
    if (asked := catalogued([inputs.options.platform])) and asked != own:
        product.caveats.append(f"it is a granule of {own.names[0]}, but --platform says {asked.names[0]}")
    told = False
    for orbit in filter(None, (inputs.orbit, *inputs.fallbacks)):
        number, names = orbit.satellite()
        if (flown := catalogued([number, *names])) and flown != own:
            product.caveats.append(f"it is a granule of {own.names[0]}, but the orbit is that of {flown.names[0]}")
            told = True
    return told
