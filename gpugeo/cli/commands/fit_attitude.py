"""`gpugeo fit-attitude`."""

import json
import shlex
from pathlib import Path
from typing import Annotated

from gpugeo.analysis.attitude_fit import ANGLES, FitOptions, fit_granules
from gpugeo.analysis.maps import check_picture
from gpugeo.cli.arguments import Argument, Option, Overwrite
from gpugeo.errors import InputError
from gpugeo.formats.atomic import check_destination
from gpugeo.granules.plans import GranuleOptions


def command(
    granules: Annotated[list[Path], Argument(metavar="GRANULE...", help="Granules with brightness temperatures.")],
    *,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE.csv", help="Write a table that --attitude takes.")
    ] = None,
    picture: Annotated[Path | None, Option("--plot", metavar="FILE.png", help="Draw a coast before and after.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False,
    overwrite: Overwrite = False,
    granule: GranuleOptions,
    options: FitOptions,
) -> None:
    """Fit roll, pitch and yaw, so that the coasts in brightness temperatures fall on those of a land mask.

    \b
    Example:
      gpugeo fit-attitude CSU_SSMI_FCDR_*.nc --channel 85h -o attitude.csv --plot coast.png
    """
    written = [path.resolve() for path in (output, picture) if path is not None]
    if len(set(written)) < len(written) or set(written) & {path.resolve() for path in granules}:
        raise InputError("the table and the picture each need a name of their own")
    if output is not None:
        check_destination(output, overwrite=overwrite)
    if picture is not None:
        check_picture(picture, overwrite=overwrite)
    fit = fit_granules(granules, granule, options)
    found = fit.describe()
    if as_json:
        print(json.dumps(found, indent=2))
    else:
        for name in ANGLES:
            change = f"{fit.correction[name]:+.3f} from the first guess"
            print(f"{name:5} {found[name]:8.3f} +/- {fit.uncertainty[name]:.3f} degrees ({change})")
        before, after = (f"{found[key] / 1e3:.1f} km rms" for key in ("rms_before", "rms_after"))
        print(f"{found['landmarks']} landmarks agree and {found['rejected']} were rejected")
        print(f"They were {before} off the land mask, and now are {after} off")
        offset = ",".join(f"{angle:.4f}" for angle in fit.correction.values())
        print(f"To correct other granules alike: {_first_guess(options)}--attitude-offset={offset}")
    if output is not None:
        fit.write(output, overwrite=overwrite)
    if picture is not None:
        fit.plot(picture, overwrite=overwrite)
    if written and not as_json:
        print(f"Wrote {' and '.join(str(path) for path in (output, picture) if path is not None)}")


def _first_guess(options: FitOptions) -> str:
    """The flag that the correction must come on top of, if the first guess was not the granule's attitude."""
    given = options.start_from or options.attitude
    return "" if given is None else f"--attitude={shlex.quote(str(given))} "
