"""What `gpugeo reprocess` shows."""

import datetime
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from gpugeo.astro.time import format_utc
from gpugeo.batch.inventory import State, Survey, Verdict
from gpugeo.batch.manifest import Failed
from gpugeo.batch.run import Observer, Totals
from gpugeo.batch.source import Granule, TimeSpan
from gpugeo.cli.report import print_flagged, print_table
from gpugeo.job.run.disk import size_text
from gpugeo.swath.plan import Plan

_SECONDS_BETWEEN_LINES = 10.0
_LISTED = 20


def plain(text: str) -> str:
    """Text from files and file names, without what a terminal would act on."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def granules(count: int) -> str:
    return f"{count:,} granule{'' if count == 1 else 's'}"


def _line(verdict: Verdict) -> str:
    label = verdict.task.granule.label
    return f"{label}: changed: {verdict.reason}" if verdict.state is State.STALE else verdict.reason or label


def _print_list(heading: str, lines: Sequence[str], limit: int | None) -> None:
    if lines:
        print(heading)
        for line in lines[:limit]:
            print(f"  {plain(line)}")
        if limit is not None and len(lines) > limit:
            print(f"  and {len(lines) - limit:,} more, which --status lists")


def _print_gaps(survey: Survey, limit: int | None) -> None:
    if isinstance(survey.source, TimeSpan):
        plan, lines = survey.source.plan, []
        for gap in survey.gaps():
            spans = [granule.span for granule in gap if granule.span]
            cause = plan.orbit.explain(spans[0][0] + sum(plan.window) / 2, plan.earth.leap_seconds)
            lines.append(f"{_times(plan, spans[0][0], spans[-1][1])}, {granules(len(gap))}: {cause}")
        _print_list(f"Gaps of the orbit{', which are skipped' * survey.campaign.skips_gaps}:", lines, limit)


def _print_holes(survey: Survey, limit: int | None) -> None:
    if isinstance(survey.source, TimeSpan):
        for lost, words in ((True, "whose scans were made once"), (False, "that were never made")):
            lines = [_times(survey.source.plan, *hole[:2]) for hole in survey.holes if hole.lost == lost]
            _print_list(f"Outside the span, the record has holes {words}:", lines, limit)


def _times(plan: Plan, *times: float) -> str:
    return " to ".join(format_utc(time, plan.earth.leap_seconds, 0) for time in times)


def print_plan(survey: Survey, *, every_gap: bool = False) -> None:
    """What a run is about to do, above all what it will replace."""
    count, finished = len(survey.verdicts), len(survey.having(State.FINISHED))
    folder, in_gaps = plain(str(survey.campaign.output)), len(survey.having(State.GAP))
    gaps = f", {in_gaps:,} in gaps of the orbit" if in_gaps else ""
    print(f"{granules(count)} in {folder}: {finished:,} finished, {len(survey.to_make()):,} to make{gaps}")
    for note in survey.source.plan.instrument.notes() if isinstance(survey.source, TimeSpan) else ():
        print(plain(note))
    _print_gaps(survey, None if every_gap else _LISTED)
    for state in (State.STALE, State.DAMAGED, State.UNRECORDED):
        verdicts = survey.having(state)
        _print_list(f"Replacing {granules(len(verdicts))}, {state}:", list(map(_line, verdicts)), _LISTED)
    _print_list("Keeping files that are no longer part of the campaign:", survey.leftovers, _LISTED)
    _print_holes(survey, _LISTED)
    sys.stdout.flush()


def print_status(survey: Survey) -> None:
    """The count of granules in each state, and each one that needs attention."""
    records = [verdict.made for verdict in survey.verdicts if verdict.made]
    count = len(survey.verdicts) - len(survey.having(State.GAP)) * survey.campaign.skips_gaps
    size = sum(file.size for made in records for file in made.files)
    percent = 1000 * len(records) // count / 10 if count else 100
    print(f"{len(records):,} of {granules(count)} finished ({percent:g}%), {size_text(size)}")
    states = Counter(verdict.state for verdict in survey.verdicts)
    print_table([(state, f"{states[state]:,}") for state in State if states[state]], "  ")
    for state in [state for state in State if state not in (State.FINISHED, State.NEW, State.GAP, State.FAILED)]:
        _print_list(f"{state.capitalize()}:", list(map(_line, survey.having(state))), None)
    failures = [f"{each.task.granule.label}: {each.failure}" for each in survey.verdicts if each.failure]
    _print_list("Failed:", failures, None)
    _print_list("No longer part of the campaign:", survey.leftovers, None)
    _print_gaps(survey, None)
    _print_holes(survey, None)
    flagged: Counter[str] = Counter()
    for made in records:
        flagged.update({plain(name): scans for name, scans in made.flagged.items()})
    print_flagged(flagged)


def print_totals(totals: Totals) -> None:
    if totals.wanted:
        where = f" on {' and '.join(sorted(totals.backends))}" if totals.made else ""
        made = f"Made {granules(totals.made)} ({size_text(totals.bytes)})"
        print(f"{made} in {totals.seconds:.1f} s{where}, {_rate(totals)}")
    print_flagged(totals.flagged)


def _rate(totals: Totals) -> str:
    return f"{totals.pixels / totals.seconds / 1e6:,.2f} million pixels a second"


def _pace(totals: Totals) -> str:
    done = totals.made + totals.failed
    left = datetime.timedelta(seconds=round(totals.seconds / done * (totals.wanted - done))) if done else "unknown time"
    failed = f", {totals.failed:,} failed" if totals.failed else ""
    return f"{done:,}/{totals.wanted:,}{failed}, {_rate(totals)}, {left} left"


def _observer(say: Callable[[str], None], advance: Callable[[Totals], None]) -> Observer:
    def observe(totals: Totals, granule: Granule, failure: Failed | None) -> None:
        if failure:
            say(plain(f"{granule.label} failed{' and will be tried again' * failure.passing}: {failure.cause}"))
        advance(totals)

    return observe


@contextmanager
def campaign_progress() -> Iterator[Observer]:
    """On standard error: a bar if that is a terminal, and otherwise a line now and then. Each failure gets a line."""
    if not sys.stderr.isatty():
        yield _log_lines()
        return
    from rich import console, progress

    columns = progress.BarColumn(20), progress.TextColumn("{task.description}")
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("waiting for the first granule", total=None)
        yield _observer(
            lambda line: bar.console.out(line, highlight=False),
            lambda now: bar.update(task, completed=now.made + now.failed, total=now.wanted, description=_pace(now)),
        )


def _log_lines() -> Observer:
    due = 0.0

    def say(line: str) -> None:
        print(f"{datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M:%SZ} {line}", file=sys.stderr, flush=True)

    def advance(totals: Totals) -> None:
        nonlocal due
        if time.monotonic() >= due or totals.made + totals.failed == totals.wanted:
            due = time.monotonic() + _SECONDS_BETWEEN_LINES
            say(_pace(totals))

    return _observer(say, advance)
