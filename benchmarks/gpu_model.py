"""A model of the speed on three cards, from the pixel kernel's machine code and the host's measured time.

`python -m benchmarks.gpu_model` needs no GPU. With `--write` it replaces the tables in docs/reference/gpu.md.
"""

import argparse
import re
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks import gpu_host
from benchmarks.nvrtc import compile_for
from gpugeo.backends.gpu.cuda_c import emit
from gpugeo.backends.graph import Graph
from gpugeo.job.doctor import default_graphs

PAGE = Path(__file__).parent.parent / "docs" / "reference" / "gpu.md"
BEGIN, END = "<!-- model: begin -->\n", "<!-- model: end -->\n"
#: An assumed disk, in bytes a second.
DISK = 2e9


class Card(NamedTuple):
    """Peak rates a second: floating-point operations, instructions of all threads, and bytes (PCIe one way)."""

    name: str
    architecture: int
    float64: float
    float32: float
    instructions: float
    memory: float
    pcie: float


# A multiprocessor issues 128 thread instructions a clock: twice its float32 lanes on the A100, as many on the others.
CARDS = (
    Card("A100 SXM 40 GB", 80, 9.7e12, 19.5e12, 19.5e12, 1555e9, 32e9),
    Card("H100 SXM", 90, 33.5e12, 66.9e12, 66.9e12 / 2, 3350e9, 64e9),
    Card("L4", 89, 30.3e12 / 64, 30.3e12, 30.3e12 / 2, 300e9, 32e9),
)


class Counts(NamedTuple):
    """What one pixel takes. A fused multiply-add is one instruction."""

    float64: int
    float32: int
    instructions: int
    registers: int


def pixel_kernel() -> Graph:
    return next(graph for graph in default_graphs() if graph.name == "smooth_pixels")


def stored_bytes(graph: Graph) -> int:
    """What a pixel stores."""
    return sum(output.dtype.itemsize for output in graph.outputs if not output.collected)


def count(graph: Graph, architecture: int) -> Counts:
    """Count the instructions up to the subroutines, which only denormal, huge or NaN operands reach."""
    from cuda.pathfinder import find_nvidia_binary_utility

    disassembler = find_nvidia_binary_utility("nvdisasm")
    if disassembler is None:
        raise SystemExit("this needs nvdisasm: run 'pip install nvidia-cuda-nvdisasm'")
    compiled = compile_for(emit(graph), architecture)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "kernel.cubin").write_bytes(compiled.cubin)
        done = subprocess.run([disassembler, "-c", "kernel.cubin"], cwd=folder, capture_output=True, check=True)
    main = re.split(r"^\$__internal", done.stdout.decode(), flags=re.MULTILINE)[0]
    opcodes = [code for code in re.findall(r"/\*\w{4}\*/\s+(?:@\S+ )?([A-Z][\w.]*)", main) if code != "NOP"]
    float64 = [code for code in opcodes if re.match(r"D(FMA|MUL|ADD|SETP|MNMX)|.*\.F64|MUFU\..*64H", code)]
    float32 = [code for code in opcodes if re.match(r"F(FMA|MUL|ADD|SETP|MNMX|CHK)|MUFU\.(?!.*64H)", code)]
    return Counts(len(float64), len(float32), len(opcodes), compiled.registers)


def tables() -> str:
    from cupy_backends.cuda.libs import nvrtc

    graph = pixel_kernel()
    counts, stored = [count(graph, card.architecture) for card in CARDS], stored_bytes(graph)
    arithmetic = [
        min(card.float64 / 2 / each.float64, card.float32 / 2 / each.float32, card.instructions / each.instructions)
        for card, each in zip(CARDS, counts, strict=True)
    ]

    fastest = [min(rate, card.memory / stored) for card, rate in zip(CARDS, arithmetic, strict=True)]
    shares = gpu_host.measure_apart()

    def row(title: str, cells: list) -> str:
        return f"| {title} | {' | '.join(map(str, cells))} |\n"

    def head(title: str, columns: Sequence[str] = tuple(card.name for card in CARDS)) -> str:
        return row(title, list(columns)) + "|---" * (len(columns) + 1) + "|\n"

    def modelled(share: gpu_host.Share, rate: float) -> str:
        seconds = share.host + share.pixels / rate
        return f"{seconds * 1e3:.0f} ms, {share.cpu / seconds:.0f} times one CPU thread"

    def bound(title: str, rates: list[float]) -> str:
        return row(title, [f"{float(f'{rate / 1e6:.2g}'):,.0f}" for rate in rates])

    return "".join(
        [
            head("For one pixel, compiled by NVRTC {}.{}".format(*nvrtc.getVersion())),
            row("float64 instructions", [each.float64 for each in counts]),
            row("float32 instructions", [each.float32 for each in counts]),
            row("instructions of all kinds", [each.instructions for each in counts]),
            row("registers", [each.registers for each in counts]),
            row("bytes stored", [stored] * len(CARDS)),
            "\n" + head("Peak rate assumed"),
            row("float64, TFLOPS", [f"{card.float64 / 1e12:.3g}" for card in CARDS]),
            row("float32, TFLOPS", [f"{card.float32 / 1e12:.3g}" for card in CARDS]),
            row("memory, GB/s", [f"{card.memory / 1e9:,.0f}" for card in CARDS]),
            row("PCIe one way, GB/s", [f"{card.pcie / 1e9:.0f}" for card in CARDS]),
            "\n" + head("Modelled bound, million pixels a second"),
            bound("arithmetic", arithmetic),
            bound("device memory", [card.memory / stored for card in CARDS]),
            bound("PCIe", [card.pcie / stored for card in CARDS]),
            bound(f"file, uncompressed at {DISK / 1e9:g} GB/s", [DISK / stored] * len(CARDS)),
            "\n" + head("Measured on the host", [share.title for share in shares]),
            row("million pixels", [f"{share.pixels / 1e6:.1f}" for share in shares]),
            row("kernels launched", [share.launches for share in shares]),
            row("waits for the card", [share.waits for share in shares]),
            row("the host's share, ms", [f"{share.host * 1e3:.1f}" for share in shares]),
            row("the whole job on one CPU thread, ms", [f"{share.cpu * 1e3:,.0f}" for share in shares]),
            "\n" + head("Modelled time of `geolocate`"),
            *(row(share.title, [modelled(share, rate) for rate in fastest]) for share in shares),
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gpu_model", description=__doc__)
    parser.add_argument("--write", action="store_true", help="replace the tables in docs/reference/gpu.md")
    write, text = parser.parse_args().write, tables()
    print(text, end="")
    if write:
        page = PAGE.read_text(encoding="utf-8")
        PAGE.write_text(page[: page.index(BEGIN)] + BEGIN + text + page[page.index(END) :], encoding="utf-8")


if __name__ == "__main__":
    main()
