"""The boundary for users' arrays: `to_host` on the way in, and `Caller.send` on the way out."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpugeo.backends.tree import map_arrays

_PLAIN = frozenset({float, int, str, np.ndarray})


def is_on_gpu(values: Any) -> bool:
    """Whether this is a CuPy array. Asking does not import CuPy."""
    return hasattr(type(values), "__cuda_array_interface__") and hasattr(values, "get")


def is_foreign(values: Any) -> bool:
    """Whether this is an array of an Array API library other than NumPy. Those of pandas and Dask are not."""
    if isinstance(values, np.ndarray | np.generic):
        return False
    return hasattr(type(values), "__array_namespace__") or hasattr(type(values), "__cuda_array_interface__")


def unlabelled(values: Any) -> Any:
    """The array inside a `DataArray` of xarray. Anything else is returned as it is."""
    return values.data if hasattr(type(values), "dims") and hasattr(type(values), "data") else values


@contextmanager
def on_card(number: int) -> Iterator[None]:
    """Make a card the calling thread's current one for a while.

    Going back to a card opens it, which takes some of its memory and fails if another process holds it in exclusive
    mode. So a thread that was on card 0 only because all threads start there stays on the new card.
    """
    import cupy

    runtime = cupy.cuda.runtime
    previous = runtime.getDevice()
    if previous == number:
        yield
        return
    goes_back = previous != 0 or _current_card_is_open(cupy)
    runtime.setDevice(number)
    try:
        yield
    finally:
        if goes_back:
            runtime.setDevice(previous)


def _current_card_is_open(cupy: Any) -> bool:
    """Whether CuPy holds memory there for any thread, or any library has given this thread a context."""
    try:
        return bool(cupy.get_default_memory_pool().total_bytes() or cupy.cuda.driver.ctxGetCurrent())
    except cupy.cuda.driver.CUDADriverError:
        return False


def on_its_card(values: Any) -> AbstractContextManager[Any]:
    """A context for working on a user's array. CuPy needs the array's card to be the current one."""
    return on_card(values.device.id) if is_on_gpu(values) else nullcontext()


def to_host(values: Any, dtype: DTypeLike | None = None) -> NDArray[Any]:
    """`numpy.asarray` for arrays of any library on any device, which may stand in lists or in a `DataArray`.

    What is masked becomes NaN (so integers become floats), NaT among times, and None among text and objects.
    The result may share memory with `values`.

    >>> to_host([1, 2], float)
    array([1., 2.])
    >>> to_host(np.ma.masked_equal([1, -999], -999))
    array([ 1., nan])
    """
    return np.asarray(_for_numpy(values), dtype=dtype)


def _for_numpy(values: Any) -> Any:
    """The same values, in a form that `numpy.asarray` takes without an error and without losing a mask."""
    if type(values) in _PLAIN:
        return values
    if isinstance(values, list | tuple):
        return values if _PLAIN.issuperset(map(type, values)) else [_for_numpy(each) for each in values]
    values = unlabelled(values)
    if is_on_gpu(values):
        with on_its_card(values):
            return values.get()
    if is_foreign(values):
        return np.from_dlpack(values, device="cpu")
    if isinstance(values, np.ma.MaskedArray) and values.dtype.names is None and np.ma.is_masked(values):
        kind = values.dtype.kind
        missing: Any = np.nan if kind in "biufc" else np.array("NaT", values.dtype) if kind in "mM" else None
        return np.where(np.ma.getmaskarray(values), missing, values.data)
    return values


@dataclass(frozen=True)
class Caller:
    """The array library and the device in which a call's results are wanted."""

    xp: Any = np
    device: Any = "cpu"

    @staticmethod
    def of(*arguments: Any) -> "Caller":
        """Those of the first argument that is an array of another library than NumPy, or else NumPy's."""
        for values in map(unlabelled, arguments):
            if is_foreign(values):
                from array_api_compat import array_namespace

                return Caller(array_namespace(values), values.device)
        return Caller()

    def active(self) -> AbstractContextManager[Any]:
        """A context for computing with `xp` on the device. The other methods need none."""
        return on_card(self.device.id) if self.xp.__name__.endswith("cupy") else nullcontext()

    def asarray(self, values: Any, dtype: Any = None) -> Any:
        """Whatever `to_host` takes, as an array of this library on this device. `dtype` is one of `xp`.

        An array that is there already is not copied. Times, text and records, which only NumPy holds, stay NumPy's.
        """
        values = unlabelled(values)
        if self.xp is np:
            return to_host(values, dtype)
        if Caller.of(values) != self:
            values = to_host(values)
            if values.dtype.kind not in "biufc" and dtype is None:
                return values
            values = values.astype(values.dtype.newbyteorder("="), copy=False)
        with self.active():
            return self.xp.asarray(values, dtype=dtype, device=self.device)

    def send(self, results: Any) -> Any:
        """An array of any library, or a nest of them (see `tree`), in this library on this device."""
        return map_arrays(self.asarray, results)
