"""Roll, pitch and yaw from where brightness temperatures show the coast."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gpugeo.analysis.attitude_rows import attitude_text
from gpugeo.analysis.coast.scene import Scene
from gpugeo.analysis.find import UNUSED_OPTIONS
from gpugeo.analysis.maps import save_figure
from gpugeo.backends.host import to_host
from gpugeo.errors import InputError, check_choice, within
from gpugeo.formats.atomic import atomic_path
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.knots import distinct
from gpugeo.geometry.trig import wrapped
from gpugeo.granules.plans import GranuleInputs, GranuleOptions
from gpugeo.granules.products.reader import open_granule
from gpugeo.job.inputs import Options
from gpugeo.job.options.group import OptionSpec, option, split_options, without
from gpugeo.job.options.span import Span
from gpugeo.job.prepare import Job, prepare_plan
from gpugeo.job.run.in_memory import run_in_memory
from gpugeo.spacecraft.attitude.base import ConstantAttitude
from gpugeo.swath.plan import Plan
from gpugeo.text_file import FilePath

if TYPE_CHECKING:
    from gpugeo.analysis.coast.solve import Solution

ANGLES = ("roll", "pitch", "yaw")
#: The channels with the sharpest coasts, best first.
_BEST_CHANNELS = ("85h", "89h", "91h", "37h")
#: Seconds between the rows of a file of a constant attitude, and by which any file outlasts its scans.
_ROW_SECONDS, _MARGIN_SECONDS = 30.0, 8.0


@dataclass(frozen=True, kw_only=True)
class FitOptions(Options):
    """The options of a run that say where its rays meet the sea, with the channel and the first guess."""

    channel: str | None = option(None, "Which temperatures, as in 37h. Default: 85h or 89h.", metavar="NAME")
    start_from: str | Sequence[float] | None = option(
        None, "The first guess in degrees, in place of the granule's attitude.", metavar="ROLL,PITCH,YAW"
    )

    @classmethod
    def specs(cls) -> dict[str, OptionSpec]:
        return without(super().specs(), (*UNUSED_OPTIONS, "height"))

    def for_positions(self) -> FitOptions:
        """With the first guess as the attitude, and nothing computed but exact positions."""
        attitude = self.attitude
        if self.start_from is not None:
            if attitude is not None:
                raise InputError("give the first guess with start_from or with attitude, not both")
            try:
                given = self.start_from.split(",") if isinstance(self.start_from, str) else self.start_from
                roll, pitch, yaw = map(float, given)
            except (TypeError, ValueError):
                raise InputError(f"start_from must be ROLL,PITCH,YAW in degrees, not {self.start_from!r}") from None
            attitude = ConstantAttitude(roll, pitch, yaw)
        return replace(self, attitude=attitude, fields=("latitude", "longitude"), dtype="float64", scan_groups="none")


class AttitudeFit:
    """What `fit_attitude` returns. Angles are in degrees, in gpugeo's convention.

    Attributes
    ----------
    roll, pitch, yaw
        The fitted attitude. Where the first guess changes with time, this is the mean.
    uncertainty
        Their standard errors, by name.
    correction
        The roll, pitch and yaw about the body's own axes that lead from the first guess to the fit, by name.
        The option `attitude_offset` takes it as it is.
    """

    def __init__(self, scenes: Sequence[Scene], solution: Solution) -> None:
        self._scenes, self._solution = scenes, solution
        self._rows = [scene.attitude(solution.turn) for scene in scenes]
        angles = np.vstack(self._rows)[:, 1:]
        departures = wrapped(angles - angles[0])
        self._constant = np.abs(departures).max() < 1e-7
        self.roll, self.pitch, self.yaw = wrapped(angles[0] + departures.mean(axis=0)).tolist()
        self.uncertainty, self.correction = (
            dict(zip(ANGLES, each.tolist(), strict=True)) for each in (solution.errors, solution.turn)
        )

    def describe(self) -> dict[str, Any]:
        """Everything that was found, as JSON values."""
        from gpugeo.analysis.coast.solve import root_mean_square

        solution = self._solution
        return {name: getattr(self, name) for name in (*ANGLES, "uncertainty", "correction")} | {
            "beam_width": solution.beam_width,
            "landmarks": len(solution.used),
            "rejected": solution.rejected,
            "rms_before": 1e3 * root_mean_square(solution.before),
            "rms_after": 1e3 * root_mean_square(solution.after),
        }

    def write(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write an attitude table that covers the scans which were fitted."""
        leap_seconds, rows = self._scenes[0].plan.earth.leap_seconds, np.vstack([*map(self._table, self._rows)])
        rows = rows[np.unique(rows[:, 0].round(4), return_index=True)[1]]
        with atomic_path(path, overwrite=overwrite) as partial:
            partial.write_text(attitude_text(rows, leap_seconds))

    def _table(self, rows: Floats) -> Floats:
        """One scene's rows, held a little past both ends unless another scene goes on there."""
        rows, margins = rows[rows[:, 0].argsort()], np.arange(1.0, _MARGIN_SECONDS + 1)
        if self._constant:
            near = (rows[:, :1] + np.array([-_MARGIN_SECONDS, _MARGIN_SECONDS])) // _ROW_SECONDS
            times = distinct(near, near + 1) * _ROW_SECONDS
            return np.column_stack([times, np.tile([self.roll, self.pitch, self.yaw], (len(times), 1))])
        held = np.repeat(rows[[0, -1]], len(margins), axis=0)
        held[:, 0] += np.concatenate([-margins, margins])
        free = [
            np.all((held[:, :1] < each[:, 0].min() - 0.5) | (held[:, :1] > each[:, 0].max() + 0.5), axis=1)
            for each in self._rows
            if len(each)
        ]
        return np.vstack([rows, held[np.all(free, axis=0)]])

    def plot(self, path: FilePath | None = None, *, overwrite: bool = False) -> Any:
        """Draw a coast and the landmarks before and after. Returns the matplotlib figure, and saves it if asked."""
        from gpugeo.analysis.coast.picture import draw_fit

        figure = draw_fit(self._scenes, self._solution)
        if path is not None:
            save_figure(figure, path, overwrite=overwrite)
        return figure

    def __repr__(self) -> str:
        angles = ", ".join(f"{name} {getattr(self, name):.3f} +/- {self.uncertainty[name]:.3f}" for name in ANGLES)
        return f"<AttitudeFit from {len(self._solution.used)} landmarks: {angles} degrees>"


