"""Compiling a kernel for a card that is not here, with the options that CuPy would use."""

import re
from typing import NamedTuple

from gpugeo.backends.gpu.cuda_c import OPTIONS

#: What `cupy.RawKernel` adds to the options that it is given, apart from include paths.
CUPY_OPTIONS = ("--std=c++17", "-ftz=true", "--device-as-default-execution-space")


class Compiled(NamedTuple):
    """Machine code, the registers of a thread, and its bytes of stack and of spilled stores and loads."""

    cubin: bytes
    registers: int
    spilled: int


def compile_for(source: str, architecture: int, *options: str) -> Compiled:
    """Compile CUDA C for `sm_<architecture>`."""
    from cupy_backends.cuda.libs import nvrtc

    options += (*OPTIONS, *CUPY_OPTIONS, f"-arch=sm_{architecture}", "--ptxas-options=-v")
    if nvrtc.getVersion() >= (12, 4):  # the same code sooner, without the declarations for textures and the runtime
        options += ("--minimal",)
    if nvrtc.getVersion() >= (12, 9):  # a kernel from the driver's cache comes without its report
        options += ("--no-cache",)
    program = nvrtc.createProgram(source, "kernel.cu", (), ())
    try:
        nvrtc.compileProgram(program, options)
        log, cubin = nvrtc.getProgramLog(program), nvrtc.getCUBIN(program) + b"\0"  # CuPy strips a last zero
    except nvrtc.NVRTCError as error:
        raise ValueError(nvrtc.getProgramLog(program)) from error
    finally:
        nvrtc.destroyProgram(program)
    (registers,) = re.findall(r"Used (\d+) registers", log)
    frames = re.findall(r"(\d+) bytes stack frame, (\d+) bytes spill stores, (\d+) bytes spill loads", log)
    return Compiled(cubin, int(registers), max(sum(map(int, frame)) for frame in frames))
