"""What `fit_model` returns."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gpugeo.analysis.maps import save_figure
from gpugeo.analysis.model.files import write_model
from gpugeo.analysis.model.fit import Fitted
from gpugeo.analysis.model.picture import draw_misses
from gpugeo.analysis.model.solve import tame
from gpugeo.analysis.model.uncertainty import doubts, standard_errors
from gpugeo.astro.time import format_utc
from gpugeo.geometry.arrays import Floats
from gpugeo.instruments.instrument import Instrument
from gpugeo.spacecraft.attitude.spin_attitude import SpinAttitude
from gpugeo.swath.scans import Scans
from gpugeo.text_file import FilePath

#: A fit warns if more than these parts of the positions are wild or not located, or if it leaves more metres than this.
_MANY_WILD, _MANY_LOST, _POOR_FIT = 0.1, 0.01, 5000.0


class Estimate(NamedTuple):
    """A fitted parameter, its standard error, and the first guess that the fit started from."""

    value: float
    error: float
    first_guess: float
    unit: str


class ModelFit:
    """What `fit_model` returns.

    Attributes
    ----------
    rms, max
        Metres from the known positions to the fitted ones, over all that are not wild.
    points, rejected
        How many positions are known, and how many of them are wild.
    parameters
        By name: each has a `value`, its standard `error`, the `first_guess` and a `unit`.
    warnings
        Sentences that say what the data leave in doubt, such as parameters that they cannot tell apart.
    instrument, orbit, attitude
        The fitted model. `geolocate` takes these three, with the scan times that the fit was given. The instrument
        holds the clock's offset, as a delay of its pixels, and the attitude holds any yaw steering.
    """

    def __init__(self, fitted: Fitted, scans: Scans, caveats: list[str]) -> None:
        solution, distances = fitted.solution, np.concatenate(fitted.distances)
        self._fitted, self._plan = fitted, replace(fitted.final.plan, scans=scans)
        self.orbit, self.attitude = self._plan.orbit, self._plan.attitude
        given = self._plan.instrument
        self.instrument = Instrument(given.name, given.scan_period, given.swaths, given.nadir, given.description)
        self._located = distances[np.isfinite(distances)]
        kept = np.concatenate([each[tame(each)] for each in fitted.distances])
        self.points, self.rejected = len(distances), len(self._located) - len(kept)
        self.rms, self.max = _rms(kept), float(kept.max())
        errors = standard_errors(solution, fitted.samples)
        self.parameters = {
            each.name: Estimate(each.first + change * each.spread, error * each.spread, each.first, each.unit)
            for each, change, error in zip(solution.parameters, solution.changes.tolist(), errors.tolist(), strict=True)
        }
        self.warnings = [*caveats, *doubts(solution, errors), *self._shortcomings()]

    def _shortcomings(self) -> list[str]:
        found = []
        if self.rms > _POOR_FIT or not self._fitted.solution.settled:
            state = f"leaves {self.rms / 1e3:,.1f} km rms" if self.rms > _POOR_FIT else "has not settled"
            found.append(f"the fit {state}: check the instrument, the times and the first pixel, or solve for more")
        if self.rejected > _MANY_WILD * self.points:
            found.append(
                f"{self.rejected / self.points:.0%} of the positions are far from the fit and had no say;"
                " if the product follows the terrain, give a DEM and the geoid"
            )
        if (lost := self.points - len(self._located)) > _MANY_LOST * self.points:
            found.append(f"{lost:,} known positions had no say: they lack an orbit or attitude, or their rays miss")
        return found

    def describe(self) -> dict[str, Any]:
        """Everything that was found, as JSON values."""
        before, epoch = self._fitted.before, getattr(self._fitted.solution.plan.orbit, "epoch", None)
        described = {name: getattr(self, name) for name in ("rms", "max", "points", "rejected")} | {
            "not_located": self.points - len(self._located),
            "rms_with_rejected": _rms(self._located),
            "max_with_rejected": float(self._located.max()),
            "rms_before": None if before is None or np.isnan(before).all() else _rms(before[np.isfinite(before)]),
            "parameters": {name: estimate._asdict() for name, estimate in self.parameters.items()},
            "warnings": list(self.warnings),
        }
        if "orbit.along" in self.parameters and epoch is not None:
            described["orbit_epoch"] = format_utc(epoch, self._plan.earth.leap_seconds)
        sides = {name: getattr(swath.scan, "first_side", None) for name, swath in self.instrument.swaths.items()}
        if known := {name: side for name, side in sides.items() if side is not None}:
            described["first_side"] = known
        return described | (self.attitude.describe() if isinstance(self.attitude, SpinAttitude) else {})

    def write(self, folder: FilePath, *, overwrite: bool = False) -> None:
        """Write `instrument.toml`, `orbit.csv`, `attitude.csv` and `scan_times.csv`, which `gpugeo run` takes."""
        note = f"Fitted to {self.points:,} known positions, which it meets within {self.rms:,.1f} m rms."
        if clock := self.parameters.get("clock"):
            note += f"\nThe pixels' times include a clock offset of {clock.value:.6f} s."
        write_model(replace(self._plan, instrument=self.instrument), folder, note, overwrite=overwrite)

    def plot(self, path: FilePath | None = None, *, overwrite: bool = False) -> Any:
        """Draw what the fit leaves, by pixel and by time. Returns the matplotlib figure, and saves it if asked."""
        title = f"{self.instrument.name}: the fit leaves {self.rms:,.1f} m rms, and {self.max:,.1f} m at the most"
        figure = draw_misses(self._fitted.final, self._fitted.samples, title)
        if path is not None:
            save_figure(figure, path, overwrite=overwrite)
        return figure

    def __repr__(self) -> str:
        warned = f", with {len(self.warnings)} warning(s)" * bool(self.warnings)
        return f"<ModelFit to {self.points:,} positions: {self.rms:,.1f} m rms{warned}>"


def _rms(distances: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(distances, dtype=float))))
