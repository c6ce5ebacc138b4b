"""The binary time codes of spacecraft clocks: CCSDS unsegmented (CUC) and day segmented (CDS).

A code is an optional preamble (the P-field), which gives the layout, and then big-endian counters (the T-field).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.astro.leap_seconds import DAY
from gpugeo.astro.time import EPOCH_JD
from gpugeo.backends.host import to_host
from gpugeo.errors import InputError
from gpugeo.toolkit.arrays import Arrays
from gpugeo.toolkit.times import EPOCHS, Times

Octets = NDArray[np.uint8]
_DAY_OF_1958 = EPOCHS["TAI58"] / DAY
# The three bits of a preamble that name the code.
_CUC_FROM_1958, _CUC_FROM_OWN_EPOCH, _CDS = 1, 2, 4
#: Counts in a millisecond, by the octets of a CDS code's last segment.
_PER_MILLISECOND = {0: 1, 2: 10**3, 4: 10**9}


def encode_cuc(times: Any, octets: tuple[int, int] = (4, 2), *, epoch: Any = None, preamble: bool = True) -> Octets:
    """CUC codes along a new last axis, rounded to the nearest count: SI seconds and their binary fraction.

    `octets` holds how many there are for the seconds (1 to 7) and for the fraction (0 to 10). `epoch` is the time
    at which the clock was zero. Default: 1958-01-01 TAI.

    >>> encode_cuc(Times("1958-01-01T00:04:16.5", "TAI")).tobytes().hex()
    '1e000001008000'
    """
    coarse, fine = _layout("CUC", octets, range(1, 8), range(11))
    (whole, fraction), (start, late) = np.divmod(Times(times).tai, 1.0), np.divmod(_cuc_epoch(epoch), 1.0)
    carry, fraction = np.divmod(fraction - late + 0.5 / 256.0**fine, 1.0)
    counters = [_write(whole - start + carry, coarse), _write(np.floor(fraction * 256.0**fine), fine)]
    more = max(coarse - 4, 0), max(fine - 3, 0)
    kind = _CUC_FROM_1958 if epoch is None else _CUC_FROM_OWN_EPOCH
    head = [any(more) << 7 | kind << 4 | (coarse - more[0] - 1) << 2 | fine - more[1], more[0] << 5 | more[1] << 2]
    return Arrays(times).upload(_join(head[: preamble * (1 + any(more))], counters))


def decode_cuc(codes: Any, octets: tuple[int, int] | None = None, *, epoch: Any = None) -> Times:
    """The times of CUC codes: `bytes`, a list of them, or an array with the octets along its last axis.

    Give `octets` for codes that have no preamble. See `encode_cuc`.
    """
    arrays, codes = Arrays(codes), _as_octets(codes)
    if octets is None:
        first = _preamble(codes, 0)
        if first >> 4 & 7 not in (_CUC_FROM_1958, _CUC_FROM_OWN_EPOCH):
            raise InputError(f"{first:#04x} is not the preamble of a CUC code; give octets if there is none")
        _check_epoch(first >> 4 & 7 == _CUC_FROM_OWN_EPOCH, epoch)
        second = _preamble(codes, 1) if first >> 7 else 0
        octets = (first >> 2 & 3) + 1 + (second >> 5 & 3), (first & 3) + (second >> 2 & 7)
        codes = codes[..., 1 + (first >> 7) :]
    coarse, fine = _layout("CUC", octets, range(1, 8), range(11))
    whole, fraction = _read(codes, coarse, fine)
    earth = epoch.earth if isinstance(epoch, Times) else None
    return Times.from_seconds(
        arrays.upload((whole + _cuc_epoch(epoch)) + fraction / 256.0**fine), "TAI2000", earth=earth
    )


def encode_cds(times: Any, octets: tuple[int, int] = (2, 2), *, epoch: Any = None, preamble: bool = True) -> Octets:
    """CDS codes along a new last axis, rounded to the nearest count: UTC days, milliseconds and their parts.

    `octets` holds how many there are for the days (2 or 3), and after the milliseconds: 0, 2 for microseconds, or 4
    for picoseconds. `epoch` is the date of day 0. Default: 1958-01-01.
    """
    days, parts = _layout("CDS", octets, (2, 3), tuple(_PER_MILLISECOND))
    times = Times(times)
    day, seconds = map(to_host, times.clock("UTC"))
    milliseconds, rest = np.divmod(seconds * 1e3 + 0.5 / _PER_MILLISECOND[parts], 1.0)
    over = milliseconds >= times.earth.leap_seconds.day_length(day) * 1e3
    counters = [
        _write(day + over - _cds_epoch(epoch), days),
        _write(milliseconds * ~over, 4),
        _write(np.floor(rest * _PER_MILLISECOND[parts]), parts),
    ]
    head = [_CDS << 4 | (epoch is not None) << 3 | (days - 2) << 2 | parts // 2]
    return Arrays(times).upload(_join(head[:preamble], counters))


def decode_cds(codes: Any, octets: tuple[int, int] | None = None, *, epoch: Any = None) -> Times:
    """The times of CDS codes: `bytes`, a list of them, or an array with the octets along its last axis.

    Give `octets` for codes that have no preamble. See `encode_cds`.
    """
    arrays, codes = Arrays(codes), _as_octets(codes)
    if octets is None:
        first = _preamble(codes, 0)
        if first >> 4 != _CDS:
            raise InputError(f"{first:#04x} is not the preamble of a CDS code; give octets if there is none")
        _check_epoch(bool(first & 8), epoch)
        octets, codes = (2 + (first >> 2 & 1), 2 * (first & 3)), codes[..., 1:]
    days, parts = _layout("CDS", octets, (2, 3), tuple(_PER_MILLISECOND))
    day, milliseconds, rest = _read(codes, days, 4, parts)
    midnight = Times.from_julian_date(EPOCH_JD + _cds_epoch(epoch) + day, earth=getattr(epoch, "earth", None))
    length = midnight.earth.leap_seconds.day_length(_cds_epoch(epoch) + day)
    if np.any(bad := (milliseconds >= length * 1e3) | (rest >= _PER_MILLISECOND[parts])):
        raise InputError(f"CDS code {np.argmax(bad)} counts past the end of its day or of its millisecond")
    return midnight + arrays.upload((milliseconds + rest / _PER_MILLISECOND[parts]) / 1e3)


def _cuc_epoch(epoch: Any) -> Any:
    return EPOCHS["TAI58"] if epoch is None else Times(epoch).tai


def _cds_epoch(epoch: Any) -> Any:
    if epoch is None:
        return _DAY_OF_1958
    # A date is read on a clock without leaps, so that it may be before 1972.
    day, seconds = map(to_host, epoch.clock("UTC") if isinstance(epoch, Times) else Times(epoch, "TAI").clock("TAI"))
    if np.any(seconds != 0):
        raise InputError("the epoch of a CDS code must be a midnight")
    return day


def _check_epoch(own: bool, epoch: Any) -> None:
    if own and epoch is None:
        raise InputError("the preamble says that the clock has an epoch of its own: give epoch")
    if not own and epoch is not None:
        raise InputError("the preamble says that the clock counts from 1958: leave out epoch")


def _layout(code: str, octets: Any, firsts: Sequence[int], seconds: Sequence[int]) -> tuple[int, int]:
    if np.shape(octets) != (2,) or octets[0] not in firsts or octets[1] not in seconds:
        raise InputError(
            f"octets of a {code} code must be one of {list(firsts)} and one of {list(seconds)}, not {octets}"
        )
    return int(octets[0]), int(octets[1])


def _as_octets(codes: Any) -> Octets:
    if isinstance(codes, bytes | bytearray | memoryview):
        return np.frombuffer(codes, np.uint8)
    if isinstance(codes, list | tuple) and codes:
        rows = [_as_octets(code) if not isinstance(code, int) else code for code in codes]
        if len({np.shape(row) for row in rows}) > 1:
            raise InputError("the codes are not all of one length")
        codes = rows
    array = to_host(codes)
    if array.dtype.kind in "SV":
        return np.frombuffer(array.tobytes(), np.uint8).reshape(*array.shape, array.itemsize)
    if array.dtype.kind not in "iu" or not array.ndim or np.any((array < 0) | (array > 255)):
        raise InputError("codes must be bytes, or whole numbers from 0 to 255 with the octets along the last axis")
    return array.astype(np.uint8)


def _preamble(codes: Octets, index: int) -> int:
    found = np.unique(codes[..., index : index + 1])
    if len(found) != 1:
        raise InputError("the codes do not start with one and the same preamble; give octets if there is none")
    return int(found[0])


def _read(codes: Octets, *sizes: int) -> list[NDArray[np.float64]]:
    """The counters, which have these numbers of octets."""
    if codes.shape[-1] != sum(sizes):
        raise InputError(f"the counters should take {sum(sizes)} octets, but there are {codes.shape[-1]}")
    parts = np.split(codes, np.cumsum(sizes)[:-1], axis=-1)
    return [part @ 256.0 ** np.arange(part.shape[-1])[::-1] for part in parts]


def _write(counts: NDArray[np.float64], size: int) -> Octets:
    if not np.all((counts >= 0) & (counts < 256.0**size)):
        raise InputError(f"a time is missing, before the epoch, or too late for a counter of {size} octets")
    return (np.floor(np.asarray(counts)[..., None] / 256.0 ** np.arange(size)[::-1]) % 256).astype(np.uint8)


def _join(preamble: list[int], counters: list[Octets]) -> Octets:
    head = np.broadcast_to(np.array(preamble, np.uint8), (*counters[0].shape[:-1], len(preamble)))
    return np.concatenate([head, *counters], axis=-1)
