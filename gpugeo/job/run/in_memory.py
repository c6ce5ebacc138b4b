"""Running a job into arrays."""

import numpy as np

from gpugeo.errors import InputError
from gpugeo.job.prepare import Job
from gpugeo.job.result import Swath, Swaths
from gpugeo.swath.pipeline import FLAGS, Arrays, locate_block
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
    for plan in job.plans:
        located = locate_plan(plan)
        tally.add(plan, *([plan.backend.to_host(arrays[flag]) for arrays in located.values()] for flag in FLAGS))
        swaths |= {name: Swath(name, arrays, plan) for name, arrays in located.items()}
    tally.require_located(job.plans[0])
    return Swaths(swaths, job, tally.flagged)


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
    """The arrays of each swath of a plan. Kernels write the fields straight into their final place."""
    count = len(plan.scans)
    if count <= block_scans:
        return locate_block(plan, plan.scans)
    whole = {
        name: {field: plan.backend.empty((count, swath.scan.pixels), plan.model.dtype) for field in plan.model.fields}
        for name, swath in plan.instrument.swaths.items()
    }
    for first in range(0, count, block_scans):
        part = slice(first, first + block_scans)
        fields = {name: {field: whole[name][field][part] for field in plan.model.fields} for name in whole}
        for name, arrays in locate_block(plan, plan.scans[part], fields).items():
            for path in [path for path in arrays if path not in plan.model.fields]:
                values = arrays[path]
                if not first:
                    empty = np.empty if isinstance(values, np.ndarray) else plan.backend.empty
                    whole[name][path] = empty((count, *values.shape[1:]), values.dtype)
                with plan.backend.active():
                    whole[name][path][part] = values
    return whole
