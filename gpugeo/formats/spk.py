"""JPL planetary ephemerides in SPK files such as de440.bsp, read by jplephem."""

import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.bodies import PLANETS
from gpugeo.astro.leap_seconds import DAY
from gpugeo.astro.time import EPOCH_JD, SCALE_OFFSETS, tdb_minus_tt
from gpugeo.errors import InputError, import_extra
from gpugeo.geometry.light import SPEED_OF_LIGHT, seen_from_earth
from gpugeo.geometry.vector import Vector
from gpugeo.text_file import FilePath

#: NAIF's numbers. A planet is the barycentre of itself and its moons, which every DE file has.
_NUMBERS = {**PLANETS, "pluto": 9, "sun": 10, "moon": 301, "earth": 399}
_J2000_AXES, _CHEBYSHEV_POSITIONS = 1, 2
#: Times evaluated together; jplephem takes about 1 kB for each.
_BLOCK = 32768


def apparent_from_spk(path: FilePath, name: str, times: NDArray[np.float64]) -> Vector:
    """A body's apparent geocentric GCRF position in metres, at a one-dimensional array of finite times."""
    spk = import_extra("jplephem.spk", "planets")
    seconds = times + (tdb_minus_tt(times) + SCALE_OFFSETS["TT"] - DAY / 2)  # TDB since J2000, as the files count
    try:
        with Path(path).open("rb") as file:
            segments = spk.SPK(spk.DAF(file)).segments
            blocks = np.array_split(seconds, len(seconds) // _BLOCK + 1)
            return Vector.unstacked(np.concatenate([_apparent(segments, name, block) for block in blocks]))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, TypeError, IndexError, struct.error) as error:
        raise InputError(f"{path}: not a JPL ephemeris in the SPK format, or cut short ({error})") from None


def _apparent(segments: list[Any], name: str, seconds: NDArray[np.float64]) -> NDArray[np.float64]:
    def state(body: str, when: NDArray[np.float64]) -> list[Vector]:
        return list(map(Vector.unstacked, _barycentric(segments, _NUMBERS[body], when, body)))

    (earth, velocity), sun = state("earth", seconds), state("sun", seconds)[0]
    delay = np.zeros_like(seconds)
    for _ in range(3):
        source = state(name, seconds - delay)[0]
        delay = (source - earth).norm() / SPEED_OF_LIGHT
    from_sun = None if name == "sun" else source - sun
    direction = seen_from_earth((source - earth).unit(), from_sun, earth - sun, velocity * (1 / SPEED_OF_LIGHT))
    # The length of the light's path in the Earth's frame, which is what parallax needs.
    return (direction * (source - earth + velocity * delay).norm()).stacked()


def _barycentric(segments: list[Any], target: int, seconds: NDArray[np.float64], name: str) -> NDArray[np.float64]:
    """Position and velocity in metres and m/s. Where segments overlap, the later one in the file counts."""
    state, left = np.zeros((2, len(seconds), 3)), np.full(len(seconds), target != 0)
    usable = [each for each in segments if (each.frame, each.data_type) == (_J2000_AXES, _CHEBYSHEV_POSITIONS)]
    own = [each for each in usable if each.target == target]
    for segment in reversed(own):
        chosen = left & (seconds >= segment.start_second) & (seconds <= segment.end_second)
        if chosen.any():
            days, rest = np.divmod(seconds[chosen], DAY)
            position, rate = segment.compute_and_differentiate(EPOCH_JD + 0.5 + days, rest / DAY)
            others = [each for each in usable if each.target != target]
            centre = _barycentric(others, segment.center, seconds[chosen], name)
            state[:, chosen] = centre + np.stack([position.T, rate.T / DAY]) * 1e3
            left &= ~chosen
    if left.any():
        date = np.datetime64("2000-01-01T12:00:00") + np.timedelta64(int(seconds[left][0]), "s")
        raise InputError(f"it has no position of {name.title()}" + (f" at {date} TDB" if own else ""))
    return state
