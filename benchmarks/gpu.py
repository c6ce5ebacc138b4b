"""The host's share of a job on a GPU, and where there is a card, the `cuda` back end against `cpu`."""

import sys
from collections.abc import Iterator

from benchmarks import gpu_host
from benchmarks.job import Row
from gpugeo.backends.gpu.card import NoGpuError, list_cards
from gpugeo.job.card_trials import try_works
from gpugeo.job.options.compute import ComputeOptions


def measure() -> Iterator[Row]:
    if sys.platform == "linux":
        for each in gpu_host.measure_apart():
            work = f"{each.title}: one CPU thread against the host's share on a GPU (kernels not run)"
            yield Row(work, each.cpu / each.host, f"{each.cpu:.3g} against {each.host:.3g} s")
    try:
        card = list_cards()[0].name
    except NoGpuError as error:
        print(f"The GPU is skipped: {error}", file=sys.stderr)
        return
    for work, verdict, failed, cuda, cpu in try_works(ComputeOptions()):
        if failed:
            raise SystemExit(f"{work.title}: {verdict}")
        yield Row(f"{work.title}: `cuda` on {card} against `cpu`", cpu / cuda, f"{cuda:.3g} against {cpu:.3g} s")
