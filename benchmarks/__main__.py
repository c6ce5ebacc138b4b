"""Print every ratio as a Markdown table."""

import argparse
import importlib
import platform
from pathlib import Path

from gpugeo.backends.llvm.jit import host
from gpugeo.backends.threads import usable_cpus

PARTS = ("campaign", "memory", "files", "granule", "geostationary", "terrain", "find", "gpu")
PAGE = Path(__file__).parent.parent / "docs" / "performance.md"
BEGIN, END = "<!-- begin: python -m benchmarks --write -->\n", "<!-- end -->\n"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="run some parts only")
    choice.add_argument("--write", action="store_true", help=f"put the table and the chart into docs/{PAGE.name}")
    parser.add_argument("--chart", type=Path, help="draw the ratios into this picture")
    arguments = parser.parse_args()
    machine = f"{usable_cpus()} CPUs ({host().cpu}), {platform.system()}, Python {platform.python_version()}"
    rows, lines = [], [f"Measured on {machine}.\n\n| Work | Ratio | Measured |\n|---|---|---|"]
    print(lines[0])
    for part in arguments.only:
        for row in importlib.import_module(f"benchmarks.{part}").measure():
            rows.append(row)
            lines.append(f"| {row.work} | {row.ratio:.3g} | {row.measured} |")
            print(lines[-1], flush=True)
    if arguments.write:
        before, _, rest = PAGE.read_text(encoding="utf-8").partition(BEGIN)
        PAGE.write_text(before + BEGIN + "\n".join([*lines, "", ""]) + rest[rest.index(END) :], encoding="utf-8")
    if chart := arguments.chart or (arguments.write and PAGE.parent / "images" / "benchmark.png"):
        importlib.import_module("benchmarks.chart").draw(rows, machine, chart)


if __name__ == "__main__":
    main()
