"""How options become inputs, and inputs a plan. Every plan is made here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.backends.base import Backend
from gpugeo.file_names import files_among
from gpugeo.formats.orbit.join import catalogue_number_of, warn
from gpugeo.instruments.instrument import Instrument
from gpugeo.instruments.platforms import on_satellite
from gpugeo.job.options.compute import ComputeOptions
from gpugeo.job.options.ground import GroundOptions
from gpugeo.job.options.mission import MissionOptions
from gpugeo.job.options.model import ModelOptions
from gpugeo.job.options.sources import SourceOptions
from gpugeo.job.options.span import Span
from gpugeo.job.options.spin_axis import SpinOptions
from gpugeo.job.ray_order import with_rays_in_yaw_order
from gpugeo.spacecraft.attitude.base import Attitude
from gpugeo.spacecraft.attitude.control import turned
from gpugeo.spacecraft.attitude.pointing import POINTING_FLAGS
from gpugeo.spacecraft.orbit.base import Orbit
from gpugeo.spacecraft.orbit.elements import ElementOrbit
from gpugeo.spacecraft.orbit.fallback import FallbackOrbit
from gpugeo.swath.clock import ClockTable, shifted
from gpugeo.swath.plan import AtMidScan, Plan, ScanValues
from gpugeo.swath.scan_values.orbit_numbers import orbit_numbers
from gpugeo.swath.scans import Scans


@dataclass(frozen=True, kw_only=True)
class Options(ComputeOptions, GroundOptions, ModelOptions, SpinOptions, SourceOptions, MissionOptions):
    """All options that apply to any scans, wherever their times come from."""


class Inputs:
    """What the options name, read once for any number of plans. What they leave open is None."""

    def __init__(self, options: Options, backend: Backend, instrument: Any = None, orbit: Any = None) -> None:
        self.options, self.backend = options, backend
        self.files = *files_among([instrument, orbit]), *options.files()
        self.instrument = None if instrument is None else options.load_instrument(instrument)
        self.earth = earth = options.load_earth()
        self.attitude = options.load_attitude(earth)
        self.attitude_offset = options.load_attitude_offset(earth)
        self.orbit = None if orbit is None else options.load_orbit(orbit, earth)
        self.fallbacks = [options.load_orbit(source, earth) for source in options.fallback_sources()]
        _check_satellites([each for each in (self.orbit, *self.fallbacks) if each])
        self.model = options.pixel_model()
        self.clock = options.load_clock(earth.leap_seconds)
        self.status = options.load_status(earth.leap_seconds)
        self.surface = options.load_surface(options.load_ellipsoid())

    def corrected(self, scans: Scans) -> Scans:
        """The scans with the clock's offset added to their times."""
        if isinstance(self.clock, ClockTable):
            return self.clock.correct(scans, self.earth.leap_seconds)
        return scans if self.clock is None else shifted(scans, self.clock)

    @cached_property
    def mounted(self) -> Instrument:
        """The instrument on the platform that the options or else the orbit name. Asking gives the warnings, once."""
        assert self.instrument
        if self.orbit is None or self.options.declines_platform:
            return self.instrument
        given = {"attitude_given": self.attitude is not None, "steering_given": self.options.yaw_steering is not None}
        instrument = on_satellite(self.instrument, self.orbit.satellite(), **given)
        self.options.check_steering(instrument, self.attitude)
        return instrument

    def span_plan(self, span: Span) -> Plan:
        """The plan for a span. It has all swaths and scans; see `Plan.by_cadence`."""
        assert self.instrument
        scans = span.resolve(self.instrument.scan_period, self.earth.leap_seconds)
        plan = with_rays_in_yaw_order(self.plan(self.mounted, self.corrected(scans)), self.attitude)
        return plan.with_swaths(self.options.chosen_swaths(plan.instrument.swaths))

    def plan(
        self,
        instrument: Instrument,
        scans: Scans,
        *,
        orbit: Orbit | None = None,
        attitude: Attitude | None = None,
        earth: EarthOrientation | None = None,
        scan_values: Mapping[str, ScanValues] | None = None,
    ) -> Plan:
        """The plan for some `corrected` scans. The keywords are what a granule brings in place of these inputs."""
        instrument, attitude = self.options.with_spin_axis(instrument, attitude or self.attitude)
        if self.orbit and self.orbit.nadir and not self.options.nadir and instrument.nadir == "geodetic":
            instrument = replace(instrument, nadir=self.orbit.nadir)
        plan = Plan(
            instrument=instrument,
            scans=scans,
            orbit=FallbackOrbit.of([each for each in (orbit or self.orbit, *self.fallbacks) if each]),
            attitude=turned(self.options.controlled_attitude(attitude, instrument.mounting), self.attitude_offset),
            earth=earth or self.earth,
            surface=self.surface,
            model=self.model,
            backend=self.backend,
        )
        plan = replace(plan, orbit=_with_one_set_a_scan(plan.orbit, plan))
        return replace(plan, scan_values={**(scan_values or {}), **self._scan_values(plan)})

    def _scan_values(self, plan: Plan) -> dict[str, ScanValues]:
        """The per-scan outputs that the orbit, `status` and `shadow_search` add."""
        added = orbit_numbers(plan)
        if self.status is not None:
            for name, attributes in POINTING_FLAGS.items():
                added[name] = ScanValues(AtMidScan(partial(self.status.at, name), plan), attributes)
        if self.options.shadow_search:
            from gpugeo.swath.scan_values.shadow import SHADOW_ATTRIBUTES, time_since_shadow_entry

            search = AtMidScan(partial(time_since_shadow_entry, plan.orbit, plan.earth), plan)
            added["sun/time_since_shadow_entry"] = ScanValues(search, SHADOW_ATTRIBUTES)
        return added


def _check_satellites(orbits: Sequence[Orbit]) -> None:
    if len(numbers := dict.fromkeys(filter(None, map(catalogue_number_of, orbits)))) > 1:
        warn(f"the orbit and its fallbacks are of different satellites: {', '.join(map(str, numbers))}")


def _with_one_set_a_scan(orbit: Orbit, plan: Plan) -> Orbit:
    """The orbit in which each scan keeps, to its last pixel, the element set that is nearest to its start."""
    if isinstance(orbit, FallbackOrbit):
        return FallbackOrbit([_with_one_set_a_scan(source, plan) for source in orbit.sources])
    if isinstance(orbit, ElementOrbit) and len(orbit.changes):
        return replace(orbit, moved_changes=plan.scans.moved_between(orbit.changes, plan.window))
    return orbit
