"""`gpugeo doctor`."""

from pathlib import Path
from typing import Annotated

from gpugeo.astro.iers import packaged_earth_orientation
from gpugeo.astro.time import format_utc
from gpugeo.backends.gpu.card import list_cards
from gpugeo.backends.threads import usable_cpus
from gpugeo.cli.arguments import Option, Overwrite
from gpugeo.cli.report import print_table, size_text
from gpugeo.errors import BackendError
from gpugeo.job import doctor
from gpugeo.job.options.compute import ComputeOptions


def command(
    compute: ComputeOptions,
    dump_kernels: Annotated[
        Path | None,
        Option("--dump-kernels", metavar="DIR", help="Write the default kernels here as CUDA C. Needs no GPU."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """List the devices, libraries and IERS tables; compare each back end with NumPy, and time it.

    The status is 1 if a back end is faulty. Having no GPU is a fault only if --backend or --device asks for one.

    \b
    Example:
      gpugeo doctor --dump-kernels kernels
    """
    written = doctor.dump_kernels(dump_kernels, overwrite=overwrite) if dump_kernels else []
    devices = _devices()
    for title, rows in (("Versions", doctor.versions()), ("IERS tables", _tables()), ("Devices", devices)):
        print(title)
        print_table(rows, "  ")
    print("Back ends", flush=True)
    names = doctor.TIMED_SCANS if compute.backend == "auto" else [compute.backend]
    trials = {name: doctor.try_backend(name, compute) for name in names}
    print_table([(name, _outcome(name, trial)) for name, trial in trials.items()], "  ")
    if written:
        print(f"Wrote {len(written)} kernels into {dump_kernels}: {', '.join(path.name for path in written)}")
    if faulty := [name for name, trial in trials.items() if trial.faulty]:
        raise BackendError(f"these back ends do not work: {', '.join(faulty)}")
    if compute.backend == "auto":
        print(f"auto uses {next(name for name, trial in trials.items() if trial.rate)}")


def _devices() -> list[tuple[str, str]]:
    try:
        cards = [
            (f"GPU {card.number}", f"{card.name}, compute capability {card.capability}, {size_text(card.memory)}")
            for card in list_cards()
        ]
    except BackendError:  # the list of back ends says why
        cards = [("GPU", "none")]
    return [("CPU", f"{usable_cpus()} usable"), *cards]


def _tables() -> list[tuple[str, str]]:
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
