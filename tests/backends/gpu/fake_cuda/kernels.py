"""PTX compiled for the host, by way of C."""

import ctypes
import functools
import getpass
import hashlib
import os
import subprocess
import tempfile
from pathlib import Path

from tests.backends.gpu.fake_cuda import ptx

_HERE = Path(__file__).parent
#: Most kernels run for less time than optimising them would take. The compiler may fuse and reorder nothing.
_OPTIONS = "-O0", "-fwrapv", "-ffp-contract=off", "-frounding-math", "-w", "-pipe", "-shared", "-fPIC", "-nostdlib"


@functools.cache
def cache_folder():
    """Where compiled kernels are kept for later runs."""
    folder = Path(tempfile.gettempdir(), f"gpugeo-fake-cuda-{getpass.getuser()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.stat().st_uid != os.getuid():
        raise PermissionError(f"{folder} belongs to another user")
    return folder


def _library(source, *options):
    source = (_HERE / "thread.h").read_text() + source
    path = cache_folder() / f"{hashlib.sha256(source.encode()).hexdigest()[:32]}.so"
    if not path.exists():
        partial = path.with_suffix(f".{os.getpid()}")
        command = ["cc", *_OPTIONS, *options, "-o", partial, "-xc", "-", "-lm", "-lc", "-lgcc"]
        subprocess.run(command, input=source, text=True, check=True)
        partial.replace(path)
    return ctypes.PyDLL(path)


@functools.cache
def _run_grid():
    return _library((_HERE / "grid.c").read_text(), "-O2").run_grid


@functools.cache
def _compiled(text):
    return _library(ptx.translate(text))


class Kernel:
    """An entry of a module that is loaded on a card."""

    def __init__(self, card, text, name):
        self.card, self.name, self._text = card, name, text
        self.parameter_sizes, self.max_threads = ptx.signature(text, name)

    def bind(self, blocks, threads, arguments):
        """A function that runs the kernel over a grid, with the bytes of these arguments."""
        library = _compiled(self._text)
        registers = ctypes.c_int.in_dll(library, f"{self.name}_registers")
        pointers = (ctypes.c_char_p * len(arguments))(*arguments)
        return functools.partial(_run_grid(), library[self.name], registers, blocks, threads, pointers)
