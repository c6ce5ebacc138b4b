"""The phases of a radar whose granule lists no rays, from the zenith angles that it stores.

The phases of GPM's radars differ between products by some 0.03 degrees, or over 200 m, and a 2A product holds no other
trace of them. One phase is found for each ray and direction of flight, with the granule's own orbit and attitude. It
describes the instrument, and so it still holds when the user replaces those.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.backends.eager import EagerBackend
from gpugeo.errors import InputError
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.vector import Vector
from gpugeo.granules.products.base import Granule, NotInGranule, RadarDoubts, Timing
from gpugeo.instruments.instrument import Alignment, Instrument, SwathModel
from gpugeo.job.inputs import Inputs, Options
from gpugeo.swath.pipeline import locate_block
from gpugeo.swath.plan import Plan
from gpugeo.swath.scans import Scans

_AS_PRODUCED = Options(fields="sensor_zenith", dtype="float64", aberration=False)
_MOST_SCANS = 50
#: Degrees of turn that only confirm the built-in rays, and within which nine in ten pixels must agree with their ray.
_CONFIRMED, _SCATTER = 0.0004, 0.002
#: Degrees by which one ray's turn may differ from that of its neighbours without remark, and at all.
_UNEVEN, _MOST_UNEVEN = 0.01, 0.05
#: Degrees of phase within which a ray's tilt along the track shows in its zenith angle.
_NEAR_NADIR = 0.2
#: About what a degree of zenith angle is on the ground, seen from GPM.
_KM_A_DEGREE = 6.7


def with_stored_rays(
    product: Granule, name: str, model: SwathModel, timing: Timing, first: int, earth: EarthOrientation
) -> SwathModel:
    """The model, with what it presumes corrected by the zenith angles. What they cannot settle becomes a caveat.

    The model has whole scans, of which the file holds the pixels from `first` on.
    """
    scan: Any = model.scan
    if (doubts := product.radar_doubts(name, model)) is None or np.isnan(scan.phases).all():
        return model
    phases, alignments, caveats = scan.phases.copy(), doubts.alignments, []
    for start in np.unique(scan.phases[np.isfinite(scan.phases[:, 0]), 0]):  # one for each direction of flight
        rows = scan.phases[:, 0] == start
        try:
            sample = _sample(product, name, model, timing, first, earth, rows, doubts)
            fits = {each: sample.fit(scan.phases[rows][0], each, doubts) for each in alignments}
        except NotInGranule as cause:
            caveats.append(f"{name} lists no rays, and {rows.sum():,} scans get the built-in ones: {cause}")
            continue
        best = min(fits, key=lambda each: min(fits[each].nadir_misfit or 0.0, _UNEVEN / 2))  # the first, if none fits
        phases[rows] = fits[best].phases
        if fits[best].nadir_misfit is not None:
            alignments = (best,)
        if (misfit := max(fits[best].scan_misfit, fits[best].nadir_misfit or 0.0)) > _UNEVEN:
            caveats.append(f"{name} may be {misfit * _KM_A_DEGREE:.2f} km off in places, by its zenith angles")
    if len(alignments) > 1 and not caveats:
        caveats.append(f"the alignment of {name} is not stated, and the built-in one may be 70 m off")
    product.caveats += caveats
    notes = caveats or ["its rays agree with the granule's zenith angles"]
    described = "; ".join([model.description, *notes])
    return replace(model, scan=replace(scan, phases=phases), alignment=alignments[0], description=described)


class _Parabolas(NamedTuple):
    """The square of each pixel's zenith angle, which is all but a parabola in a turn of its ray, even across nadir."""

    level: Floats
    slope: Floats
    bend: Floats

    def zenith(self, turn: Floats | float) -> Floats:
        return np.sqrt(np.maximum(self.level + (self.slope + self.bend * turn) * turn, 0.0))

    def turns_to(self, zenith: Floats) -> tuple[Floats, Floats]:
        """The two turns in degrees that give these angles, the lesser first. Where none does, both come nearest."""
        root = np.sqrt(np.maximum(self.slope**2 - 4 * self.bend * (self.level - zenith**2), 0.0))
        root = np.copysign(root, self.slope)
        return (root - self.slope) / (2 * self.bend), (-root - self.slope) / (2 * self.bend)


class _Fit(NamedTuple):
    """Phases, and the degrees of zenith angle that they leave in the worst scan and in the nadir ray, if any."""

    phases: Floats
    scan_misfit: float
    nadir_misfit: float | None


