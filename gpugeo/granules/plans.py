"""Resolving a granule into plans: one a swath, from its times, navigation and attitude."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.leap_seconds import EPOCH_MJD, LeapSeconds, Numbers
from gpugeo.errors import InputError
from gpugeo.flags import GeoWarning
from gpugeo.geometry.arrays import Floats
from gpugeo.granules import checks
from gpugeo.granules.options import GranuleOptions as GranuleOptions
from gpugeo.granules.placement import Placement
from gpugeo.granules.products.base import Changes, Granule, NotInGranule, Pointing, Timing
from gpugeo.granules.products.reader import describe_file, open_granule
from gpugeo.granules.scan_models import placements
from gpugeo.instruments.instrument import Instrument, SwathModel
from gpugeo.instruments.platforms import on_satellite
from gpugeo.job.inputs import Inputs, Options
from gpugeo.job.prepare import Job
from gpugeo.job.self_check import checked_backend
from gpugeo.spacecraft.attitude.base import Attitude, ConstantAttitude
from gpugeo.spacecraft.attitude.pointing import POINTING_FLAGS
from gpugeo.spacecraft.records import Records
from gpugeo.swath.odd_times import odd_times
from gpugeo.swath.plan import Plan, ScanValues
from gpugeo.swath.scans import Scans
from gpugeo.text_file import FilePath


@dataclass(frozen=True, kw_only=True)
class GranuleJob(Job):
    """A job with what a corrected copy needs: the `granule`, the inputs that it was planned `by`, and its checksum."""

    granule: FilePath
    by: "GranuleInputs" = field(repr=False)
    source: dict[str, str]


class PlannedSwath(NamedTuple):
    plan: Plan
    timing: Timing


class _TurningOnUtc(EarthOrientation):
    """An Earth with UT1 = UTC and no polar motion at any time, by definition and not for want of a table."""

    def __init__(self, leap_seconds: LeapSeconds) -> None:
        days, zero = leap_seconds.days[0] + np.arange(2) + EPOCH_MJD, np.zeros(2)
        super().__init__(days, zero, zero, zero, leap_seconds, "UT1 = UTC, as in the granule")

    def covers(self, times: Numbers) -> NDArray[np.bool_]:
        return np.ones(np.shape(times), bool)

    def ut1_minus_tai(self, times: Numbers) -> Floats:
        return -self.leap_seconds.offset(self.leap_seconds.to_utc(times)[0])


class GranuleInputs(Inputs):
    """The user's files and options, read once for any number of granules."""

    def __init__(self, granule: GranuleOptions, options: Options) -> None:
        options = options if options.aberration is not None else replace(options, aberration=False)
        super().__init__(options, checked_backend(options), granule.instrument, granule.orbit)
        self._granule = granule

    @property
    def changes(self) -> Changes:
        options = self.options
        turned = self.attitude or self.attitude_offset or options.yaw_steering or options.nadir
        return Changes(bool(self.orbit or self.fallbacks or self.clock), bool(turned))

    def job(self, path: FilePath, sha256: str | None = None) -> GranuleJob:
        """The job of locating a granule's pixels anew. `sha256` is the file's checksum, if the caller has it."""
        with open_granule(path, self.instrument) as product:
            source = describe_file(path, sha256)
            names = self.options.chosen_swaths(product.shapes)
            if self.options.swaths is None:
                names = [name for name in names if name not in product.side_swaths] or names
            plans = [each.plan for each in self.planned(product, names, source).values()]
            checks.check(product, plans, self, self.changes)
        product.warn(path)
        platform = {"platform": product.platform} if product.platform else {}
        described = {"granule": str(path), **platform, **self._granule.describe(), **self.options.describe()}
        return GranuleJob(plans, described, (path, *self.files), granule=path, by=self, source=source)

    def planned(self, product: Granule, names: list[str], source: dict[str, str]) -> dict[str, PlannedSwath]:
        """The plans for some swaths. Stored positions serve only to choose among swaths that it may lie on."""
        timings = {name: product.timing(name, self.earth.leap_seconds) for name in names}
        states = self._states(product, timings)
        if all(np.isnan(timing.times).all() for timing in timings.values()):
            raise InputError("the scan times are all fill")
        given = self._replacement(product)
        own = not (self.orbit or self.fallbacks) and self.options.eop is None
        earth = _TurningOnUtc(self.earth.leap_seconds) if own and product.turns_on_utc else self.earth

        def plan(name: str, placement: Placement) -> Plan:
            timing, model = timings[name], placement.model
            lead, records = timing.lead(model), timing.records(model, source)
            scans = self.corrected(Scans.at(timing.times[placement.scans] - lead))
            pointing = None if self.attitude else self._pointing(product, name)
            # The attitude is on the scans' clock; the orbit is not.
            attitude = _attitude(pointing, records._replace(times=scans.times() + lead)) if pointing else None
            if pointing and pointing.assumed and pointing.angles.ndim == 1 and self.options.platform:
                attitude = None  # it was only the mean of the granule's platform
            orbit = None if self.orbit else records.orbit(states[name])
            alone = self._alone(product, given, {name: model}, timing, pointing)
            flags = self._flags(product, name, pointing)
            if len(scans) > len(timing.times) and (odd := odd_times(timing.times)) is not None:  # rows share times
                flags["geo_warning"] = ScanValues(odd[placement.scans] * np.int32(GeoWarning.ODD_SCAN_TIME), {})
            return self.plan(alone, scans, orbit=orbit, attitude=attitude, earth=earth, scan_values=flags)

        return {
            name: PlannedSwath(checks.nearest(product, [plan(name, each) for each in ways]), timings[name])
            for name, ways in placements(product, timings, given, self._granule.first_pixel, self.earth).items()
        }

    def _replacement(self, product: Granule) -> Instrument | None:
        """The instrument that takes the place of the granule's own model, if any, on the platform that applies.

        That is the one in the options, or else the granule's, or else the one that the orbit names.
        """
        options, instrument = self.options, self.instrument
        another = options.platform and not checks.same_satellite(options.platform, product.platform)
        adapted = another or options.mirror_side is not None or options.start_phases is not None
        if not instrument and product.instrument and (adapted or not product.familiar):
            instrument = options.load_instrument(product.instrument)
        if not instrument or instrument.platform or options.declines_platform:
            return instrument
        if instrument.platform_named(product.platform):
            return instrument.on(product.platform)
        if product.familiar or not self.orbit:
            return instrument
        given = {"attitude_given": self.attitude is not None, "steering_given": options.yaw_steering is not None}
        return on_satellite(instrument, self.orbit.satellite(), **given)

    def _states(self, product: Granule, timings: dict[str, Timing]) -> dict[str, Floats]:
        if self.orbit:
            return {}
        try:
            states = {name: product.states(name, timing, self.earth.leap_seconds) for name, timing in timings.items()}
            if all(np.isnan(rows).all() for rows in states.values()):
                raise NotInGranule(f"there is only fill in {product.variables(next(iter(states)))[0]}")
        except NotInGranule as error:
            if not self.fallbacks:
                raise InputError(f"no usable navigation: {error}; give an orbit with --orbit") from None
            return {name: np.full((len(timing.times), 6), np.nan) for name, timing in timings.items()}
        return states

    @staticmethod
    def _pointing(product: Granule, name: str) -> Pointing | None:
        def is_fill(pointing: Pointing | None) -> bool:
            return pointing is not None and bool(np.isnan(pointing.angles.sum(axis=-1)).all())

        try:
            pointing = product.pointing(name)
            if is_fill(pointing) and all(is_fill(product.pointing(other)) for other in product.shapes):
                raise NotInGranule(f"there is only fill in {product.variables(name)[1]}")
        except NotInGranule as error:
            raise InputError(f"no usable attitude: {error}; give one with --attitude") from None
        if pointing and pointing.assumed:
            product.caveats.append("it holds no attitude, and the nominal one may be 2 km off on the ground")
        return pointing

    def _alone(
        self,
        product: Granule,
        given: Instrument | None,
        swaths: dict[str, SwathModel],
        timing: Timing,
        pointing: Pointing | None,
    ) -> Instrument:
        """An instrument with just one swath. A stored attitude holds the platform's steering already."""
        instrument = given or product.mounted
        if not given:
            instrument = replace(
                instrument, nadir=self.options.nadir or product.nadir or instrument.nadir, definition=""
            )
        if instrument.platform and pointing and not pointing.assumed:
            unsteered = replace(instrument.mounting, yaw_steering=False)
            instrument = replace(instrument, platforms={instrument.platform: unsteered})
        return replace(instrument, scan_period=timing.period, swaths=swaths)

    def _flags(self, product: Granule, name: str, pointing: Pointing | None) -> dict[str, ScanValues]:
        flags = product.flags(name)
        if self.orbit or self.attitude or self.fallbacks:  # the producer's errors were those of other inputs
            flags = {key: values for key, values in flags.items() if key in POINTING_FLAGS}
        if pointing and pointing.assumed:
            bit = np.full(product.shapes[name][0], GeoWarning.ATTITUDE_ASSUMED, np.int32)
            flags["geo_warning"] = flags.get("geo_warning", 0) | bit
        described = dict(POINTING_FLAGS)
        if product.platform != "GPM":  # the meanings are GPM's
            described |= {key: {"long_name": described[key]["long_name"]} for key in ("acs_mode", "acs_target")}
        return {key: ScanValues(values, described.get(key, {})) for key, values in flags.items()}


def _attitude(pointing: Pointing, records: Records) -> Attitude:
    return (
        ConstantAttitude(*pointing.angles.tolist()) if pointing.angles.ndim == 1 else records.attitude(pointing.angles)
    )
