"""Results that are computed only where and when they are read."""

import functools
import uuid
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from gpugeo.backends.base import Backend
from gpugeo.errors import GeolocationWarning, InputError, import_extra
from gpugeo.geometry.arrays import Array
from gpugeo.job.options.compute import ComputeOptions
from gpugeo.job.prepare import Job
from gpugeo.job.result import Swath, Swaths
from gpugeo.job.run.in_memory import locate_plan, require_room
from gpugeo.job.self_check import checked_backend
from gpugeo.swath.pipeline import FLAGS
from gpugeo.swath.plan import Plan
from gpugeo.swath.tally import Tally

#: How many scans, spread over the whole span, are located at once to see that the inputs serve.
_TRIED_SCANS = 32


class LazyArray:
    """One array of a swath, with scans along its first axis. Slicing it locates those scans, for this array alone.

    It can be pickled. Each process opens the back end for itself.
    """

    def __init__(self, plan: Plan, compute: ComputeOptions, swath: str, path: str, sample: Array) -> None:
        fields, groups = plan.model.fields, plan.model.scan_groups
        model = plan.model._replace(
            fields=(path,) if path in fields else (),
            scan_groups=tuple(each for each in groups if path.startswith(each)),
        )
        values = {name: each for name, each in plan.scan_values.items() if name == path}
        self._plan = replace(plan.with_swaths([swath]), model=model, scan_values=values, backend=_UNOPENED)
        self._compute, self._swath, self._path = compute, swath, path
        self.shape, self.dtype, self.ndim = (len(plan.scans), *sample.shape[1:]), sample.dtype, sample.ndim

    def __getitem__(self, key: Any) -> Array:
        first, *rest = key if isinstance(key, tuple) else (key,)
        single = not isinstance(first, slice)
        scans = self._plan.scans[slice(first, first + 1 or None) if single else first]
        backwards = scans.numbers.step < 0
        plan = replace(self._plan, scans=scans[::-1] if backwards else scans, backend=_opened(self._compute))
        require_room(Job([plan], {}))
        array = locate_plan(plan)[self._swath][self._path]
        plan.backend.synchronize()  # whoever reads it may be on another thread, stream or card
        return array[0 if single else slice(None, None, -1 if backwards else 1), *rest]

    def __deepcopy__(self, memo: Any) -> "LazyArray":
        return self  # nothing in it ever changes

    def to_dask(self, scans: int, sample: Array) -> Any:
        """A Dask array with so many scans a chunk, each an array of the sample's library."""
        chunks, name = (scans, *self.shape[1:]), f"gpugeo-{self._swath}-{self._path}-{uuid.uuid4().hex}"
        dask = import_extra("dask.array", "lazy")
        return dask.from_array(self, chunks, name, asarray=False, fancy=False, meta=sample[:0])


_UNOPENED: Any = None


@functools.cache
def _opened(compute: ComputeOptions) -> Backend:
    return checked_backend(compute)


def lazy_arrays(job: Job) -> list[tuple[Plan, str, dict[str, tuple[LazyArray, Array]]]]:
    """For each swath its plan, its name, and by path each array with a sample of it."""
    tally, swaths, threads, device = Tally(), [], job.options.get("threads"), job.options.get("device")
    for plan in job.plans:
        compute = ComputeOptions(backend=plan.backend.name, threads=threads, device=device)
        tried = replace(plan, scans=plan.scans[:: -(-len(plan.scans) // _TRIED_SCANS) or 1])
        located = locate_plan(tried)
        tally.add(tried, *([plan.backend.to_host(arrays[flag]) for arrays in located.values()] for flag in FLAGS))
        for name, samples in located.items():
            arrays = {path: (LazyArray(plan, compute, name, path, each), each) for path, each in samples.items()}
            swaths.append((plan, name, arrays))
    try:
        tally.require_located(job.plans[0])
    except InputError as error:
        if len(job.plans[0].scans) <= _TRIED_SCANS:
            raise
        warnings.warn(f"among {_TRIED_SCANS} scans spread over the span, {error}", GeolocationWarning, stacklevel=4)
    return swaths


def run_lazily(job: Job, chunks: int) -> Swaths:
    """A job's swaths as Dask arrays of `chunks` scans each."""
    if isinstance(chunks, bool) or not isinstance(chunks, int | np.integer) or chunks < 1:
        raise InputError(f"chunks must be a number of scans from 1 on, not {chunks!r}")
    swaths = {
        name: Swath(name, {path: lazy.to_dask(int(chunks), sample) for path, (lazy, sample) in arrays.items()}, plan)
        for plan, name, arrays in lazy_arrays(job)
    }
    return Swaths(swaths, job, None)
