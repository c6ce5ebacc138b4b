"""`gpugeo angles`."""

import math
from pathlib import Path
from typing import Annotated

from gpugeo.cli.arguments import Argument, OutputFile
from gpugeo.cli.report import print_table, progress_bar
from gpugeo.grids.api import AngleOptions
from gpugeo.grids.options import GridOptions
from gpugeo.grids.to_file import GridFileOptions, grid_to_file
from gpugeo.job.run.disk import size_text

Source = Annotated[
    Path, Argument(metavar="FILE", help="A GridSat-B1 file, a geostationary fixed grid, or any CF grid or swath.")
]


def command(
    file: Source, output: OutputFile, where: GridOptions, options: AngleOptions, storage: GridFileOptions
) -> None:
    """Compute view and Sun angles for the latitudes and longitudes in a file.

    \b
    Examples:
      gpugeo angles GRIDSAT-B1.2012.02.23.21.v02r01.nc -o angles.nc
      gpugeo angles OR_ABI-L2-LSTM2-M6_G16_s20211381700538.nc -o angles.nc
      gpugeo angles disk.nc --satellite-position 0,-75,35786000 --line-period 0.6 -o angles.nc
    """
    with progress_bar(output.name) as progress:
        summary = grid_to_file(file, output, where, options, storage, progress)
    print(f"Wrote {output} ({size_text(output.stat().st_size)})")
    grid = " x ".join(f"{size:,} {name}" for name, size in summary.sizes.items())
    print_table([("grid", grid), ("time", summary.times), ("satellite", summary.satellite)], "  ")
    print(f"{math.prod(summary.sizes.values()):,} pixels in {summary.seconds:.2f} s on the {summary.backend} back end")
