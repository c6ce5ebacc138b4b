"""`gpugeo demo`."""

import importlib.util
import itertools
from pathlib import Path
from typing import Annotated

from gpugeo.analysis.plot import plot
from gpugeo.cli.arguments import Option, Overwrite
from gpugeo.cli.report import print_summary, progress_bar
from gpugeo.formats.atomic import check_destination
from gpugeo.job.api import geolocate_to_file
from gpugeo.job.example import EXAMPLE_ORBIT
from gpugeo.job.options.compute import ComputeOptions

START, ORBIT_END, DAY_END = "2024-06-18", "2024-06-18T01:42", "2024-06-19"


def command(
    compute: ComputeOptions,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="FILE", help="Default: gpugeo-demo.h5, or a free name like it."),
    ] = None,
    day: Annotated[bool, Option("--day", help="A whole day, which makes a file of about 500 MB.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Geolocate one orbit of SSMIS on DMSP F17 (about 40 MB), and draw a map if matplotlib is installed.

    \b
    Example:
      gpugeo demo
    """
    if output is None:
        names = (Path(f"gpugeo-demo-{n}.h5" if n > 1 else "gpugeo-demo.h5") for n in itertools.count(1))
        output = next(name for name in names if overwrite or not (name.exists() or name.with_suffix(".png").exists()))
    check_destination(output, overwrite=overwrite)
    picture = output.with_name(f"{output.name.removesuffix('.h5')}.png")
    can_draw = importlib.util.find_spec("matplotlib") is not None
    if can_draw:
        check_destination(picture, overwrite=overwrite)
    print(f"Geolocating SSMIS on DMSP F17 for {'' if day else 'one orbit on '}18 June 2024")
    with progress_bar(output.name) as progress:
        options = {"start": START, "end": DAY_END if day else ORBIT_END, "overwrite": overwrite, **compute.describe()}
        summary = geolocate_to_file("ssmis", EXAMPLE_ORBIT, output, progress=progress, **options)
    print_summary(summary)
    if can_draw:
        plot(output, picture, field="solar_zenith", swath="S1", overwrite=overwrite)
        print(f"Drew {picture}")
    else:
        print("Install matplotlib (the extra 'plot') to get a map as well.")
