"""Choosing a back end by name."""

import warnings

from gpugeo.backends.base import Backend
from gpugeo.backends.eager import EagerBackend
from gpugeo.backends.gpu.card import NoGpuError, may_have_gpu, open_card
from gpugeo.errors import BackendError, check_choice

BACKENDS = ("auto", "cuda", "cpu", "cupy", "numpy")


def select_backend(name: str = "auto", *, threads: int | None = None, device: int | None = None) -> Backend:
    """The back end of this name, or for `auto` the fastest that works. A named one, or a named card, never falls back.

    `device` is the number of a GPU; by default, the calling thread's current one.
    """
    check_choice("back end", name, BACKENDS)
    if name in ("cuda", "cupy") or (name == "auto" and device is not None):
        return _on_gpu(name, device)
    if name == "auto" and may_have_gpu():
        try:
            return _on_gpu(name, None)
        except NoGpuError:
            pass
        except BackendError as error:
            warnings.warn(f"computing on the CPU, because {error}", RuntimeWarning, stacklevel=2)
    return _on_host(name, threads)


def _on_gpu(name: str, device: int | None) -> Backend:
    card = open_card(device)
    from gpugeo.backends.gpu.backend import CudaBackend, CupyBackend

    return CupyBackend(card) if name == "cupy" else CudaBackend(card)


def _on_host(name: str, threads: int | None) -> Backend:
    if name == "numpy":
        return EagerBackend()
    try:
        from gpugeo.backends.cpu import CpuBackend
    except (ImportError, OSError) as error:
        if name == "auto":
            return EagerBackend()
        raise BackendError(f"the cpu back end needs llvmlite ({error}): run 'pip install llvmlite'") from None
    return CpuBackend(threads)
