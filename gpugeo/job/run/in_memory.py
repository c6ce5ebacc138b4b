"""Running a job into arrays."""

import bisect
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpugeo.backends.base import Backend
from gpugeo.errors import InputError
from gpugeo.job.prepare import Job
from gpugeo.job.result import Swath, Swaths
from gpugeo.swath.pipeline import FLAGS, Arrays, locate_blocks
from gpugeo.swath.plan import Plan
from gpugeo.swath.tally import Tally

#: Scans that are tabulated and fitted together. Their working arrays take about 2 kB a scan.
BLOCK_SCANS = 65536
#: Bytes that a swath's per-scan arrays take for each scan, at most.
_PER_SCAN_BYTES = 512
#: Results up to this many bytes are not checked against the free memory, which takes a moment to find.
_SMALL_RESULT = 1 << 28


def run_in_memory(job: Job) -> Swaths:
    """Locate all scans of a job."""
    require_room(job)
    tally = Tally()
    swaths: dict[str, Swath] = {}
    located = locate_plans(job.plans)
    for plan in job.plans:
        own = {name: located[name] for name in plan.instrument.swaths}
        tally.add(plan, *_flags_on_host(plan.backend, list(own.values())))
        swaths |= {name: Swath(name, arrays, plan) for name, arrays in own.items()}
    tally.require_located(job.plans[0])
    return Swaths(swaths, job, tally.flagged)


def _flags_on_host(backend: Backend, swaths: list[Arrays]) -> list[Any]:
    """Each kind of flag for each swath. From a GPU they come in one copy, which waits for the job."""
    flags: Any = [arrays[flag] for flag in FLAGS for arrays in swaths]
    if backend.card:
        with backend.active():
            flags = backend.to_host(backend.xp.concatenate(flags)).reshape(len(flags), -1)
    return [flags[: len(swaths)], flags[len(swaths) :]]


def require_room(job: Job) -> None:
    """Refuse a result that cannot fit in the memory of the host, or of the GPU that is to hold it."""
    size = sum(
        len(plan.scans) * (plan.bytes_per_scan + _PER_SCAN_BYTES * len(plan.instrument.swaths)) for plan in job.plans
    )
    if size <= _SMALL_RESULT:
        return
    from gpugeo.job.run.free_memory import available_memory

    card = job.plans[0].backend.card
    free, kind = (card.free_memory(), "GPU memory") if card else (available_memory(), "memory")
    if size > free:
        raise InputError(
            f"the result needs {size / 1e9:,.1f} GB, but {free / 1e9:,.1f} GB of {kind} are free:"
            " stream it with gpugeo.geolocate_to_file, or ask for fewer scans or fields"
        )


def locate_plan(plan: Plan, block_scans: int = BLOCK_SCANS) -> dict[str, Arrays]:
    """The arrays of each swath of a plan."""
    return locate_plans([plan], block_scans)


def locate_plans(plans: Sequence[Plan], block_scans: int = BLOCK_SCANS) -> dict[str, Arrays]:
    """The arrays of each swath of some plans. Kernels write the fields straight into their final place."""
    longest = max((plan.scans.numbers for plan in plans), key=len)
    if len(longest) <= block_scans:
        return locate_blocks([(plan, plan.scans) for plan in plans])
    whole = {
        name: {
            field: plan.backend.empty((len(plan.scans), swath.scan.pixels), plan.model.dtype)
            for field in plan.model.fields
        }
        for plan in plans
        for name, swath in plan.instrument.swaths.items()
    }
    # All plans are cut at the same scan numbers, so that cadences can share their blocks.
    cuts = longest[block_scans::block_scans]
    edges = [[0, *(bisect.bisect_left(plan.scans.numbers, cut) for cut in cuts), len(plan.scans)] for plan in plans]
    for index in range(len(cuts) + 1):
        parts = [(plan, slice(*own[index : index + 2])) for plan, own in zip(plans, edges, strict=True)]
        _locate_into(whole, [(plan, part) for plan, part in parts if not index or part.stop > part.start])
    return whole


def _locate_into(whole: dict[str, Arrays], parts: list[tuple[Plan, slice]]) -> None:
    """Locate a part of each plan's scans. `whole` has the fields, and gets the per-scan arrays that it lacks."""
    swaths = {name: (plan, part) for plan, part in parts for name in plan.instrument.swaths}
    fields = {
        name: {field: whole[name][field][part] for field in plan.model.fields} for name, (plan, part) in swaths.items()
    }
    located = locate_blocks([(plan, plan.scans[part]) for plan, part in parts], fields)
    for name, (plan, part) in swaths.items():
        for path, values in located[name].items():
            if path not in whole[name]:
                empty = np.empty if isinstance(values, np.ndarray) else plan.backend.empty
                whole[name][path] = empty((len(plan.scans), *values.shape[1:]), values.dtype)
            if path not in plan.model.fields:
                with plan.backend.active():
                    whole[name][path][part] = values
