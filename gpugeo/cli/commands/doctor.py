"""`gpugeo doctor`."""

import os
import sys
from pathlib import Path
from typing import Annotated

from gpugeo.astro.iers import packaged_earth_orientation
from gpugeo.astro.time import format_utc
from gpugeo.backends.gpu.card import list_cards
from gpugeo.backends.threads import usable_cpus
from gpugeo.cli.arguments import Option, Overwrite
from gpugeo.cli.report import print_table, size_text
from gpugeo.errors import BackendError, OutputError
from gpugeo.formats.atomic import atomic_path, check_destination
from gpugeo.job import doctor
from gpugeo.job.card_trials import Outcome, try_works
from gpugeo.job.options.compute import ComputeOptions

Rows = list[tuple[str, str]]


def command(
    compute: ComputeOptions,
    dump_kernels: Annotated[
        Path | None,
        Option("--dump-kernels", metavar="DIR", help="Write the default kernels here as CUDA C. Needs no GPU."),
    ] = None,
    report: Annotated[
        Path | None,
        Option("--report", metavar="FILE", help="Also check and time whole jobs on the GPU, and write all to FILE."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """List the devices, libraries and IERS tables; compare each back end with NumPy, and time it.

    The status is 1 if a back end is faulty. Having no GPU is a fault only if --backend or --device asks for one.

    \b
    Example:
      gpugeo doctor --report my-card.md
    """
    if report:
        check_destination(report, overwrite=overwrite)
        if not report.absolute().parent.is_dir():
            raise OutputError(f"{report}: cannot be written: there is no folder {report.parent}")
    written = doctor.dump_kernels(dump_kernels, overwrite=overwrite) if dump_kernels else []
    sections: dict[str, Rows] = {}

    def show(title: str, rows: Rows) -> None:
        sections[title] = rows
        print(title)
        print_table(rows, "  ")
        sys.stdout.flush()

    devices = _devices()  # first, since the driver's version is known only once CuPy is imported
    for title, rows in (("Versions", doctor.versions()), ("IERS tables", _tables()), ("Devices", devices)):
        show(title, rows)
    names = doctor.TIMED_SCANS if compute.backend == "auto" else [compute.backend]
    trials = {name: doctor.try_backend(name, compute) for name in names}
    show("Back ends", [(name, _outcome(name, trial)) for name, trial in trials.items()])
    faulty = [name for name, trial in trials.items() if trial.faulty]
    if report and "cuda" in trials and trials["cuda"].rate:
        outcomes = list(try_works(compute))
        show("Jobs on cuda against cpu", [(each.work.title, _job_outcome(each)) for each in outcomes])
        faulty += ["cuda"] * any(each.failed for each in outcomes)
    if report:
        with atomic_path(report, overwrite=overwrite) as partial:
            partial.write_text(_markdown(sections), encoding="utf-8")
        print(f"Wrote {report}")
    if written:
        print(f"Wrote {len(written)} kernels into {dump_kernels}: {', '.join(path.name for path in written)}")
    if faulty:
        raise BackendError(f"these back ends do not work: {', '.join(faulty)}")
    if compute.backend == "auto":
        print(f"auto uses {next(name for name, trial in trials.items() if trial.rate)}")


def _markdown(sections: dict[str, Rows]) -> str:
    """The report. It is meant for others to read, so the home folder, which names the user, is left out."""
    lines = ["# Report of gpugeo doctor"]
    for title, rows in sections.items():
        lines += ["", f"## {title}", "", *(f"- **{name}**: {value}" for name, value in rows)]
    home = os.path.expanduser("~").rstrip(os.sep)  # noqa: PTH111 (this never raises)
    text = "\n".join([*lines, ""])
    return text.replace(home + os.sep, "~" + os.sep) if home else text


def _job_outcome(outcome: Outcome) -> str:
    if outcome.failed:
        return f"FAULTY: {outcome.verdict}"
    speed = f"{outcome.cuda:.3g} s against {outcome.cpu:.3g} s, {outcome.cpu / outcome.cuda:.3g} times as fast"
    return f"{outcome.verdict}; {outcome.work.scans:,} scans in {speed}"


def _devices() -> Rows:
    try:
        cards = [
            (f"GPU {card.number}", f"{card.name}, compute capability {card.capability}, {size_text(card.memory)}")
            for card in list_cards()
        ]
    except BackendError:  # the list of back ends says why
        cards = [("GPU", "none")]
    return [("CPU", f"{usable_cpus()} usable"), *cards]


def _tables() -> Rows:
    earth = packaged_earth_orientation()
    leap = earth.leap_seconds
    first, last, step = (format_utc(time, leap, 0)[:10] for time in (*earth.span, float(leap.to_tai(leap.days[-1], 0))))
    return [
        ("Earth orientation", f"{first} to {last}, of which about the last year is predicted"),
        ("leap seconds", f"TAI - UTC is {leap.offsets[-1]:g} s since {step}"),
    ]


def _outcome(name: str, trial: doctor.Trial) -> str:
    if trial.rate is None:
        return f"{'FAULTY' if trial.faulty else 'not available'}: {trial.problem}"
    verdict = "the reference" if name == "numpy" else "agrees with NumPy"
    return f"{verdict}; {trial.rate / 1e6:,.1f} million pixels a second"
