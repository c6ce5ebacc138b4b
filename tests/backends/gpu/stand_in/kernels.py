"""`cupy.RawKernel`: the CUDA text, compiled by the host's C++ compiler and run for each thread of the grid."""

import ctypes
import functools
import platform
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from tests.backends.gpu.stand_in.arrays import ndarray
from tests.backends.gpu.stand_in.machine import machine
from tests.backends.gpu.stand_in.runtime import CUDADriverError
from tests.backends.gpu.stand_in.streams import get_current_stream

CUDA_FOR_THE_HOST = """
#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(...)
#define signbit __builtin_signbit
static struct { unsigned x; } blockIdx, blockDim, threadIdx;
static int atomicOr(int* address, int bits) { return __atomic_fetch_or(address, bits, __ATOMIC_RELAXED); }
static double __longlong_as_double(long long bits) { double value; __builtin_memcpy(&value, &bits, 8); return value; }
""" + "".join(
    f"#define {name}{suffix} __builtin_{name}{suffix}\n"
    for name in ("copysign", "exp", "fabs", "floor", "fma", "log", "rint", "sqrt")
    for suffix in ("", "f")
)
# Blocks run from last to first, since a card promises no order.
LAUNCHER = """
extern "C" void launch(unsigned blocks, unsigned threads, long long* words) {{
    blockDim.x = threads;
    for (blockIdx.x = blocks; blockIdx.x--;)
        for (threadIdx.x = 0; threadIdx.x < threads; threadIdx.x++) {name}({arguments});
}}
"""
TYPES = {"bool": "?", "signed char": "i1", "short": "i2", "int": "i4", "long long": "i8", "float": "f4", "double": "f8"}
TYPES |= {"unsigned char": "u1", "unsigned short": "u2", "unsigned int": "u4", "unsigned long long": "u8"}
COMPILER = ["c++", "-xc++", "-std=c++17", "-ffp-contract=off", "-Og", "-shared", "-fPIC", "-pipe"]
COMPILER += ["-march=native"] if platform.machine() == "x86_64" else []  # for fma as an instruction
MAX_BLOCKS, MAX_PARAMETER_BYTES = 2**31 - 1, 4096


class CompileException(Exception):
    pass


@functools.cache
def _compile(source, name):
    """The launching function, the most threads in a block, and each parameter as (const, type, star)."""
    threads, declared = re.search(rf"__launch_bounds__\((\d+).*?\) {name}\((.*?)\)", source, re.DOTALL).groups()
    parameters = [
        re.fullmatch(r"(const )?(.+?)(\*?)(?: __restrict__)? \w+", each.strip()).groups()
        for each in declared.split(",")
    ]
    arguments = ", ".join(f"({kind}{star})words[{index}]" for index, (_, kind, star) in enumerate(parameters))
    text = CUDA_FOR_THE_HOST + source + LAUNCHER.format(name=name, arguments=arguments)
    with tempfile.TemporaryDirectory() as folder:
        library = str(Path(folder, "kernel.so"))
        done = subprocess.run([*COMPILER, "-o", library, "-"], input=text, text=True, capture_output=True)
        if done.returncode:
            raise CompileException(done.stderr)
        launch = ctypes.CDLL(library).launch
    launch.argtypes, launch.restype = (ctypes.c_uint, ctypes.c_uint, ctypes.c_void_p), None
    return launch, int(threads), parameters


def _word(argument, kind, pointer):
    """An argument as the kernel gets it. CuPy would pass any of these mistakes on."""
    if not pointer:
        if not isinstance(argument, np.generic) or argument.dtype != TYPES[kind]:
            raise TypeError(f"{argument!r} is passed for a {kind}")
        return int(argument)
    if isinstance(argument, np.uintp) and argument == 0:  # None is not null in every version: CuPy's issue 9046
        return 0
    if not isinstance(argument, ndarray) or argument.dtype != TYPES[kind] or not argument.flags.c_contiguous:
        raise TypeError(f"what is passed for a {kind}* is not a contiguous device array of that type")
    return argument._data.ctypes.data


class RawKernel:
    def __init__(self, code, name, options=()):
        if not isinstance(options, tuple) or "--fmad=false" not in options:
            raise ValueError("the host's compiler imitates only --fmad=false")
        self.code, self.name = code, name

    def __call__(self, grid, block, args):
        launch, most_threads, parameters = _compile(machine.sabotage(self.code), self.name)
        (blocks,), (threads,) = grid, block
        if not (0 < blocks <= MAX_BLOCKS and 0 < threads <= most_threads and 8 * len(args) <= MAX_PARAMETER_BYTES):
            raise CUDADriverError("CUDA_ERROR_INVALID_VALUE: invalid argument")
        pairs = list(zip(args, parameters, strict=True))
        words = np.array([_word(argument, kind, star) for argument, (_, kind, star) in pairs], np.int64)
        arrays = [(argument, const) for argument, (const, _, _) in pairs if isinstance(argument, ndarray)]
        machine.log.append(("launch", get_current_stream(), (self.name, self.code, blocks)))
        get_current_stream()._enqueue(
            lambda held=[array._data for array, _ in arrays]: launch(blocks, threads, words.ctypes.data),
            reads=[array._memory for array, const in arrays if const],
            writes=[array._memory for array, const in arrays if not const],
        )