def fit_attitude(
    source: FilePath | Sequence[FilePath] | ArrayLike,
    *,
    channel: str | None = None,
    start_from: Sequence[float] | None = None,
    **options: Any,
) -> AttitudeFit:
    """Fit roll, pitch and yaw, so that brightness temperatures match a land mask that is blurred to the beam.

    Parameters
    ----------
    source
        The paths of granules, whose own pixel positions are not read. Or an array of kelvin over (scan, pixel), with
        NaN for fill; the options must then give the `instrument`, the `orbit`, the `start` or the `scan_times`, and
        the `swath` if the instrument has several of that width.
    channel
        Which of a granule's channels, as in `37h`. By default it is `85h` or `89h`.
    start_from
        The first guess in degrees, in place of the granule's attitude. It may be 2 degrees off.
    options
        The other options of `gpugeo fit-attitude`, with underscores for hyphens.

    Raises `InputError` if there is too little coast.
    """
    options |= {"channel": channel, "start_from": start_from}
    paths: Any = [source] if isinstance(source, str | os.PathLike) else source
    if isinstance(paths, list | tuple) and all(isinstance(path, str | os.PathLike) for path in paths):
        return fit_granules(paths, *split_options(options, GranuleOptions, FitOptions))
    return _fit([_array_scene(source, options)])


def fit_granules(paths: Sequence[FilePath], granule: GranuleOptions, options: FitOptions) -> AttitudeFit:
    """`fit_attitude` for granules, with its options resolved."""
    if not paths:
        raise InputError("give at least one granule")
    scenes, sensors, inputs = [], set(), GranuleInputs(granule, options.for_positions())
    for path in {os.path.realpath(path): path for path in paths}.values():
        with open_granule(path) as product:
            channels = product.channels()
            if not channels:
                raise InputError("has no brightness temperatures that can be read")
            channel = options.channel or next((name for name in _BEST_CHANNELS if name in channels), min(channels))
            check_choice("channel", str(channel).lower(), channels)
            swath, kelvin = product.brightness(channel.lower())
            platform = f" on {product.platform}" if product.platform else ""
        plans = [plan for plan in inputs.job(path).plans if swath in plan.instrument.swaths]
        if not plans or kelvin.shape != (len(plans[0].scans), plans[0].pixels_per_scan):
            raise InputError(f"{path}: the channel {channel} does not have the scans and pixels of the swath {swath}")
        sensors.add(plans[0].instrument.name + platform)
        if len(sensors) > 1:
            raise InputError(f"one attitude is fitted to all granules, but they are of {' and '.join(sorted(sensors))}")
        with within(path):
            scenes.append(_checked_scene(plans[0], kelvin))
    if all(isinstance(scene.plan.attitude, ConstantAttitude) for scene in scenes):
        scenes = [replace(scene, plan=replace(scene.plan, attitude=scenes[0].plan.attitude)) for scene in scenes]
    return _fit(scenes)


def _array_scene(source: Any, options: Mapping[str, Any]) -> Scene:
    rest = dict(options)
    instrument, orbit, name = (rest.pop(key, None) for key in ("instrument", "orbit", "swath"))
    try:
        kelvin = to_host(source, float)
    except (TypeError, ValueError):
        kelvin = np.empty(0)
    if kelvin.ndim != 2 or instrument is None or orbit is None or rest["channel"] is not None:
        raise InputError("give granules; or temperatures over (scan, pixel) with instrument and orbit, and no channel")
    span, settings = split_options(rest, Span, FitOptions)
    swaths = settings.load_instrument(instrument).swaths
    if name is None and len(alike := [key for key in swaths if swaths[key].scan.pixels == kelvin.shape[1]]) != 1:
        raise InputError(f"give the swath: the instrument has {len(alike)} with {kelvin.shape[1]} pixels")
    name = alike[0] if name is None else name
    check_choice("swath", name, swaths)
    if span.scan_times is None and span.scans is None and span.end is None:
        span = replace(span, scans=len(kelvin) * swaths[name].every)
    plan = prepare_plan(instrument, orbit, span, settings.for_positions())
    (plan,) = plan.with_swaths([name]).by_cadence()
    if kelvin.shape != (shape := (len(plan.scans), plan.pixels_per_scan)):
        raise InputError(f"the temperatures have the shape {kelvin.shape}, but swath {name} has {shape}")
    return _checked_scene(plan, np.where(np.isfinite(kelvin) & (kelvin > 0), kelvin, np.nan))


def _checked_scene(plan: Plan, kelvin: Floats) -> Scene:
    run_in_memory(Job([plan], {}))  # which fails with the cause if no scan can be located
    return Scene(plan, kelvin)


def _fit(scenes: Sequence[Scene]) -> AttitudeFit:
    from gpugeo.analysis.coast.solve import solve

    return AttitudeFit(scenes, solve(scenes))
