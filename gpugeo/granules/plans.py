"""Resolving a granule into plans: one a swath, from its times, navigation and attitude."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.leap_seconds import EPOCH_MJD, LeapSeconds, Numbers
from gpugeo.errors import GeolocationWarning, InputError
from gpugeo.flags import GeoWarning
from gpugeo.geometry.arrays import Floats
from gpugeo.granules.products.base import Granule, NotInGranule, Timing
from gpugeo.granules.products.reader import describe_file, open_granule
from gpugeo.granules.scan_models import swath_models
from gpugeo.instruments.instrument import Instrument, SwathModel, plain_platform_name
from gpugeo.job.inputs import Inputs, Options
from gpugeo.job.options.group import OptionGroup, option
from gpugeo.job.prepare import Job
from gpugeo.job.self_check import checked_backend
from gpugeo.spacecraft.attitude import Attitude, ConstantAttitude
from gpugeo.spacecraft.orbit import Orbit
from gpugeo.spacecraft.pointing import POINTING_FLAGS
from gpugeo.spacecraft.records import Records
from gpugeo.swath.plan import Plan, ScanValues
from gpugeo.swath.scans import Scans
from gpugeo.text_file import FilePath


@dataclass(frozen=True, kw_only=True)
class GranuleOptions(OptionGroup):
    """What replaces a granule's own inputs, and how it was cut."""

    instrument: Instrument | FilePath | None = option(
        None, "A built-in instrument or an instrument file, in place of the granule's own.", metavar="NAME|FILE.toml"
    )
    orbit: Orbit | FilePath | None = option(None, "An orbit file, in place of the granule's navigation.", Path, "FILE")
    first_pixel: int | str | Mapping[str, int] | None = option(
        None,
        "If the granule was cut: which pixel of the whole scan its first one is, counted from 0.",
        metavar="N|SWATH=N,...",
    )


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

    def job(self, path: FilePath, sha256: str | None = None) -> Job:
        """The job of locating a granule's pixels anew. The positions that it holds are never read.

        `sha256` is the file's checksum, if the caller has it already.
        """
        with open_granule(path) as product:
            plans = self._plans(product, describe_file(path, sha256))
        for caveat in dict.fromkeys(product.caveats):
            warnings.warn(f"{path}: {caveat}", GeolocationWarning, stacklevel=2)
        platform = {"platform": product.platform} if product.platform else {}
        described = {"granule": str(path), **platform, **self._granule.describe(), **self.options.describe()}
        return Job(plans, described, (path, *self.files))

    def _plans(self, product: Granule, source: dict[str, str]) -> list[Plan]:
        timings = {name: product.timing(name, self.earth.leap_seconds) for name in product.shapes}
        states = self._states(product, timings)
        if all(np.isnan(timing.times).all() for timing in timings.values()):
            raise InputError("the scan times are all fill")
        instrument = self._replacement(product)
        own = not (self.orbit or self.fallbacks) and self.options.eop is None
        earth, plans = _TurningOnUtc(self.earth.leap_seconds) if own and product.turns_on_utc else self.earth, []
        for name, model in swath_models(product, timings, instrument, self._granule.first_pixel, self.earth).items():
            timing = timings[name]
            lead, records = timing.lead(model), timing.records(model, source)
            scans = self.corrected(Scans.at(timing.times - lead))
            # The attitude is on the scans' clock; the orbit is not.
            stamped = records._replace(times=scans.times() + lead)
            attitude, assumed = (None, False) if self.attitude else self._attitude(product, name, stamped)
            orbit = None if self.orbit else records.orbit(states[name])
            alone, flags = self._alone(product, instrument, name, model, timing), self._flags(product, name, assumed)
            plans.append(self.plan(alone, scans, orbit=orbit, attitude=attitude, earth=earth, scan_values=flags))
        return plans

    def _replacement(self, product: Granule) -> Instrument | None:
        """The instrument that options put in place of the granule's: by default as it is mounted on that satellite."""
        platform = self.options.platform
        if self.instrument:
            with suppress(InputError):
                return self.instrument.on(product.platform)
        elif platform and product.instrument and plain_platform_name(platform) != plain_platform_name(product.platform):
            return self.options.load_instrument(product.instrument)
        return self.instrument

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

    def _attitude(self, product: Granule, name: str, records: Records) -> tuple[Attitude, bool]:
        """The granule's attitude, and whether it is only assumed."""
        try:
            pointing = product.pointing(name)
            if np.isnan(pointing.angles.sum(axis=-1)).all() and all(
                np.isnan(product.pointing(other).angles.sum(axis=-1)).all() for other in product.shapes
            ):
                raise NotInGranule(f"there is only fill in {product.variables(name)[1]}")
        except NotInGranule as error:
            raise InputError(f"no usable attitude: {error}; give one with --attitude") from None
        if pointing.assumed:
            product.caveats.append("it holds no attitude, and the nominal one may be 2 km off on the ground")
        if pointing.angles.ndim == 1:
            return ConstantAttitude(*pointing.angles.tolist()), pointing.assumed
        return records.attitude(pointing.angles), pointing.assumed

    def _alone(
        self, product: Granule, given: Instrument | None, name: str, model: SwathModel, timing: Timing
    ) -> Instrument:
        """An instrument with just this swath."""
        if given:
            return replace(given, scan_period=timing.period, swaths={name: model})
        return Instrument(product.instrument, timing.period, {name: model}, self.options.nadir or "patt-gregg")

    def _flags(self, product: Granule, name: str, assumed: bool) -> dict[str, ScanValues]:
        flags = product.flags(name)
        if self.orbit or self.attitude or self.fallbacks:  # the producer's errors were those of other inputs
            flags = {key: values for key, values in flags.items() if key in POINTING_FLAGS}
        if assumed:
            bit = np.full(product.shapes[name][0], GeoWarning.ATTITUDE_ASSUMED, np.int32)
            flags["geo_warning"] = flags.get("geo_warning", 0) | bit
        return {key: ScanValues(values, POINTING_FLAGS.get(key, {})) for key, values in flags.items()}
