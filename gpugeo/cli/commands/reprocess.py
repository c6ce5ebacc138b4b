"""`gpugeo reprocess`."""

import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import click
from click.core import ParameterSource

from gpugeo.batch.campaign import Campaign, read_campaign
from gpugeo.batch.cluster import LocalCluster, existing_cluster
from gpugeo.batch.estimate import bytes_to_write, free_for, require_room
from gpugeo.batch.inventory import Shard, State, Survey
from gpugeo.batch.run import Workers, run_campaign, this_process
from gpugeo.cli.arguments import Argument, Option
from gpugeo.cli.campaign_report import campaign_progress, granules, print_plan, print_status, print_totals
from gpugeo.errors import GpugeoError, InputError
from gpugeo.job.options.compute import ComputeOptions
from gpugeo.job.options.group import option, option_of
from gpugeo.job.options.storage import FileOptions
from gpugeo.job.run.disk import size_text


@dataclass(frozen=True, kw_only=True)
class Overrides(ComputeOptions):
    """The flags that take the place of a campaign's keys."""

    layout: str = option_of(FileOptions, "layout")
    overwrite: bool = option(False, "Also replace files that this campaign did not make.", bool)

    def given(self) -> dict[str, Any]:
        """Those that were typed, even if with their default value."""
        source = click.get_current_context().get_parameter_source
        return {name: getattr(self, name) for name in self.specs() if source(name) is ParameterSource.COMMANDLINE}


def command(
    file: Annotated[Path, Argument(metavar="CAMPAIGN.toml", help="The campaign file.")],
    overrides: Overrides,
    workers: Annotated[
        int | None,
        Option(
            "--workers", metavar="N", help="Start a local Dask cluster of N workers, which share the CPUs and GPUs."
        ),
    ] = None,
    scheduler: Annotated[
        str | None, Option("--scheduler", metavar="ADDRESS", help="Use the workers of this Dask scheduler.")
    ] = None,
    shard: Annotated[
        str | None, Option("--shard", metavar="I/N", help="Take one of N equal shares, for job arrays.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Print the count and size, and write nothing.")] = False,
    status: Annotated[bool, Option("--status", help="Print the progress and the failures.")] = False,
    verify: Annotated[bool, Option("--verify", help="Check every file against its checksum.")] = False,
) -> None:
    """Make the granules of a campaign that are missing, damaged or out of date.

    \b
    Example:
      gpugeo reprocess f17.toml --workers 4
    """
    if workers is not None and scheduler is not None:
        raise InputError("give either --workers or --scheduler")
    if dry_run + status + verify > 1:
        raise InputError("give only one of --dry-run, --status and --verify")
    campaign = read_campaign(file, **overrides.given())
    survey = Survey(campaign, None if shard is None else Shard.parse(shard), thorough=verify)
    if status:
        print_status(survey)
    elif verify:
        _verify(survey)
    elif dry_run:
        _dry_run(survey)
    else:
        _run(survey, _choose_workers(campaign, workers, scheduler))


def _choose_workers(campaign: Campaign, count: int | None, scheduler: str | None) -> Workers:
    if count is None:
        return this_process if scheduler is None else partial(existing_cluster, scheduler)
    cluster = LocalCluster(campaign, count)
    print(cluster.describe())
    return cluster


def _dry_run(survey: Survey) -> None:
    print_plan(survey, every_gap=True)
    size, free = bytes_to_write(survey, survey.to_make()), free_for(survey)
    print("Size unknown: no sample granule could be made" if size is None else f"About {size_text(size)} to write")
    if size and size > free:
        print(f"That cannot fit on the disk, which has {size_text(free)} free, unless it replaces files")


def _run(survey: Survey, workers: Workers) -> None:
    print_plan(survey)
    require_room(survey)
    try:
        with campaign_progress() as observer:
            totals = run_campaign(survey, workers, observer)
    except (KeyboardInterrupt, SystemExit):
        with suppress(OSError):  # the terminal may have gone
            print("Stopped. The finished granules are kept: run the same command again to go on.", file=sys.stderr)
        raise
    print_totals(totals)
    _fail_for(survey, [f"{granules(totals.failed)} failed; --status lists the causes"] * bool(totals.failed))


def _verify(survey: Survey) -> None:
    print_status(survey)
    survey.record_checksums()
    faults = []
    if unfinished := len(survey.to_make()):
        faults.append(f"{granules(unfinished)} did not pass; run the campaign to make them")
    if any(hole.lost for hole in survey.holes):
        faults.append("the record has holes; run the campaign over a span that includes them")
    _fail_for(survey, faults)
    print("All files match their checksums")


def _fail_for(survey: Survey, faults: list[str]) -> None:
    """Fail if there are faults, among which count gaps of the orbit unless the campaign skips them."""
    if (count := len(survey.having(State.GAP))) and not survey.campaign.skips_gaps:
        faults = [*faults, f'{granules(count)} failed for gaps of the orbit; fill those, or set gaps = "skip"']
    if faults:
        raise GpugeoError(". Also, ".join(faults))
