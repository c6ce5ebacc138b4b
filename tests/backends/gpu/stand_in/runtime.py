"""`cupy.cuda.runtime`."""

from tests.backends.gpu.stand_in.machine import machine

__all__ = ["CUDARuntimeError", "driverGetVersion", "getDevice", "getDeviceCount", "getDeviceProperties", "memGetInfo"]
ERRORS = {2: "cudaErrorMemoryAllocation", 35: "cudaErrorInsufficientDriver", 100: "cudaErrorNoDevice"}
ERRORS |= {101: "cudaErrorInvalidDevice", 700: "cudaErrorIllegalAddress"}


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        super().__init__(ERRORS[status])
        self.status = status


class CUDADriverError(RuntimeError):
    pass


def driverGetVersion():
    return machine.driver


def getDeviceCount():
    if machine.driver < 12000 or not machine.cards:
        raise CUDARuntimeError(35 if machine.driver < 12000 else 100)
    return machine.cards


def getDevice():
    return machine.device


def getDeviceProperties(device):
    return {"name": b"Stand-in", "major": 8, "minor": 0, "totalGlobalMem": machine.memory}


def memGetInfo():
    return machine.memory - machine.used[machine.device], machine.memory
