"""Comparing a back end with NumPy on a small block of scans."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.backends.base import Backend
from gpugeo.backends.eager import EagerBackend
from gpugeo.backends.select import select_backend
from gpugeo.errors import BackendError
from gpugeo.formats.hdf5.planes import Planes, shuffle
from gpugeo.instruments.instrument import Instrument, SwathModel
from gpugeo.instruments.scan import ConeScan
from gpugeo.job.example import EXAMPLE_ORBIT
from gpugeo.job.inputs import Inputs, Options
from gpugeo.job.options.compute import ComputeOptions
from gpugeo.job.options.span import Span
from gpugeo.swath.pipeline import Block, SwathBlock
from gpugeo.swath.plan import Plan

#: From limb to limb and beyond, so that some rays miss the Earth. Twelve scans go round the orbit.
_SWEEP = ConeScan(pixels=67, axis=(1, 0, 0), reference=(0, 0, 1), cone=80.0, start=-66.0, step=2.0, sample_time=0.01)
_SAMPLE = Instrument("sample", 510.0, {"S1": SwathModel(_SWEEP)})
#: The absolute and relative difference that rounding explains, by the size of the floating-point type.
_TOLERANCES = {4: (1e-4, 1e-6), 8: (1e-5, 1e-9)}

_passed: set[tuple[str, Any]] = set()


def example_plan(backend: Backend, instrument: Instrument, scans: int) -> Plan:
    """Scans along the example orbit with the default options."""
    span = Span(start="2024-06-18T00:00:00Z", scans=scans)
    return Inputs(Options(), backend, instrument, EXAMPLE_ORBIT).span_plan(span)


def locate_sample(backend: Backend) -> dict[str, NDArray[Any]]:
    """Run each of the default kernels, and return the results on the host. `planes` is the shuffled latitude."""
    plan = example_plan(backend, _SAMPLE, 12)
    with backend.active():
        block = Block(plan, plan.scans)
        # Every other scan is taken for a rough one, so that both pixel kernels compute.
        block.smooth = block.smooth & (block.numbers % 2 == 0)
        block.rough = ~block.smooth
        arrays = SwathBlock(block, "S1").locate() | {"smooth": block.smooth}
        arrays["planes"] = shuffle(backend, arrays["latitude"]).data
    return {path: backend.to_host(array) for path, array in arrays.items()}


@functools.cache
def _reference() -> dict[str, NDArray[Any]]:
    return locate_sample(EagerBackend())


def agrees(found: NDArray[Any], expected: NDArray[Any]) -> NDArray[np.bool_]:
    """Where two results differ by no more than rounding."""
    if expected.dtype.kind != "f":
        return found == expected
    absolute, relative = _TOLERANCES[expected.dtype.itemsize]
    return np.isclose(found, expected, rtol=relative, atol=absolute, equal_nan=True)


def compare_with_numpy(backend: Backend) -> None:
    """Fail unless a back end gives NumPy's results for the sample, but for rounding."""
    results = locate_sample(backend)
    for path, expected in (_reference() | {"planes": Planes.of(results["latitude"]).data}).items():
        same = agrees(results[path], expected)
        if not same.all():
            where, remedy = (f" on GPU {backend.card.number}", "cpu") if backend.card else ("", "numpy")
            raise BackendError(
                f"the {backend.name} back end{where} gives wrong results ({path} is {results[path][~same][0]:.9g}"
                f" where NumPy has {expected[~same][0]:.9g}): use '--backend {remedy}', and report this with the"
                " output of 'gpugeo doctor'"
            )


def check_first_use(backend: Backend) -> None:
    """Compare a GPU's back end with NumPy, unless it has passed on that card in this process."""
    if (backend.name, backend.card) not in _passed:
        compare_with_numpy(backend)
        _passed.add((backend.name, backend.card))


def checked_backend(options: ComputeOptions) -> Backend:
    """The back end that the options choose. A GPU's first use in a process is checked against NumPy."""
    backend = select_backend(options.backend, threads=options.threads, device=options.device)
    if backend.card:
        check_first_use(backend)
    return backend
