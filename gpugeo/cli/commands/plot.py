"""`gpugeo plot`."""

from pathlib import Path
from typing import Annotated, Any

from gpugeo.analysis.canvas import VIEWS
from gpugeo.analysis.plot import plot
from gpugeo.cli.arguments import Argument, Option, Overwrite


def command(
    file: Annotated[Path, Argument(help="An output of gpugeo, or a granule with --channel.")],
    output: Annotated[Path, Option("-o", "--output", metavar="FILE", help="The picture: PNG, PDF, SVG or JPEG.")],
    field: Annotated[str | None, Option("--field", metavar="NAME", help="Default: solar_zenith.")] = None,
    swath: Annotated[str | None, Option("--swath", metavar="NAME", help="Default: the first.")] = None,
    channel: Annotated[
        str | None,
        Option("--channel", metavar="NAME", help="Draw this brightness temperature of a granule, as in 85h."),
    ] = None,
    positions: Annotated[
        Path | None, Option("--positions", metavar="FILE", help="Draw it at this output's positions, not at its own.")
    ] = None,
    view: Annotated[
        str,
        Option(
            "--view", metavar="|".join([*VIEWS, "W,E,S,N"]), help="auto frames the swath; W,E,S,N is a box in degrees."
        ),
    ] = "auto",
    limits: Annotated[str | None, Option("--limits", metavar="LOW,HIGH", help="The ends of the colour bar.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Draw a field of an output, or a channel of a granule, on a map with coastlines.

    \b
    Examples:
      gpugeo plot orbit.h5 -o map.png --field sun_glint --view north
      gpugeo plot granule.nc --channel 85h --positions better.h5 -o coast.png
    """
    style: dict[str, Any] = {"view": view, "limits": limits, "overwrite": overwrite}
    plot(file, output, field=field, swath=swath, channel=channel, positions=positions, **style)
    print(f"Drew {output}")
