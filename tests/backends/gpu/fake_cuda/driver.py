"""The functions of CUDA's driver that CuPy calls, under their C names."""

import ctypes
from ctypes import POINTER, c_char_p, c_int, c_size_t, c_uint

from tests.backends.gpu.fake_cuda import memory, runtime
from tests.backends.gpu.fake_cuda.kernels import Kernel
from tests.backends.gpu.fake_cuda.machine import Failure, Status, machine
from tests.backends.gpu.fake_cuda.runtime import IntOut, SizeOut
from tests.backends.gpu.fake_cuda.streams import Work, stream_of_current_card

_MAX_THREADS_PER_BLOCK = 0


def cuGetErrorName(status: c_int, text: SizeOut):
    text[0] = runtime.cudaGetErrorName(status)


def cuGetErrorString(status: c_int, text: SizeOut):
    text[0] = runtime.cudaGetErrorString(status)


def cuCtxGetCurrent(context: SizeOut):
    machine.start()
    context[0] = 1 + machine.thread.card if machine.thread.has_context else 0


def cuModuleLoadData(module: SizeOut, ptx: c_char_p):
    module[0] = machine.new_handle((machine.open(), ptx.decode()))


def cuModuleUnload(module):
    del machine.objects[module]


def cuModuleGetFunction(function: SizeOut, module, name: c_char_p):
    function[0] = machine.new_handle(Kernel(*machine.objects[module], name.decode()))


def cuFuncGetAttribute(value: IntOut, attribute: c_int, function):
    value[0] = machine.objects[function].max_threads if attribute == _MAX_THREADS_PER_BLOCK else 0


def cuLaunchKernel(
    function,
    blocks: c_uint,
    blocks_y: c_uint,
    blocks_z: c_uint,
    threads: c_uint,
    threads_y: c_uint,
    threads_z: c_uint,
    shared_bytes: c_uint,
    handle,
    parameters: POINTER(c_size_t),
):
    kernel, stream = machine.objects[function], stream_of_current_card(handle)
    if kernel.card != stream.card:
        raise Failure(Status.InvalidResourceHandle)
    if not (0 < blocks < 2**31 and 0 < threads <= kernel.max_threads):
        raise Failure(Status.InvalidValue)
    if (blocks_y, blocks_z, threads_y, threads_z) != (1, 1, 1, 1):
        raise NotImplementedError("the fake CUDA has only grids of one dimension")
    if not machine.runs_kernels:
        return stream.enqueue(Work("launch", None), kernel.name)
    arguments = [ctypes.string_at(parameters[index], size) for index, size in enumerate(kernel.parameter_sizes)]
    # An array is passed as an address, or as a structure that begins with one.
    places = {word: memory.place_of(word) for word in (int.from_bytes(each[:8], "little") for each in arguments)}
    if any(isinstance(place, int) and place != stream.card for place in places.values()):
        machine.faults.append(f"{kernel.name} on card {stream.card} is given memory of another card")
    spans = tuple(range(word, word + 1) for word, place in places.items() if place is not None)
    return stream.enqueue(Work("launch", kernel.bind(blocks, threads, arguments), spans), kernel.name)
