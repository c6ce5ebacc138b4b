"""Which of a machine's workers compute on which GPU, and which on the CPU."""

import functools
import warnings
from collections import Counter
from contextlib import suppress
from typing import Any, NamedTuple

from gpugeo.backends.gpu.card import CardInfo, list_cards, may_have_gpu, open_card
from gpugeo.errors import BackendError
from gpugeo.job.options.compute import ComputeOptions

#: Bytes of a card that a worker needs. About half is for CUDA's context, which lies outside CuPy's pool.
WORKER_BYTES = 1 << 30
#: Scans of at least this many pixels make kernels long enough for workers to take turns on a card.
WIDE_SCAN = 1000


class Seat(NamedTuple):
    """A worker's card, and the bytes of it that its arrays may take if others share it."""

    card: int
    memory: int | None


class Placement(NamedTuple):
    """The `seats` of the first of so many `workers`; the others compute on the CPU. `reason` says why."""

    workers: int
    seats: tuple[Seat, ...] = ()
    reason: str = ""

    def describe(self) -> str:
        """Where the workers compute, as a sentence; nothing if no GPU is in question."""
        if not self.seats:
            return ""
        cards, others = len({seat.card for seat in self.seats}), self.workers - len(self.seats)
        where = f"{len(self.seats)} on {cards} GPU{'s' * (cards > 1)}" + f" and {others} on the CPU" * bool(others)
        return f"Placed {where}: {self.reason}"


def place_workers(compute: ComputeOptions, count: int, *, scan_pixels: int, terrain: bool) -> Placement:
    """Deal out workers to the cards in turn.

    `auto` lets them share a card for terrain or wide scans, as far as its memory goes, and otherwise gives each card
    one. If a GPU is asked for, all are on cards. A card in exclusive mode never takes more than one.
    """
    required = compute.backend in ("cuda", "cupy") or compute.device is not None
    cards = _cards(compute, required)
    if not cards:
        return Placement(count)
    if required:
        room, reason = [count for _ in cards], "a GPU was asked for"
    else:
        shares, reason = _shares_cards(scan_pixels, terrain)
        room = [max(card.memory // WORKER_BYTES, 1) if shares else 1 for card in cards]
    if any(card.exclusive for card in cards):
        room = [1 if card.exclusive else most for card, most in zip(cards, room, strict=True)]
        reason += "; a card in exclusive mode takes only one worker"
    dealt = [card for turn in range(count) for card, most in zip(cards, room, strict=True) if turn < most][:count]
    sharers = Counter(dealt)
    if any(card.memory < WORKER_BYTES * each for card, each in sharers.items() if each > 1):
        warnings.warn(f"{count} workers may not fit in the memory of the GPUs", RuntimeWarning, stacklevel=2)
    seats = tuple(Seat(card.number, _share_of(card, sharers[card])) for card in dealt)
    return Placement(len(seats) if required else count, seats, reason)


def _cards(compute: ComputeOptions, required: bool) -> list[CardInfo]:
    """A `device` that does not exist is left for the workers to refuse."""
    if required:
        return [card for card in list_cards() if compute.device in (None, card.number)]
    with suppress(BackendError):
        if compute.backend == "auto" and may_have_gpu():
            return list_cards()
    return []


def _shares_cards(scan_pixels: int, terrain: bool) -> tuple[bool, str]:
    """`auto`'s verdict on a job, and its words."""
    if terrain or scan_pixels >= WIDE_SCAN:
        job = "terrain" if terrain else f"scans of {scan_pixels} pixels"
        return True, f"auto shares the cards for {job}, as far as their memory goes"
    return False, f"auto gives each card one worker, unless there is terrain or a scan has {WIDE_SCAN} pixels"


def _share_of(card: CardInfo, sharers: int) -> int | None:
    return max(card.memory // sharers - WORKER_BYTES // 2, WORKER_BYTES // 2) if sharers > 1 else None


@functools.cache
def take_seat(seat: Seat | None, may_fall_back: bool) -> dict[str, Any]:
    """In a worker: the `ComputeOptions` that it is to use in place of the campaign's."""
    if seat is None:
        return {"backend": "cpu"}
    try:
        open_card(seat.card).limit_memory(seat.memory)
    except BackendError as error:
        if may_fall_back:  # otherwise each granule fails with this cause
            warnings.warn(f"a worker computes on the CPU, because {error}", RuntimeWarning, stacklevel=2)
            return {"backend": "cpu"}
    return {"device": seat.card}
