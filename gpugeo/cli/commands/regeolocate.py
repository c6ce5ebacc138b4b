"""`gpugeo regeolocate`."""

from pathlib import Path
from typing import Annotated

from gpugeo.cli.arguments import Argument, OutputFile
from gpugeo.cli.report import print_summary, progress_bar
from gpugeo.granules.api import write_granule
from gpugeo.granules.options import GranuleOptions, OptionsForGranules
from gpugeo.granules.plans import GranuleInputs
from gpugeo.job.options.storage import FileOptions


def command(
    granule: Annotated[Path, Argument(help="A product of PPS, JAXA, CSU or JPSS, or a CF swath file with scan times.")],
    output: OutputFile,
    replaced: GranuleOptions,
    options: OptionsForGranules,
    storage: FileOptions,
) -> None:
    """Geolocate a granule anew from its own times, navigation and attitude.

    \b
    Examples:
      gpugeo regeolocate CSU_SSMI_FCDR_V01R00_F13_D19970302_S1727_E1909_R10014.nc -o R10014.h5
      gpugeo regeolocate 1B.GPM.GMI.HDF5 --attitude-offset 0,0.05,0 --layout product -o corrected.HDF5
      gpugeo regeolocate hirs.nc --instrument hirs --orbit metop-a.tle -o hirs.h5
    """
    job = GranuleInputs(replaced, options).job(granule)
    with progress_bar(output.name) as progress:
        summary = write_granule(job, output, storage, progress)
    print_summary(summary)
