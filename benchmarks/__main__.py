"""Print every ratio as a Markdown table."""

import argparse
import importlib
import platform
from pathlib import Path

from gpugeo.backends.llvm.jit import host
from gpugeo.backends.threads import usable_cpus

PARTS = ("memory", "files", "process", "geostationary", "terrain", "find", "gpu")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="run some parts only")
    parser.add_argument("--chart", type=Path, help="draw the ratios into this picture")
    arguments = parser.parse_args()
    machine = f"{usable_cpus()} CPUs ({host().cpu}), {platform.system()}, Python {platform.python_version()}"
    print(f"{machine}\n\n| Work | Ratio | Target | Measured |\n|---|---|---|---|")
    rows = []
    for part in arguments.only:
        for row in importlib.import_module(f"benchmarks.{part}").measure():
            ratio = f"{row.ratio:.3g}{'' if row.met else ' (missed)'}"
            print(f"| {row.work} | {ratio} | {row.target} | {row.measured} |", flush=True)
            rows.append(row)
    if arguments.chart:
        importlib.import_module("benchmarks.chart").draw(rows, machine, arguments.chart)


if __name__ == "__main__":
    main()
