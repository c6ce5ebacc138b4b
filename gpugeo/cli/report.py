"""What commands show while they run and when they end."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from gpugeo.errors import printable
from gpugeo.job.run.disk import size_text
from gpugeo.job.run.to_file import Progress, Summary


@contextmanager
def progress_bar(label: str) -> Iterator[Progress | None]:
    """A bar on standard error if that is a terminal. Yields the function that advances it."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield None
        return
    from rich import console, markup, progress

    with progress.Progress(console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task(markup.escape(label), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def print_table(rows: Sequence[Sequence[object]], indent: str = "") -> None:
    """Rows in aligned columns, as plain text that pipes and logs keep whole."""
    texts = [[printable(cell).replace("\n", "\\n") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    for row in texts:
        print(indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def print_flagged(flagged: Mapping[str, int], indent: str = "") -> None:
    """The count of flagged scans by cause, if there are any."""
    if flagged:
        print(f"{indent}Flagged scans:")
        print_table([(name, f"{count:,}") for name, count in flagged.items()], indent + "  ")


def print_summary(summary: Summary) -> None:
    """What was written, how fast, and what was flagged."""
    for path in dict.fromkeys(summary.files.values()):
        print(f"Wrote {path} ({size_text(path.stat().st_size)})")
    sizes = []
    for name, (rows, pixels) in summary.shapes.items():
        detectors = summary.detectors.get(name, 1)
        each = f"{detectors} detectors x " * (detectors > 1)
        sizes.append((name, f"{rows // detectors:,} scans x {each}{pixels:,} pixels"))
    print_table(sizes, "  ")
    rate = summary.pixels / summary.seconds / 1e6
    print(
        f"{summary.pixels:,} pixels in {summary.seconds:.2f} s on the {summary.backend} back end"
        f" ({rate:,.{2 if rate >= 0.01 else 4}f} million a second, writing included)"
    )
    for note in summary.notes:
        print(printable(note))
    print_flagged(summary.flagged)
