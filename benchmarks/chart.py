"""The report as a picture."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.job import Row


def draw(rows: Sequence[Row], title: str, path: Path) -> None:
    """One bar for each row that has a label, from a ratio of 1 on a logarithmic axis."""
    rows = [row for row in reversed(rows) if row.label]
    figure = Figure(figsize=(8, 1.2 + 0.36 * len(rows)), layout="constrained")
    axes = figure.subplots()
    ratios = [row.ratio for row in rows]
    axes.barh(range(len(rows)), [ratio - 1 for ratio in ratios], left=1, color="#4c78a8")
    for place, ratio in enumerate(ratios):
        axes.annotate(f"{ratio:.3g}", (max(ratio, 1) * 1.06, place), va="center")
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set_yticks(range(len(rows)), [row.label for row in rows])
    axes.set(xscale="log", xlim=(min([1, *ratios]) * 0.8, max([1, *ratios]) * 2), xlabel="times as fast as the peer")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.spines[["top", "right", "left"]].set_visible(False)
    figure.suptitle(title, fontsize=10)
    figure.savefig(path, dpi=100)
