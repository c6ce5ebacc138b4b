"""Device arrays: NumPy's, out of the host's reach, with every operation queued on the current stream."""

import math
import operator

import numpy as np

from gpugeo.backends.tree import flatten, with_arrays
from tests.backends.gpu.stand_in.machine import machine
from tests.backends.gpu.stand_in.memory import RUBBISH, Allocation, start_copy
from tests.backends.gpu.stand_in.streams import Device, get_current_stream

_SCALARS = (bool, int, float)


def _operands(nest):
    arrays = flatten(nest)[0]
    if not all(isinstance(array, ndarray) for array in arrays):
        raise TypeError("Unsupported type <class 'numpy.ndarray'>")
    return arrays


def _queued(function):
    """A function of NumPy arrays as one of device arrays. A trial on zeros tells the result's shape and type."""

    def call(*arguments, **keywords):
        arguments = tuple(tuple(each) if isinstance(each, list) else each for each in arguments)
        arrays = _operands(arguments)
        for each in arguments:  # CuPy goes by a scalar's exact type, so a member of an enumeration is none
            if isinstance(each, int | float) and not isinstance(each, np.generic) and type(each) not in _SCALARS:
                raise TypeError(f"Unsupported type {type(each)}")
        real = with_arrays(arguments, (array._data for array in arrays))
        with np.errstate(all="ignore"):
            trial = function(*with_arrays(arguments, (np.zeros(a.shape, a.dtype) for a in arrays)), **keywords)
        result = empty(np.shape(trial), trial.dtype)
        target = result._data

        def work():
            with np.errstate(all="ignore"):
                target[...] = function(*real, **keywords)

        get_current_stream()._enqueue(work, [array._memory for array in arrays], [result._memory])
        return result

    return call


class ndarray:
    __array_ufunc__ = None
    __hash__ = None

    def __init__(self, data, memory):
        self._data, self._memory = data, memory

    shape, strides, ndim, size, dtype, nbytes, flags = (
        property(operator.attrgetter(f"_data.{name}"))
        for name in ("shape", "strides", "ndim", "size", "dtype", "nbytes", "flags")
    )

    @property
    def device(self):
        return Device(self._memory.device)

    @property
    def __cuda_array_interface__(self):
        return self._data.__array_interface__

    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`.")

    def __len__(self):
        return len(self._data)

    def __bool__(self):
        return bool(self.get())

    def __int__(self):
        return int(self.get())

    def __float__(self):
        return float(self.get())

    def get(self, stream=None, order="C", out=None, blocking=True):
        stream, source = stream or get_current_stream(), self._data
        machine.log.append(("download", stream, self.nbytes))
        out = np.empty(self.shape, self.dtype) if out is None else out
        if (out.shape, out.dtype) != (self.shape, self.dtype) or not out.flags.c_contiguous:
            raise ValueError("the target of a copy is not a contiguous array of the same shape and type")
        with self.device:
            if blocking:
                stream._enqueue(lambda: np.copyto(out, source), reads=[self._memory])
                stream.synchronize()
            elif source.flags.c_contiguous:
                start_copy(stream, source, self._memory, out)
            else:
                raise ValueError("the contiguous temporary would be released while it is copied")
        return out

    def view(self, dtype=None):
        return ndarray(self._data.view(dtype), self._memory)

    def reshape(self, *shape):
        try:
            return ndarray(self._data.reshape(*shape, copy=False), self._memory)
        except ValueError:
            return _queued(np.reshape)(self, shape[0] if len(shape) == 1 else shape)

    def astype(self, dtype, order="K", casting=None, subok=None, copy=True):
        return _queued(np.astype)(self, dtype) if copy or dtype != self.dtype else self

    def __getitem__(self, index):
        if isinstance(index, ndarray) and index.dtype == bool:  # the result's size must reach the host
            index = nonzero(index)
        if _operands(index):
            return _queued(operator.getitem)(self, index)
        parts = index if isinstance(index, tuple) else (index,)
        return ndarray(self._data[parts if ... in parts else (*parts, ...)], self._memory)

    def __setitem__(self, index, value):
        arrays, target = _operands((index, value)), self._data
        real = with_arrays((index, value), (array._data for array in arrays))
        get_current_stream()._enqueue(lambda: target.__setitem__(*real), [a._memory for a in arrays], [self._memory])


for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "and", "or", "xor", "rshift"):
    _function = getattr(operator, f"__{_name}__")
    setattr(ndarray, f"__{_name}__", _queued(_function))
    setattr(ndarray, f"__r{_name}__", _queued(lambda right, left, function=_function: function(left, right)))
for _name in ("lt", "le", "gt", "ge", "eq", "ne", "neg", "abs", "invert"):
    setattr(ndarray, f"__{_name}__", _queued(getattr(operator, _name)))
for _name in ("all", "any"):
    setattr(ndarray, _name, _queued(getattr(np, _name)))


def empty(shape, dtype=float):
    size = math.prod(np.broadcast_shapes(shape)) * np.dtype(dtype).itemsize
    return ndarray(np.full(size, RUBBISH, np.uint8).view(dtype).reshape(shape), Allocation(size))


def zeros(shape, dtype=float):
    return _queued(np.zeros)(shape, dtype)


def asarray(a, dtype=None, order=None):
    if isinstance(a, ndarray):
        if a.device != Device():
            raise ValueError("CuPy would copy from another card without waiting for its work")
        a = a if dtype is None else a.astype(dtype, copy=False)
        return a if order != "C" or a.flags.c_contiguous else _queued(np.copy)(a)
    staged = np.array(a, dtype)
    if staged.dtype.kind not in "biuf":
        raise ValueError(f"Unsupported dtype {staged.dtype}")
    machine.log.append(("upload", get_current_stream(), staged))
    return _queued(lambda: staged)()


def nonzero(a):
    return tuple(map(asarray, np.nonzero(a.get())))


def broadcast_to(array, shape):
    return ndarray(np.broadcast_to(array._data, shape), array._memory)


def broadcast_arrays(*args):
    shape = np.broadcast_shapes(*(array.shape for array in args))
    return [broadcast_to(array, shape) for array in args]


def where(condition, x=None, y=None):
    if not isinstance(condition, ndarray):
        raise AttributeError(f"{type(condition).__name__} has no attribute 'astype'")
    return _queued(np.where)(condition, x, y)


def atleast_2d(*arys):
    return _queued(np.atleast_2d)(*map(asarray, arys))


def _standard_asarray(obj, /, *, dtype=None, device=None, copy=None):
    with device or Device():
        array = asarray(obj, dtype)
        return _queued(np.copy)(array) if copy else array


_SHARED_WITH_NUMPY = """abs all any concatenate copysign exp floor full_like isfinite isinf isnan log max maximum min
minimum round searchsorted signbit sqrt stack sum take zeros_like"""
#: What `cupy` has.
NAMESPACE = {name: _queued(getattr(np, name)) for name in _SHARED_WITH_NUMPY.split()}
NAMESPACE |= {name: getattr(np, name) for name in ("float32", "float64", "int8", "int32", "int64", "uint8")}
NAMESPACE |= {
    each.__name__: each
    for each in (ndarray, asarray, atleast_2d, broadcast_arrays, broadcast_to, empty, nonzero, where, zeros)
}
#: What array-api-compat adds or changes for the formulas.
STANDARD = {
    "asarray": _standard_asarray,
    "astype": lambda x, dtype, /, *, copy=True: x.astype(dtype, copy=copy),
    "concat": NAMESPACE["concatenate"],
    "reshape": lambda x, /, shape: x.reshape(shape),
}
