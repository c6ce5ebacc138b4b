"""Going on without CuPy's cache of compiled kernels, where its folder cannot be made or written."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path


def _folder() -> str:
    return os.environ.get("CUPY_CACHE_DIR") or os.path.expanduser("~/.cupy/kernel_cache")  # noqa: PTH111 as CuPy does


def problem(error: OSError) -> str:
    """What is wrong, and the remedy."""
    return (
        f"CuPy cannot keep compiled kernels in {_folder()} ({error.strerror or error}):"
        " make room there, or set CUPY_CACHE_DIR to a folder that can be written"
    )


def make_folder() -> None:
    """Call this before CuPy is imported, which fails unless the folder is there."""
    try:
        Path(_folder()).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        _keep_in_memory(error)
        os.environ["CUPY_CACHE_DIR"] = str(Path(__file__).parent)  # any that exists: it is neither read nor written


def compile_somehow(compile_kernel: Callable[[], object]) -> None:
    """Call a function that makes CuPy compile; again without the cache, if that cannot take the kernel."""
    try:
        compile_kernel()
    except OSError as error:
        if error.errno is None:  # a library that did not load
            raise
        _keep_in_memory(error)
        compile_kernel()


def _keep_in_memory(error: OSError) -> None:
    os.environ["CUPY_CACHE_IN_MEMORY"] = "1"
    warnings.warn(f"kernels are compiled anew for each run, because {problem(error)}", RuntimeWarning, stacklevel=2)
