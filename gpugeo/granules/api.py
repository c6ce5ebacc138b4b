"""The calls that locate a granule's pixels anew."""

from typing import Any

from gpugeo.granules.plans import GranuleInputs, GranuleOptions
from gpugeo.job.inputs import Options
from gpugeo.job.options.group import split_options
from gpugeo.job.options.storage import FileOptions
from gpugeo.job.result import Swaths
from gpugeo.job.run.in_memory import run_in_memory
from gpugeo.job.run.to_file import Progress, Summary, run_to_file
from gpugeo.text_file import FilePath


def regeolocate(granule: FilePath, **options: Any) -> Swaths:
    """Locate the pixels of a GPM, TRMM or CSU granule from its times, navigation and attitude, and return the arrays.

    Parameters
    ----------
    granule
        The file, which is recognised by its content.
    options
        `instrument`, `orbit` and `attitude` replace the granule's own. `first_pixel` says where a cut granule starts.
        The other keywords of `geolocate` apply too, except those for times. `aberration` is off by default.

    Returns
    -------
    The swaths, with the names and shapes that they have in the granule.
    """
    return run_in_memory(GranuleInputs(*split_options(options, GranuleOptions, Options)).job(granule))


def regeolocate_to_file(
    granule: FilePath, output: FilePath, *, progress: Progress | None = None, **options: Any
) -> Summary:
    """Locate a granule as `regeolocate` does, and write the result as `geolocate_to_file` does."""
    replaced, settings, file_options = split_options(options, GranuleOptions, Options, FileOptions)
    return run_to_file(GranuleInputs(replaced, settings).job(granule), output, file_options, progress)
