"""The alignment of GPM's two radars (NASA PPS, GPM Geolocation Toolkit ATBD, section 7).

Matrices are 3 x 3 arrays that take a direction's components from one set of axes to the next. Angles are in degrees.
"""

from __future__ import annotations

import functools
import math
import operator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from gpugeo.backends.host import Caller, is_foreign
from gpugeo.errors import InputError, check_choice
from gpugeo.geometry import rotation
from gpugeo.geometry.arrays import Array, namespace
from gpugeo.geometry.trig import atan2_degrees
from gpugeo.geometry.vector import Matrix, Vector
from gpugeo.instruments.instrument import Alignment, Instrument
from gpugeo.toolkit.arrays import Arrays, on_callers_card

__all__ = ["BeamOffsets", "Radar", "align", "beam_offsets", "euler_angles", "euler_matrix", "pitch_of_delay"]

Rotation = Array


@on_callers_card
def euler_matrix(sequence: str, angles: ArrayLike) -> Rotation:
    """The rotation of the axes by three angles in one of the twelve sequences, like "213", in the order applied."""
    check_choice("Euler sequence", sequence, rotation.EULER_SEQUENCES)
    arrays = Arrays(angles)
    given = arrays.xp.reshape(arrays.floats("angles", angles), (-1,))
    if given.shape != (3,) or not bool(arrays.xp.all(arrays.xp.abs(given) <= 720)):
        raise InputError(f"angles must be three, from -720 to 720 degrees, not {angles!r:.60}")
    return arrays.xp.stack([arrays.stacked(row) for row in rotation.euler_matrix(sequence, Vector.unstacked(given))])


@on_callers_card
def euler_angles(sequence: str, matrix: ArrayLike) -> tuple[Any, Any, Any]:
    """The angles for which `euler_matrix` gives a rotation.

    >>> tuple(round(angle, 6) for angle in euler_angles("321", euler_matrix("213", (4, 0, 0))))
    (0.0, 4.0, 0.0)
    """
    check_choice("Euler sequence", sequence, rotation.EULER_SEQUENCES)
    rows = Matrix.unstacked(_rotation(Arrays(matrix), "the matrix", matrix))
    first, second, third = map(_number, rotation.euler_angles(sequence, rows))
    return first, second, third


def _number(value: Array) -> Any:
    """A float in place of NumPy's, and an array without axes in any other library."""
    return value if is_foreign(value) else float(value) + 0.0


def _rotation(arrays: Arrays, name: str, matrix: ArrayLike) -> Rotation:
    xp, array = arrays.xp, arrays.floats(name, matrix)
    if array.shape == (3, 3):
        x, y, z = Matrix.unstacked(array)
        errors = x.dot(x) - 1.0, y.dot(y) - 1.0, x.dot(y), *(x.cross(y) - z)
        if bool(xp.all(xp.abs(xp.stack(errors)) <= 2e-5)):
            return array
    raise InputError(f"{name} is not a 3 x 3 rotation")


@on_callers_card
def _product(*matrices: Rotation) -> Rotation:
    """Of matrices in any one library, or in NumPy."""
    arrays = Arrays(*matrices)
    product = functools.reduce(operator.matmul, (Matrix.unstacked(each) for each in arrays.upload(matrices)))
    return arrays.xp.stack([arrays.stacked(row) for row in product])


@on_callers_card
def _turned(roll: Any = 0.0, pitch: Any = 0.0, yaw: Any = 0.0) -> Rotation:
    """The rotation that turns a direction with a body which takes this attitude."""
    arrays = Arrays(roll, pitch, yaw)
    return euler_matrix("321", arrays.stacked([arrays.floats("an angle", each) for each in (yaw, pitch, roll)])).T


