"""The calls that locate a granule's pixels anew."""

from typing import Any

from gpugeo.granules.copy import write_copy
from gpugeo.granules.options import GranuleOptions
from gpugeo.granules.plans import GranuleInputs
from gpugeo.job.inputs import Options
from gpugeo.job.options.group import split_options
from gpugeo.job.options.storage import FileOptions
from gpugeo.job.prepare import Job
from gpugeo.job.result import Swaths
from gpugeo.job.run.in_memory import run_in_memory
from gpugeo.job.run.to_file import Progress, Summary, run_to_file
from gpugeo.text_file import FilePath


def regeolocate(granule: FilePath, **options: Any) -> Swaths:
    """Locate the pixels of a granule anew from its times, navigation and attitude, and return the arrays.

    Parameters
    ----------
    granule
        A product of PPS, JAXA, CSU or JPSS, or a CF swath file with scan times. It is recognised by its content.
    options
        `instrument`, `orbit` and `attitude` replace the granule's own, and a CF swath needs an `orbit`.
        `attitude_offset` turns the attitude. `first_pixel` says where a cut granule starts.
        The other keywords of `geolocate` apply too, except those for times. `aberration` is off by default.

    Returns
    -------
    The swaths, with the names and shapes that they have in the granule.
    """
    return run_in_memory(GranuleInputs(*split_options(options, GranuleOptions, Options)).job(granule))


def regeolocate_to_file(
    granule: FilePath, output: FilePath, *, progress: Progress | None = None, **options: Any
) -> Summary:
    """Locate a granule as `regeolocate` does, and write the result as `geolocate_to_file` does.

    With `layout="product"`, the output is a copy of the granule in which its geolocation is replaced.
    """
    replaced, settings, file_options = split_options(options, GranuleOptions, Options, FileOptions)
    return write_granule(GranuleInputs(replaced, settings).job(granule), output, file_options, progress)


def write_granule(job: Job, output: FilePath, options: FileOptions, progress: Progress | None = None) -> Summary:
    """Write a granule's job in the layout that the options name."""
    return (write_copy if options.layout == "product" else run_to_file)(job, output, options, progress)