class _Sample(NamedTuple):
    """Some scans that share their phases: their `rows` in the granule, and their `stored` zenith angles, in full."""

    plan: Plan
    rows: NDArray[np.intp]
    stored: Floats

    def fit(self, built_in: Floats, alignment: Alignment, doubts: RadarDoubts) -> _Fit:
        parabolas, geocentric = self._locate(built_in, alignment)
        if (np.abs(geocentric - doubts.geocentric[self.rows]) > _SCATTER).any(axis=1).mean() > 0.1:
            raise NotInGranule("they may be 300 m off, and its zenith angles predate an edit of its geodetic attitude")
        turns, mirrored = parabolas.turns_to(self.stored)
        seen, central = np.isfinite(turns).any(axis=0), np.abs(built_in) < _NEAR_NADIR
        nadir, outer = seen & central, seen & ~central
        if not outer.any():
            raise NotInGranule("they may be 300 m off, and it has too few zenith angles to correct them")
        found = np.nanmedian(turns[:, outer], axis=0)
        common, scatter = np.median(found), np.nanpercentile(np.abs(turns[:, outer] - found), 90)
        if abs(common) > doubts.most_turn or np.abs(found - common).max() > _MOST_UNEVEN or scatter > _SCATTER:
            apart = np.nanmax(np.abs(parabolas.zenith(0.0) - self.stored)) * _KM_A_DEGREE
            raise NotInGranule(
                f"its zenith angles put them up to {apart:.2f} km off, as if it had been cut and needed"
                " --first-pixel, or its attitude had been edited"
            )
        turn = np.zeros(len(built_in))
        if np.abs(found).max() > _CONFIRMED:
            turn = np.interp(np.arange(len(built_in)), np.flatnonzero(outer), found)
        misfit = parabolas.zenith(turn) - self.stored
        # The nadir ray also shows a tilt along the track. It leaves its neighbours only for a small, unambiguous turn.
        for ray in np.flatnonzero(nadir & (turn != 0)):
            near, far = sorted((np.nanmedian(each[:, ray]) - turn[ray] for each in (turns, mirrored)), key=abs)
            if abs(near) < _UNEVEN < abs(far) / 2:
                turn[ray] += near
        by_scan = np.ma.masked_invalid(np.abs(misfit[:, outer])).mean(axis=1)
        return _Fit(built_in + turn, by_scan.max(), abs(np.nanmedian(misfit[:, nadir])) if nadir.any() else None)

    def _locate(self, phases: Floats, alignment: Alignment) -> tuple[_Parabolas, Floats]:
        """The zenith angles near these phases, and each scan's geocentric roll and pitch."""
        model: Any = self.plan.instrument.swaths["S1"]
        step = 0.01
        swaths = {
            name: replace(model, scan=replace(model.scan, phases=phases + turn), alignment=alignment)
            for name, turn in (("before", -step), ("here", 0.0), ("after", step))
        }
        plan = replace(self.plan, instrument=replace(self.plan.instrument, swaths=swaths))
        located = locate_block(plan, plan.scans)
        before, here, after = (arrays["sensor_zenith"] ** 2 for arrays in located.values())
        parabolas = _Parabolas(here, (after - before) / (2 * step), (before + after - 2 * here) / (2 * step**2))
        return parabolas, np.transpose([located["here"][f"navigation/geocentric_{axis}"] for axis in ("roll", "pitch")])


def _sample(
    product: Granule,
    name: str,
    model: SwathModel,
    timing: Timing,
    first: int,
    earth: EarthOrientation,
    rows: NDArray[np.bool_],
    doubts: RadarDoubts,
) -> _Sample:
    """Scans from the first of the `rows` to the last, to be located as the producer did."""
    try:
        states, pointing = product.states(name, timing, earth.leap_seconds), product.pointing(name)
    except InputError as cause:
        raise NotInGranule(f"they may be 300 m off, and cannot be corrected since {cause}") from None
    assert pointing
    angles, columns = pointing.angles, slice(first, first + product.shapes[name][1])
    seconds = model.beams(np.arange(len(rows))).offset[:, columns] - timing.lead(model)
    spacecraft = Vector.unstacked(states[:, None, :3] + states[:, None, 3:] * seconds[..., None])
    stored = np.full((len(rows), model.scan.pixels), np.nan)
    if (zeniths := doubts.zeniths(spacecraft)) is not None:
        stored[:, columns] = zeniths
    known = np.isfinite(timing.times + states.sum(axis=1) + angles.sum(axis=-1)) & np.isfinite(stored).any(axis=1)
    usable = np.flatnonzero(rows & known)
    if not len(usable):
        raise NotInGranule("they may be 300 m off, and it has no zenith angles, with their navigation, to correct them")
    chosen = usable[np.linspace(0, len(usable) - 1, min(len(usable), _MOST_SCANS)).round().astype(int)]
    records = timing.records(model, {})
    plan = Inputs(_AS_PRODUCED, EagerBackend()).plan(
        Instrument(product.instrument, timing.period, {"S1": model}, "patt-gregg"),
        Scans.at(timing.times[chosen] - timing.lead(model)),
        orbit=records.orbit(states),
        attitude=records.attitude(angles),
        earth=earth,
    )
    return _Sample(plan, chosen, stored[chosen])