@dataclass(frozen=True, eq=False)
class Radar:
    """The rotations from one radar's antenna to the flight axes (equation 7-6). Each is nominal unless given.

    Parameters
    ----------
    e1
        From the antenna's axes to the radar's mechanical ones.
    e2
        From those to the spacecraft's.
    e3
        From those to the flight axes: nominally 4 degrees of pitch.
    e4
        The correction found in flight.
    """

    e1: Any = field(default_factory=_turned)
    e2: Any = field(default_factory=_turned)
    e3: Any = field(default_factory=lambda: _turned(pitch=4.0))
    e4: Any = field(default_factory=_turned)

    def __post_init__(self) -> None:
        arrays = Arrays(self.e1, self.e2, self.e3, self.e4)
        with Caller.of(self.e1, self.e2, self.e3, self.e4).active():
            for name in ("e1", "e2", "e3", "e4"):
                object.__setattr__(self, name, _rotation(arrays, name, getattr(self, name)))

    @property
    def _any_array(self) -> Rotation:
        return self.e1

    @property
    def antenna_to_flight(self) -> Rotation:
        """The whole chain, e4 e3 e2 e1."""
        return _product(self.e4, self.e3, self.e2, self.e1)

    @property
    def alignment(self) -> Rotation:
        """S, from the flight axes to the mechanical ones, in which rays are given (equations 7-7 and 7-8)."""
        return _product(self.e4, self.e3, self.e2).T

    def alignment_angles(self, sequence: str = "213") -> tuple[float, float, float]:
        """The `alignment` as a product's header or an instrument file states it."""
        return euler_angles(sequence, self.alignment)

    def adjusted(self, *, roll: float = 0.0, pitch: float = 0.0, yaw: float = 0.0) -> Radar:
        """The radar turned about the flight axes, with the signs of attitude (equations 7-20 and 7-21).

        Both radars keep their co-alignment if they get the same adjustment.
        """
        return replace(self, e4=_product(_turned(roll, pitch, yaw), self.e4))

    @on_callers_card
    def after_phase_shift(self, shift: float, *, matched_to: Radar | None = None) -> Radar:
        """The chain to use once a phase code load has moved the beams `shift` degrees to the right (equation 7-19).

        The load shows that the antenna was turned about its x axis by as much the other way. If it was made to match
        the beams of another radar, name that one: the roll offset that the two chains had is then taken out as well,
        as in equation 7-12.
        """
        offset, chain = 0.0 if matched_to is None else beam_offsets(self, matched_to).roll, self.antenna_to_flight
        return replace(self, e4=_product(chain, _turned(roll=shift - offset), chain.T, self.e4))

    @on_callers_card
    def after_delay(
        self, delay: float, *, matched_to: Radar | None = None, altitude: float = 407e3, ground_speed: float = 7010.0
    ) -> Radar:
        """The chain to use once this radar's pulses come `delay` seconds later at yaw 0 (section 7.4.2).

        The delay shows that its beams lag the other radar's. At yaw 180 the other radar gets the delay, and the
        alignment stays the same. With `matched_to`, the pitch offset that the two chains had is taken out as well.
        """
        offset = 0.0 if matched_to is None else beam_offsets(self, matched_to).pitch
        return self.adjusted(pitch=-pitch_of_delay(delay, altitude, ground_speed) - offset)


class BeamOffsets(NamedTuple):
    """How KaPR's antenna is turned from KuPR's, and the rotation from its axes to KuPR's."""

    roll: float
    pitch: float
    matrix: Rotation


@on_callers_card
def beam_offsets(ku: Radar, ka: Radar) -> BeamOffsets:
    """Equations 7-9 to 7-11. A positive roll puts Ka's beams right of Ku's, and a positive pitch behind them."""
    matrix = _product(ku.antenna_to_flight.T, ka.antenna_to_flight)
    xp = namespace(matrix)
    roll, pitch = (
        _number(xp.asin(xp.clip(sine, -1.0, 1.0)) * (180 / math.pi)) for sine in (matrix[1, 2], matrix[2, 0])
    )
    return BeamOffsets(roll, pitch, matrix)


@on_callers_card
def pitch_of_delay(delay: float, altitude: float = 407e3, ground_speed: float = 7010.0) -> Any:
    """The pitch that moves a nadir beam as far as the sub-satellite point goes in `delay` seconds, in m and m/s.

    >>> round(pitch_of_delay(1.0), 2)
    0.99
    """
    arrays = Arrays(delay, altitude, ground_speed)
    seconds, height, speed = (
        arrays.numbers(*each) for each in dict(delay=delay, altitude=altitude, ground_speed=ground_speed).items()
    )
    if not bool(arrays.xp.all((height > 0) & (speed > 0))):
        raise InputError(f"altitude and ground_speed must be positive, not {altitude} and {ground_speed}")
    pitch = atan2_degrees(seconds * speed, height)
    return pitch if arrays.shape else _number(pitch)


def align(instrument: Instrument, radar: Radar, sequence: str = "213") -> Instrument:
    """An instrument whose swaths all have a radar's `alignment`. Their rays must be along its mechanical axes."""
    alignment = Alignment(sequence, tuple(map(float, radar.alignment_angles(sequence))))  # type: ignore[arg-type]
    swaths = {name: replace(swath, alignment=alignment) for name, swath in instrument.swaths.items()}
    return replace(instrument, swaths=swaths, definition="")
