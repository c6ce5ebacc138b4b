"""`gpugeo regeolocate`."""

from pathlib import Path
from typing import Annotated

from gpugeo.cli.arguments import Argument, OutputFile
from gpugeo.cli.report import print_summary, progress_bar
from gpugeo.granules.plans import GranuleInputs, GranuleOptions
from gpugeo.job.inputs import Options
from gpugeo.job.options.storage import FileOptions
from gpugeo.job.run.to_file import run_to_file


def command(
    granule: Annotated[Path, Argument(help="A GPM or TRMM product in HDF5, or a CSU SSM/I FCDR file.")],
    output: OutputFile,
    replaced: GranuleOptions,
    options: Options,
    storage: FileOptions,
) -> None:
    """Geolocate a granule anew from its own times, navigation and attitude.

    \b
    Example:
      gpugeo regeolocate CSU_SSMI_FCDR_V01R00_F13_D19970302_S1727_E1909_R10014.nc -o R10014.h5
    """
    job = GranuleInputs(replaced, options).job(granule)
    with progress_bar(output.name) as progress:
        summary = run_to_file(job, output, storage, progress)
    print_summary(summary)
