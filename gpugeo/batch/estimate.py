"""How large a campaign's files will be."""

import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from gpugeo.batch.inventory import State, Survey
from gpugeo.batch.source import Granule, Source
from gpugeo.errors import InputError
from gpugeo.job.options.storage import FileOptions
from gpugeo.job.run.to_file import swath_names, write_files

_SAMPLE_PIXELS = 1 << 20
_TRIES = 4


def bytes_to_write(survey: Survey) -> float | None:
    """About how many bytes the unfinished granules will take; None if no sample of them can be made."""
    granules = [verdict.task.granule for verdict in survey.verdicts if verdict.state is not State.FINISHED]
    if not granules:
        return 0.0
    likely = survey.source.promising(granules)
    spread = likely[:: max(len(likely) // _TRIES, 1)]
    for granule in sorted(spread, key=lambda granule: -granule.size):
        with suppress(InputError):
            return _sample(survey.source, granule) * sum(each.size for each in granules) / granule.size
    return None


def _sample(source: Source, granule: Granule) -> float:
    """The bytes of a granule, from its first scans, which are written to a temporary folder."""
    job = source.job(granule)
    pixels = sum(len(plan.scans) * plan.pixels_per_scan for plan in job.plans)
    share = min(_SAMPLE_PIXELS / max(pixels, 1), 1.0)
    plans = [replace(plan, scans=plan.scans[: max(round(len(plan.scans) * share), 1)]) for plan in job.plans]
    with tempfile.TemporaryDirectory() as folder:
        files = dict.fromkeys(swath_names(job), Path(folder, "sample"))
        summary = write_files(replace(job, plans=plans), files, source.campaign.group(FileOptions, layout="groups"))
        return summary.path.stat().st_size * pixels / summary.pixels
