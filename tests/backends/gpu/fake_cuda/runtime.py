"""The functions of CUDA's runtime that CuPy calls, under their C names."""

import ctypes
import functools
from ctypes import POINTER, c_int, c_size_t

from tests.backends.gpu.fake_cuda import memory
from tests.backends.gpu.fake_cuda.machine import Entry, Failure, Status, machine
from tests.backends.gpu.fake_cuda.streams import (
    Event,
    Stream,
    Work,
    everything_queued,
    find_stream,
    stream_of_current_card,
)

IntOut, SizeOut = POINTER(c_int), POINTER(c_size_t)
CAPABILITY = 8, 0
#: By their numbers in `cudaDeviceAttr`: threads a block and a warp, multiprocessors and their threads, the capability.
_ATTRIBUTES = {1: 1024, 10: 32, 16: 108, 39: 2048, 75: CAPABILITY[0], 76: CAPABILITY[1]}
_NON_BLOCKING, _COMPUTE_MODE, _EXCLUSIVE_PROCESS = 1, 20, 3
_NAMES = {status: ctypes.create_string_buffer(f"cudaError{status.name}".encode()) for status in Status}
_DESCRIPTION = ctypes.create_string_buffer(b"reported by the fake CUDA")


def cudaGetErrorName(status: c_int):
    return ctypes.addressof(_NAMES.get(status, _NAMES[Status.Unknown]))


def cudaGetErrorString(status: c_int):
    return ctypes.addressof(_DESCRIPTION)


def cudaGetLastError():
    pass


def cudaDriverGetVersion(version: IntOut):
    version[0] = machine.driver


def cudaRuntimeGetVersion(version: IntOut):
    version[0] = 12090


# Cards. Asking about them opens none.


def cudaGetDeviceCount(count: IntOut):
    machine.start()
    count[0] = machine.cards


def cudaGetDevice(card: IntOut):
    machine.start()
    card[0] = machine.thread.card


def cudaSetDevice(card: c_int):
    machine.open(card)


def cudaDeviceGetAttribute(value: IntOut, attribute: c_int, card: c_int):
    mode = _EXCLUSIVE_PROCESS * (card in machine.exclusive | machine.taken)
    value[0] = mode if attribute == _COMPUTE_MODE else _ATTRIBUTES.get(attribute, 0)


class _Properties(ctypes.Structure):
    """`cudaDeviceProp` of CUDA 12, with what is never read as padding."""

    _fields_ = (
        ("name", ctypes.c_char * 288),
        ("memory", c_size_t),
        ("before_warp", ctypes.c_char * 12),
        ("warp", c_int),
        ("before_capability", ctypes.c_char * 48),
        ("capability", c_int * 2),
        ("rest", ctypes.c_char * 664),
    )


def cudaGetDeviceProperties(properties: POINTER(_Properties), card: c_int):
    properties[0] = _Properties(b"Fake card", machine.memory, warp=32, capability=CAPABILITY)


def cudaDeviceCanAccessPeer(can: IntOut, card: c_int, peer: c_int):
    can[0] = False


def cudaDeviceSynchronize():
    everything_queued(machine.open()).wait()


# Memory


def cudaMemGetInfo(free: SizeOut, total: SizeOut):
    free[0], total[0] = max(machine.memory - machine.used[machine.open()], 0), machine.memory


def cudaMalloc(address: SizeOut, size):
    address[0] = memory.allocate(size, machine.open())


def cudaHostAlloc(address: SizeOut, size, flags: c_int):
    machine.open()
    address[0] = memory.allocate(size, memory.PINNED)
    machine.log.append(Entry("pin", detail=size))


def cudaFree(address):
    machine.open()
    if address:
        everything_queued().wait()
        memory.free(address)


cudaFreeHost = cudaFree


class _PointerAttributes(ctypes.Structure):
    _fields_ = (("type", c_int), ("card", c_int), ("on_card", c_size_t), ("on_host", c_size_t))


def cudaPointerGetAttributes(attributes: POINTER(_PointerAttributes), address):
    place = memory.place_of(address)
    kind = {None: 0, memory.PINNED: 1}.get(place, 2)
    attributes[0] = _PointerAttributes(kind, place if kind == 2 else 0, address, address)


def cudaMemcpyAsync(target, source, size, direction: c_int, handle):
    """As in CUDA, only pinned memory is copied later: other memory is read at once, or written before this returns."""
    stream, to_place, from_place = find_stream(handle), memory.place_of(target), memory.place_of(source)
    kind = "download" if to_place in (None, memory.PINNED) else "copy" if isinstance(from_place, int) else "upload"
    spans = range(target, target + size), range(source, source + size)
    run = functools.partial(ctypes.memmove, target, source, size)
    if not machine.runs_kernels:
        run = functools.partial(ctypes.memset, target, 0, size)
    elif from_place is None:
        run, spans = functools.partial(ctypes.memmove, target, ctypes.string_at(source, size), size), spans[:1]
    elif to_place == memory.PINNED:
        ctypes.memset(target, memory.RUBBISH, size)
    stream.enqueue(Work(kind, run, spans), size)
    if to_place is None:
        stream.record().wait()


def cudaMemcpy(target, source, size, direction: c_int):
    cudaMemcpyAsync(target, source, size, direction, 0)
    cudaStreamSynchronize(0)


def cudaMemcpyPeerAsync(target, card: c_int, source, peer: c_int, size, handle):
    cudaMemcpyAsync(target, source, size, 0, handle)


def cudaMemsetAsync(target, value: c_int, size, handle):
    run = functools.partial(ctypes.memset, target, value, size)
    find_stream(handle).enqueue(Work("fill", run, (range(target, target + size),)), size)


def cudaMemset(target, value: c_int, size):
    cudaMemsetAsync(target, value, size, 0)


# Streams and events


def cudaStreamCreateWithFlags(handle: SizeOut, flags: c_int):
    handle[0] = Stream(machine.open(), blocking=not flags & _NON_BLOCKING).handle


def cudaStreamCreateWithPriority(handle: SizeOut, flags: c_int, priority: c_int):
    cudaStreamCreateWithFlags(handle, flags)


def cudaStreamIsCapturing(handle, capturing: IntOut):
    capturing[0] = False


def cudaStreamSynchronize(handle):
    find_stream(handle).record().wait()


def cudaStreamWaitEvent(handle, event, flags: c_int):
    find_stream(handle).wait_for(machine.objects[event])


def cudaEventCreateWithFlags(event: SizeOut, flags: c_int):
    event[0] = machine.new_handle(Event(machine.open()))


def cudaEventRecord(event, handle):
    stream = stream_of_current_card(handle)
    if machine.objects[event].card != stream.card:
        raise Failure(Status.InvalidResourceHandle)
    machine.objects[event] = stream.record()


def cudaEventQuery(event):
    return None if machine.objects[event].done else Status.NotReady


def cudaEventSynchronize(event):
    machine.open()
    machine.objects[event].wait()


def cudaEventDestroy(handle):
    del machine.objects[handle]


cudaStreamDestroy = cudaEventDestroy
