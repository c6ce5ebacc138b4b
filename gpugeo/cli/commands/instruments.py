"""`gpugeo instruments`."""

from typing import Annotated

from gpugeo.cli.arguments import Argument
from gpugeo.cli.report import print_table
from gpugeo.instruments.instrument import SwathModel
from gpugeo.instruments.reader import built_in_names, read_instrument


def command(name: Annotated[str | None, Argument(help="Print this instrument's file.")] = None) -> None:
    """List the built-in instruments, or print the file of one: its values with their sources, to start your own from.

    \b
    Example:
      gpugeo instruments ssmis > mine.toml
    """
    if name is not None:
        print(read_instrument(name).definition, end="")
        return
    for instrument in map(read_instrument, built_in_names()):
        checked = instrument.checked_against
        print(f"{instrument.name}: {instrument.description} [{'checked' if checked else 'nominal'}]")
        rows = [
            ("swaths (pixels)", ", ".join(f"{key} ({_size(each)})" for key, each in instrument.swaths.items())),
            ("platforms", ", ".join(instrument.platforms)),
            ("distance", instrument.accuracy()),
        ]
        own = (name for name, platform in instrument.platforms.items() if platform.checked_against is not None)
        rows += [(f"on {name}", instrument.on(name).accuracy()) for name in own]
        print_table([row for row in rows if row[1]], "  ")


def _size(swath: SwathModel) -> str:
    rows, pixels = swath.shape(1)
    return f"{rows} detectors x {pixels}" if rows > 1 else str(pixels)
