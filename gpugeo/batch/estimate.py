"""How large a campaign's files will be, and whether they fit on the disk."""

import warnings
from collections.abc import Sequence
from contextlib import suppress

from gpugeo.batch.inventory import State, Survey, Verdict
from gpugeo.errors import InputError
from gpugeo.job.options.storage import FileOptions
from gpugeo.job.run.disk import check_room, free_bytes, likely_bytes, most_bytes

_TRIES = 4


def bytes_to_write(survey: Survey, verdicts: Sequence[Verdict], room: float = 0.0) -> float | None:
    """About how many bytes some granules will take; None if no sample of them can be made.

    If they are sure to fit into some `room`, an upper bound does, which takes no computing.
    """
    granules = [verdict.task.granule for verdict in verdicts]
    total = sum(granule.size for granule in granules)
    if not total or survey.campaign.layout == "product":
        return float(total)
    spread = granules[len(granules) // (2 * _TRIES) :: max(len(granules) // _TRIES, 1)]
    for granule in sorted(spread, key=lambda granule: -granule.size):
        with suppress(InputError), warnings.catch_warnings(action="ignore"):  # the run will give them
            job, times = survey.source.job(granule, ""), total / max(granule.size, 1)
            most = most_bytes(job) * times
            return most if most <= room else likely_bytes(job, survey.campaign.group(FileOptions)) * times
    return None


def free_for(survey: Survey) -> float:
    """The room on the file systems that the granules go to."""
    folders = {name.rpartition("/")[0] for verdict in survey.to_make() for name in verdict.task.granule.names}
    return free_bytes(survey.campaign.output / folder for folder in folders or [""])


def require_room(survey: Survey) -> None:
    """Refuse a run whose new files cannot fit. Those that replace others need no more room than they free."""
    free = free_for(survey)
    if size := bytes_to_write(survey, survey.having(State.NEW, State.FAILED, State.MISSING), free):
        check_room(survey.campaign.output, size, free)
