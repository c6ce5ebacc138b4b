"""A spacecraft's state at the times of a call, from the same tables as the pipeline's."""

import warnings
from functools import cached_property
from itertools import pairwise
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.time import format_utc
from gpugeo.errors import GeolocationWarning, InputError, check_choice, unknown
from gpugeo.flags import GeoError, count_flags
from gpugeo.formats.orbit.reader import OrbitSource
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.geometry.light import SPEED_OF_LIGHT, add_aberration, remove_aberration
from gpugeo.geometry.nadir import NADIRS, geocentric_down, nadir_frame
from gpugeo.geometry.named_ellipsoids import EllipsoidChoice, choose_ellipsoid
from gpugeo.geometry.vector import Matrix, Vector
from gpugeo.job.options.model import ModelOptions
from gpugeo.job.options.sources import AttitudeSource, SourceOptions
from gpugeo.spacecraft.attitude.base import ConstantAttitude
from gpugeo.swath.ephemeris import Ephemeris, cells_of
from gpugeo.swath.state import State, Trajectory
from gpugeo.toolkit.instants import Instants

#: The frames that move with the spacecraft.
MOVING_FRAMES = ("orbital", "nadir", "spacecraft")
#: Seconds over which a frame's turning is measured.
_STEP = 2.0**-9


class FlightOptions(TypedDict, total=False):
    """The keywords of every tool that takes an orbit and an attitude."""

    #: The frame that attitude is measured from: `geodetic` (default), `geocentric`, `patt-gregg` or `tipped`.
    nadir: str
    #: The Earth's figure. Default: WGS 84.
    ellipsoid: EllipsoidChoice
    #: Whether to correct for aberration and light time. Default: yes.
    aberration: bool


class Flight:
    """An orbit and an attitude, tabulated on the host around some times."""

    def __init__(
        self, orbit: OrbitSource, instants: Instants, attitude: AttitudeSource | None, options: FlightOptions
    ) -> None:
        for name in options.keys() - FlightOptions.__annotations__.keys():
            raise InputError(unknown("option", name, FlightOptions.__annotations__))
        earth = instants.times.earth
        self.instants = instants
        self.aberration = ModelOptions(aberration=options.get("aberration")).pixel_model().aberration
        self.ellipsoid = choose_ellipsoid(options.get("ellipsoid", WGS84))
        inputs = SourceOptions(attitude=attitude)
        self.orbit = inputs.load_orbit(orbit, earth)
        nadir = options.get("nadir", self.orbit.nadir or "geodetic")
        check_choice("nadir", nadir, NADIRS)
        self.attitude = inputs.load_attitude(earth) or ConstantAttitude()
        cells = cells_of(instants.distinct, (-2 * _STEP, 2 * _STEP))
        tables = Ephemeris.tabulate(self.orbit, earth, cells), self.attitude.knots(cells, earth)
        self.trajectory = Trajectory(*tables, nadir, self.ellipsoid)

    def require_some(self, times: NDArray[np.float64], error: NDArray[np.int32]) -> str | None:
        """Fail if no time has an orbit and an attitude, given their `GeoError` bits. Else say why some lack them."""
        lacking = (error & int(GeoError.NO_EPHEMERIS | GeoError.NO_ATTITUDE)) != 0
        if not lacking.any():
            return None
        time, leap_seconds = float(times[lacking][0]), self.instants.times.earth.leap_seconds
        source = self.orbit if error[lacking][0] & int(GeoError.NO_EPHEMERIS) else self.attitude
        cause = f"at {format_utc(time, leap_seconds, 3)}, {source.explain(time, leap_seconds)}"
        if np.all(lacking | np.isnan(times)):
            raise InputError(f"the spacecraft's state is unknown: {cause}")
        return cause

    def _state(self, offset: float = 0.0) -> State:
        with np.errstate(invalid="ignore"):
            return State(self.trajectory, self.instants.distinct, offset)

    @cached_property
    def _now(self) -> State:
        state, times = self._state(), self.instants.distinct
        if cause := self.require_some(times, state.error):
            warnings.warn(f"the spacecraft's state is unknown at some times: {cause}", GeolocationWarning, stacklevel=5)
        if flagged := count_flags(np.zeros(1, np.int32), state.warning[state.error == 0]):
            warnings.warn(f"some times have the warning {', '.join(flagged)}", GeolocationWarning, stacklevel=5)
        return state

    @cached_property
    def position(self) -> Vector:
        """Metres, in the ITRF."""
        return self.instants.spread(self._now.position)

    @cached_property
    def velocity(self) -> Vector:
        """The inertial velocity along the ITRF's axes, in m/s."""
        return self.instants.spread(self._now.velocity)

    def axes(self, frame: str) -> Matrix:
        """The rotation from the ITRF to one of `MOVING_FRAMES`."""
        return self.instants.spread(_axes(self._now, frame))

    def spin(self, frame: str) -> Vector:
        """The angular velocity of one of `MOVING_FRAMES` against the ITRF, along the ITRF's axes, in radians a second.

        It is the median over three steps in a row, since one may hold a break in the tables or fall beyond their end.
        """
        frames = [_axes(self._state(_STEP * step), frame) for step in (-1.5, -0.5, 0.5, 1.5)]
        turns = [
            (old.x.cross(new.x) + old.y.cross(new.y) + old.z.cross(new.z)) * (0.5 / _STEP)
            for old, new in pairwise(frames)
        ]
        return self.instants.spread(Vector(*np.ma.median(np.ma.masked_invalid(turns), axis=0).filled(np.nan)))

    def apparent(self, direction: Vector) -> Vector:
        """The unit vector along which the spacecraft sees an inertial direction. Both are along the ITRF's axes."""
        unit = direction.unit()
        return add_aberration(unit, self.velocity * (1 / SPEED_OF_LIGHT)) if self.aberration else unit

    def inertial(self, direction: Vector) -> Vector:
        """The inverse of `apparent`."""
        unit = direction.unit()
        return remove_aberration(unit, self.velocity * (1 / SPEED_OF_LIGHT)).unit() if self.aberration else unit


def _axes(state: State, frame: str) -> Matrix:
    if frame == "orbital":
        return nadir_frame(geocentric_down(state.position, state.ellipsoid), state.velocity)
    return state.nadir if frame == "nadir" else state.orientation.body
