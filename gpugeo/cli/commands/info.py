"""`gpugeo info`."""

import json
from pathlib import Path
from typing import Annotated

from gpugeo.analysis.contents import read_contents
from gpugeo.cli.arguments import Argument, Option, Overwrite
from gpugeo.cli.report import print_flagged, print_table, size_text
from gpugeo.errors import InputError
from gpugeo.formats.atomic import atomic_path, check_destination
from gpugeo.job.run.to_file import protect_inputs


def command(
    file: Annotated[Path, Argument(help="An output of gpugeo.")],
    outline: Annotated[bool, Option("--outline", help="Write the swaths' outlines as GeoJSON instead.")] = False,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="FILE", help="The outline's file. Default: standard output."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Show what an output file holds and how it was made, or the ground that it covers.

    \b
    Examples:
      gpugeo info orbit.h5
      gpugeo info orbit.h5 --outline -o orbit.geojson
    """
    if outline:
        _write_outline(file, output, overwrite)
    elif output:
        raise InputError("--output is for the outline: add --outline")
    else:
        _print_contents(file)


def _print_contents(file: Path) -> None:
    contents = read_contents(file)
    print(f"{file} ({size_text(file.stat().st_size)})")
    print_table(list(contents.provenance.items()), "  ")
    for name, swath in contents.swaths.items():
        sizes = " x ".join(f"{size:,} {axis}" for axis, size in swath.sizes.items())
        print(f"{name}: {sizes}, {swath.dtype}")
        print(f"  {', '.join(swath.fields)}")
        print_flagged(swath.flagged, "  ")


def _write_outline(file: Path, output: Path | None, overwrite: bool) -> None:
    from gpugeo.analysis.outline import read_outline

    if output:
        protect_inputs(output, [file])
        check_destination(output, overwrite=overwrite)
    text = json.dumps(read_outline(file), separators=(",", ":"), allow_nan=False)
    if output:
        with atomic_path(output, overwrite=overwrite) as partial:
            partial.write_text(text + "\n", "ascii")
    else:
        print(text)
