"""`gpugeo info`."""

import json
from pathlib import Path
from typing import Annotated, Any

from gpugeo.analysis.contents import read_contents
from gpugeo.cli.arguments import Argument, Option, Overwrite
from gpugeo.cli.report import print_flagged, print_table
from gpugeo.errors import InputError, printable
from gpugeo.formats.atomic import atomic_path, check_destination
from gpugeo.job.run.disk import size_text
from gpugeo.job.run.to_file import protect_inputs

_LABELS = {
    "instrument": "Instrument",
    "platform": "Platform",
    "input_file": "Input",
    "time_coverage_start": "From",
    "time_coverage_end": "To",
    "orbit": "Orbit",
    "attitude": "Attitude",
    "surface": "Surface",
    "earth_orientation": "Earth orientation",
    "options": "Options",
    "backend": "Back end",
    "gpugeo_version": "gpugeo",
}
#: What the summary leaves to `--json`, or says elsewhere.
_DETAILS = ("sha256", "semimajor_axis", "flattening", "fields", "start", "end", "scans", "backend", "dtype")


def command(
    file: Annotated[Path, Argument(help="An output of gpugeo.")],
    as_json: Annotated[bool, Option("--json", help="Print all of the provenance, as JSON.")] = False,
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
      gpugeo info orbit.h5 --json
      gpugeo info orbit.h5 --outline -o orbit.geojson
    """
    if outline:
        _write_outline(file, output, overwrite)
    elif output:
        raise InputError("--output is for the outline: add --outline")
    elif as_json:
        attributes, swaths = read_contents(file)
        described = {"attributes": attributes, "swaths": {name: swath._asdict() for name, swath in swaths.items()}}
        print(json.dumps({"file": str(file), "bytes": file.stat().st_size, **described}, indent=2))
    else:
        _print_contents(file)


def _print_contents(file: Path) -> None:
    contents = read_contents(file)
    print(printable(f"{file} ({size_text(file.stat().st_size)})"))
    rows = [(label, _in_words(contents.attributes.get(name))) for name, label in _LABELS.items()]
    print_table([(label, text if len(text) <= 200 else f"{text[:197]}...") for label, text in rows if text], "  ")
    for name, swath in contents.swaths.items():
        sizes = " x ".join(f"{size:,} {axis}" for axis, size in swath.sizes.items())
        print(printable(f"{name}: {sizes}, {swath.dtype}"))
        print(f"  {', '.join(swath.fields)}")
        print_flagged(swath.flagged, "  ")


def _in_words(value: Any) -> str:
    """An attribute without its details, and without what is not set."""
    if isinstance(value, list):
        return "; ".join(dict.fromkeys(map(_in_words, value)))
    if not isinstance(value, dict):
        return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
    words = []
    for key, item in value.items():
        if key == "element_sets":
            words.append(f"{len(item):,} element set(s)")
        elif key in ("file", "name") or item is True:
            words.append(key if item is True else _in_words(item))
        elif key not in _DETAILS and item is not False and (text := _in_words(item)):
            words.append(f"{key} ({text})" if isinstance(item, dict | list) else f"{key} {text}")
    return ", ".join(words)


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
