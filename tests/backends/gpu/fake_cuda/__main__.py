"""Run a program on the fake CUDA, and print what it asked of the cards.

python -m tests.backends.gpu.fake_cuda script.py [ARGUMENT ...]
python -m tests.backends.gpu.fake_cuda -m gpugeo doctor
"""

import runpy
import sys

from tests.backends.gpu.fake_cuda import install, machine

if __name__ == "__main__":
    install()
    import cupy  # noqa: F401  without it, `auto` would look for a driver's library

    as_module = sys.argv[1] == "-m"
    del sys.argv[: 1 + as_module]
    try:
        (runpy.run_module if as_module else runpy.run_path)(sys.argv[0], run_name="__main__")
    finally:
        print(f"fake CUDA: {dict(machine.counts())}, opened cards {sorted(machine.opened)}", file=sys.stderr)
        if machine.faults:
            sys.exit("\n".join(machine.faults))
