"""From options and positions to a fit."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gpugeo.analysis.model.first_guess import round_orbit
from gpugeo.analysis.model.fit import fit
from gpugeo.analysis.model.known import Known
from gpugeo.analysis.model.result import ModelFit
from gpugeo.errors import GeolocationWarning, InputError, check_choice
from gpugeo.formats.control_points import ControlPoints
from gpugeo.geometry.arrays import Floats
from gpugeo.instruments.instrument import Instrument
from gpugeo.job.inputs import Inputs, Options
from gpugeo.job.options.group import OptionSpec, without
from gpugeo.job.options.span import Span
from gpugeo.job.ray_order import with_rays_in_yaw_order
from gpugeo.job.self_check import checked_backend
from gpugeo.spacecraft.attitude.base import Attitude, ConstantAttitude
from gpugeo.spacecraft.attitude.control import ControlledAttitude
from gpugeo.spacecraft.orbit.base import Orbit
from gpugeo.swath.clock import ClockTable, shifted
from gpugeo.swath.scans import Scans, require_one_run
from gpugeo.text_file import FilePath

PARTS = ("orbit", "clock", "attitude", "scan")
#: When scans start whose times nobody knows. Only the place of the Sun depends on it.
_ANY_START = "2020-01-01T00:00:00Z"
#: Metres of misfit from which other ways of flying are tried.
_TRY_OTHERS = 1000.0


@dataclass(frozen=True, kw_only=True)
class ModelFitOptions(Options):
    """The options of a run that say where its pixels fall."""

    @classmethod
    def specs(cls) -> dict[str, OptionSpec]:
        unused = "fields", "dtype", "resolution", "status", "attitude_limit", "shadow_search", "swaths", "scan_groups"
        return without(super().specs(), unused)


class Problem:
    """What is solved for, and the first guesses. A granule's own `orbit` and `attitude` may be set afterwards.

    `platform` is the satellite that a file names.
    """

    def __init__(
        self,
        instrument: Instrument | FilePath | None,
        orbit: Orbit | FilePath | Sequence[FilePath] | None,
        solve: str | Sequence[str],
        options: ModelFitOptions,
        platform: str = "",
    ) -> None:
        names = solve.replace(",", " ").split() if isinstance(solve, str) else solve
        if not isinstance(names, list | tuple | set | frozenset) or not names:
            raise InputError(f"solve must name some of {', '.join(PARTS)}, not {solve!r}")
        self.wanted = ["attitude" if name in ("spin_axis", "spin-axis") else name for name in names]
        for name in self.wanted:
            check_choice("part to solve for", name, PARTS)
        if instrument is None:
            raise InputError("give the instrument, with --instrument")
        self.inputs = Inputs(options, checked_backend(options), instrument, orbit)
        assert self.inputs.instrument
        if platform and options.platform is None:
            with suppress(InputError):  # the instrument lists no such platform
                self.inputs.instrument = self.inputs.instrument.on(platform)
        self.instrument, self.orbit = self.inputs.mounted, self.inputs.orbit
        self.attitude: Attitude | None = None
        self._caveats: list[str] = []

    def untimed(self) -> None:
        """Take note that the scans' times are made up, or refuse that."""
        if self.orbit or "orbit" not in self.wanted or "clock" in self.wanted:
            raise InputError(
                "the scans have no times, which an orbit and a clock need: give their start or their times"
            )
        self._caveats.append(
            "the scans have no times, so the fitted orbit gives right positions but no right Sun angles"
        )

    def scans(self, span: Span, counts: Mapping[str, int]) -> Scans:
        """The scans of a span. By default there are as many as it takes for each swath to have its count."""
        if span.scan_times is None and span.start is None:
            self.untimed()
            span = replace(span, start=_ANY_START)
        if span.scan_times is None and span.scans is None and span.end is None:
            span = replace(
                span, scans=max((n - 1) * self.instrument.swaths[name].every + 1 for name, n in counts.items())
            )
        scans = span.resolve(self.instrument.scan_period, self.inputs.earth.leap_seconds)
        require_one_run(scans)
        return scans

    def image(self, name: str, latitude: Floats, longitude: Floats, starts: Floats) -> Known:
        """Positions over the rows and pixels of a swath, whose scans have these starts. Fill values are unknown."""
        swath, count = self.instrument.swaths[name], len(starts)
        if latitude.shape != swath.shape(count):
            raise InputError(
                f"the positions have the shape {latitude.shape}, but {count:,} scans of swath {name} have"
                f" {swath.shape(count)}; put NaN for pixels that are unknown"
            )
        latitude = np.where((np.abs(latitude) <= 90) & (np.abs(longitude) <= 360), latitude, np.nan).reshape(count, -1)
        longitude = np.where(np.isnan(latitude), np.nan, longitude.reshape(count, -1))
        rays, heights = np.broadcast_to(np.arange(swath.scan.pixels), latitude.shape), self._heights(name, count)
        heights = None if heights is None else heights.reshape(count, -1)
        return Known(
            name, np.arange(count)[:, None] * swath.every, self._corrected(starts), rays, latitude, longitude, heights
        )

    def points(self, name: str, points: ControlPoints, scans: Scans) -> Known:
        """Control points of a swath. Each stands in a row of its own."""
        swath = self.instrument.swaths[name]
        (detectors, width), starts = swath.shape(1), scans.every(swath.every).times()
        if points.row.max() > len(starts) * detectors - 0.5:
            raise InputError(
                f"a point lies in row {points.row.max():g} of {name}, which has {len(starts) * detectors:,}"
            )
        row = points.row.round().clip(0, len(starts) * detectors - 1).astype(int)
        pixel = points.pixel.round().clip(0, width - 1).astype(int)
        scan, ray = (row // detectors * swath.every)[:, None], (row % detectors * width + pixel)[:, None]
        latitude, longitude = points.latitude[:, None], points.longitude[:, None]
        heights = None if points.height is None else points.height[:, None]
        place = (points.row - row // detectors * detectors)[:, None], points.pixel[:, None]
        return Known(name, scan, self._corrected(starts)[row // detectors], ray, latitude, longitude, heights, *place)

    def _corrected(self, starts: Floats) -> Floats:
        """A column of the starts, with the offsets of a clock's table."""
        scans = Scans.at(starts)
        return (self.inputs.corrected(scans) if isinstance(self.inputs.clock, ClockTable) else scans).times()[:, None]

    def _heights(self, name: str, count: int) -> Floats | None:
        """The option `height` for each pixel, if it is given."""
        heights, shape = getattr(self.inputs.surface, "heights", None), self.instrument.swaths[name].shape(count)
        heights = heights.get(name, np.empty(0)) if isinstance(heights, Mapping) else heights
        if heights is None:
            return None
        try:
            return np.broadcast_to(heights, shape)
        except ValueError:
            raise InputError(f"height has the shape {heights.shape}, but swath {name} has {shape}") from None

    def solve(self, known: Sequence[Known], scans: Scans) -> ModelFit:
        """Fit the known positions, and warn of what is in doubt. `scans` are those of the whole instrument."""
        if not (self.orbit or "orbit" in self.wanted):
            raise InputError("give an orbit, or solve for it too")
        if not (known := [each for each in known if each.usable.any()]):
            raise InputError("no pixel has both a position and a scan time")
        clock = self.inputs.clock
        if isinstance(clock, ClockTable):
            scans, clock = self.inputs.corrected(scans), None
        shifted(scans, clock or 0.0)  # which refuses an absurd offset
        plan = self.inputs.plan(self.instrument, scans, orbit=self.orbit or round_orbit(0.0, 1e6))

        def fitted(attitude: Attitude, *caveats: str) -> ModelFit:
            given = with_rays_in_yaw_order(replace(plan, attitude=attitude), attitude), known, self.wanted, clock or 0.0
            return ModelFit(fit(*given, guess_orbit=self.orbit is None), scans, [*self._caveats, *caveats])

        result = fitted(usual := self.attitude or plan.attitude)
        for attitude, how in self._other_attitudes(usual):
            if result.rms > _TRY_OTHERS:
                other = fitted(attitude, f"the positions fit only {how}, so that was applied")
                result = other if other.rms < result.rms / 2 else result
        for sentence in result.warnings:
            warnings.warn(sentence, GeolocationWarning, stacklevel=3)
        return result

    def _other_attitudes(self, usual: Attitude) -> Iterator[tuple[Attitude, str]]:
        """The ways of flying that no small change leads to, where nothing says how this satellite is flown."""
        options, instrument = self.inputs.options, self.instrument
        if not isinstance(usual, ConstantAttitude) or options.attitude is not None:
            return
        unstated = instrument.platform is None and options.platform is None and options.yaw_steering is None
        if unstated and any(platform.yaw_steering for platform in instrument.platforms.values()):
            yield ControlledAttitude(usual, yaw_steering=True), "with yaw steering"
        if "attitude" in self.wanted:
            yield replace(usual, yaw=usual.yaw + 180), "if the satellite flies backwards"
