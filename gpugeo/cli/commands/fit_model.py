"""`gpugeo fit-model`."""

import json
import math
import shlex
from pathlib import Path
from typing import Annotated

from gpugeo.analysis.maps import check_picture
from gpugeo.analysis.model.files import FILES, check_folder
from gpugeo.analysis.model.from_file import fit_file
from gpugeo.analysis.model.problem import ModelFitOptions
from gpugeo.analysis.model.result import Estimate, ModelFit
from gpugeo.cli.arguments import Argument, Option, Overwrite
from gpugeo.errors import InputError
from gpugeo.granules.plans import GranuleOptions
from gpugeo.job.options.span import Span

#: The options that move pixels and are in none of the written files, so that a run must be given them again.
_REPEATED = ("aberration", "refraction", "ellipsoid", "height", "dem", "dem_variable", "dem_floor", "dem_fill", "geoid")


def command(
    file: Annotated[Path, Argument(help="A granule, a CF swath, or a table of scan, pixel, latitude and longitude.")],
    *,
    solve: Annotated[
        str, Option("--solve", metavar="A,B", help="What to fit: some of orbit, clock, attitude and scan.")
    ],
    swath: Annotated[str | None, Option("--swath", metavar="A,B", help="Fit only these swaths. Default: all.")] = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FOLDER", help="Write the model as files that run takes.")
    ] = None,
    picture: Annotated[Path | None, Option("--plot", metavar="FILE.png", help="Draw what the fit leaves.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False,
    overwrite: Overwrite = False,
    granule: GranuleOptions,
    span: Span,
    options: ModelFitOptions,
) -> None:
    """Fit an orbit, a clock, an attitude or a scan model to pixels whose positions are known.

    \b
    Examples:
      gpugeo fit-model MOD03.nc --instrument modis --solve orbit -o model
      gpugeo fit-model points.csv --instrument avhrr --orbit n16.tle --start 2005-06-01T04:46:42 --solve clock
    """
    if picture is not None:
        if picture.resolve() == file.resolve():
            raise InputError("the picture needs a name of its own")
        check_picture(picture, overwrite=overwrite)
    if output is not None:
        check_folder(output, overwrite=overwrite)
    fit = fit_file(file, solve, swath, granule, span, options)
    if output is not None:
        fit.write(output, overwrite=overwrite)
    if picture is not None:
        fit.plot(picture, overwrite=overwrite)
    if as_json:
        print(json.dumps(fit.describe(), indent=2))
        return
    _report(fit)
    if output is not None:
        print(f"Wrote the model to {output}. To locate the scans with it:\n  {_run_command(output, options)}")
    if picture is not None:
        print(f"Drew {picture}")


def _report(fit: ModelFit) -> None:
    found, width = fit.describe(), max(map(len, fit.parameters))
    for name, estimate in fit.parameters.items():
        print(f"{name:{width}} {_figures(estimate)}")
    if axis := found.get("spin_axis"):
        print("The spin axis is at --spin-axis {right_ascension:.4f},{declination:.6f},{frame}".format(**axis))
    before = "" if found["rms_before"] is None else f" (at the first guess, {found['rms_before']:,.1f} m rms)"
    kept = fit.points - fit.rejected - found["not_located"]
    print(f"{kept:,} positions are met within {fit.rms:,.1f} m rms, and {fit.max:,.1f} m at most{before}")
    if fit.rejected:
        print(f"{fit.rejected:,} more were rejected as wild; with them it is {found['rms_with_rejected']:,.1f} m rms")


def _figures(estimate: Estimate) -> str:
    """A value to the second digit of its error."""
    value, error, first, unit = estimate
    decimals = min(max(1 - math.floor(math.log10(error)), 0), 10)
    guess = f" (first guess {first:g})" if first else ""
    return f"{value:15.{decimals}f} +/- {error:.{decimals}f} {unit}{guess}"


def _run_command(folder: Path, options: ModelFitOptions) -> str:
    words = [word for flag, name in FILES.items() for word in (f"--{flag}", str(folder / name))]
    for name in _REPEATED:
        value, flag = getattr(options, name), name.replace("_", "-")
        if isinstance(value, bool):
            words += [f"--{'' if value else 'no-'}{flag}"] * (value != getattr(ModelFitOptions, name))
        elif value is not None:
            words += [f"--{flag}={each}" for each in (value if isinstance(value, tuple | list) else [value])]
    return shlex.join(["gpugeo", "run", *words, "-o", "fitted.h5"])
