"""`gpugeo run`."""

from gpugeo.cli.arguments import InstrumentName, OrbitFile, OutputFile
from gpugeo.cli.report import print_summary, progress_bar
from gpugeo.job.inputs import Options
from gpugeo.job.options.span import Span
from gpugeo.job.options.storage import FileOptions
from gpugeo.job.prepare import prepare
from gpugeo.job.run.to_file import run_to_file


def command(
    instrument: InstrumentName, orbit: OrbitFile, span: Span, output: OutputFile, options: Options, storage: FileOptions
) -> None:
    """Geolocate scans along an orbit into an HDF5 file.

    \b
    Example:
      gpugeo run --instrument ssmis --orbit f17.tle --start 2024-06-18T00:00:00Z --scans 3230 -o orbit.h5
    """
    job = prepare(instrument, orbit, span, options)
    with progress_bar(output.name) as progress:
        summary = run_to_file(job, output, storage, progress)
    print_summary(summary)
