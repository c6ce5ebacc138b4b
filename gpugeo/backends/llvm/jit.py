"""From LLVM IR to a function that Python can call."""

import ctypes
import functools
import threading
from dataclasses import dataclass
from typing import Any

import llvmlite.binding as llvm

from gpugeo.backends.graph import Graph
from gpugeo.backends.llvm.kernel import emit

_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, *[ctypes.c_int64] * 5)
_compiling = threading.Lock()

llvm.check_jit_execution()  # an OSError where SELinux or the like forbids it, in place of a crash in the first kernel


@dataclass(frozen=True)
class Target:
    """A processor to compile for, by LLVM's names."""

    triple: str
    cpu: str
    features: str = ""

    @property
    def doubles(self) -> int:
        """How many float64 values one vector register holds."""
        features = self.features.split(",")
        return 8 if "+avx512f" in features else 4 if "+avx" in features else 2

    @property
    def has_fma(self) -> bool:
        return not self.triple.startswith(("x86", "i686")) or "+fma" in self.features.split(",")

    def machine(self, *, optimise: bool = True) -> Any:
        llvm.initialize_all_targets()
        llvm.initialize_all_asmprinters()
        target = llvm.Target.from_triple(self.triple)
        return target.create_target_machine(cpu=self.cpu, features=self.features, opt=2 if optimise else 0, jit=True)


@functools.cache
def host() -> Target:
    """The processor that this process runs on."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system; the processor's name then implies them
        features = ""
    return Target(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)


def parse(graph: Graph, lanes: int, target: Target, *, optimise: bool = True) -> Any:
    """The LLVM module of a graph's kernel, in a context of its own."""
    text = emit(graph, lanes, optimise=optimise)
    if not target.has_fma:  # a product and a sum, in place of the C library's slow emulation
        text = text.replace("@llvm.fma.", "@llvm.fmuladd.")
    module = llvm.parse_assembly(text, llvm.create_context())
    module.triple = target.triple
    module.verify()
    return module


@functools.cache
def compile_kernel(graph: Graph, lanes: int, target: Target, optimise: bool) -> Any:
    """The kernel as a ctypes function, which releases the GIL while it runs."""
    with _compiling:
        module = parse(graph, lanes, target, optimise=optimise)
        engine = llvm.create_mcjit_compiler(module, target.machine(optimise=optimise))
        engine.finalize_object()
        kernel: Any = _SIGNATURE(engine.get_function_address("kernel"))
    kernel.engine = engine  # owns the machine code
    return kernel
