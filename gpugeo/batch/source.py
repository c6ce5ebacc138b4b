"""The work of a campaign: its granules, and the job for each."""

import functools
import glob
import hashlib
import itertools
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpugeo.astro.time import format_utc, to_datetime64
from gpugeo.batch.campaign import Campaign
from gpugeo.batch.coverage.gaps import in_gaps
from gpugeo.batch.cuts import cut
from gpugeo.batch.fingerprint import Fingerprints
from gpugeo.batch.stamp import read_stamp
from gpugeo.errors import InputError, within
from gpugeo.formats.hdf5.layout import units_in
from gpugeo.geometry.arrays import Floats
from gpugeo.granules.plans import GranuleInputs, GranuleOptions
from gpugeo.job.inputs import Options
from gpugeo.job.options.span import Span
from gpugeo.job.prepare import Job, prepare_plan
from gpugeo.job.provenance import scan_span
from gpugeo.job.run.summary import platform_name, swath_names
from gpugeo.spacecraft.orbit.fallback import FallbackOrbit
from gpugeo.swath.plan import Plan

#: The most granules in one block, all of whose files are open at once.
MOST_AT_ONCE = 16


class Granule(NamedTuple):
    """One piece of work. It is some `scans` of a time span, or the re-geolocation of the file at `path`.

    Parameters
    ----------
    key
        What identifies it from run to run: the TAI of its first scan, or the input's name.
    size
        Its scans, or its input's bytes.
    span, names
        When its first and last scans start, and its files. For an input these are not known until it is read.
    """

    key: str
    size: int
    scans: range = range(0)
    path: str | None = None
    span: tuple[float, float] | None = None
    names: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return self.names[0] if self.names else self.key


class Source(ABC):
    """A campaign with its orbit, attitude and other inputs read."""

    campaign: Campaign
    fingerprints: Fingerprints

    @abstractmethod
    def granules(self) -> list[Granule]:
        """All of them, in order."""

    @abstractmethod
    def job(self, granule: Granule, input_sha256: str | None = None) -> Job:
        """The checksum, if it is known, saves reading an input twice."""

    @abstractmethod
    def names(self, granule: Granule, job: Job) -> tuple[str, ...]:
        """The granule's files: one, or one for each swath of its job."""

    @abstractmethod
    def content(self, granule: Granule, input_sha256: str | None) -> dict[str, Any]:
        """The granule's own part of its fingerprint."""

    def joins(self, block: Sequence[Granule], granule: Granule) -> bool:
        """Whether a granule can be computed in one block with those before it."""
        return False


def open_source(campaign: Campaign, **compute: Any) -> Source:
    """Read a campaign's inputs. `compute` takes the place of its `ComputeOptions`."""
    with within(campaign.path.name):
        kind = InputFiles if "inputs" in campaign.values else TimeSpan
        return kind(campaign, campaign.group(Options, **compute))


class TimeSpan(Source):
    """Scans on one grid, cut into granules. `plan` has all of them."""

    def __init__(self, campaign: Campaign, options: Options) -> None:
        self.campaign, span = campaign, campaign.group(Span)
        self.plan = plan = prepare_plan(campaign.values["instrument"], campaign.values["orbit"], span, options)
        self._options = span.describe() | options.describe()
        self.fingerprints = Fingerprints(campaign, plan.instrument, plan.orbit, plan.earth)

    def granules(self) -> list[Granule]:
        with within(self.campaign.path.name):
            edges, firsts, lasts = cut(
                self.plan, self.campaign.values.get("granule", "orbit"), self.campaign.skips_gaps
            )
            granules = self._granules(edges.tolist(), firsts, lasts)
        seen: set[str] = set()
        for name in itertools.chain.from_iterable(granule.names for granule in granules):
            if name in seen:
                raise InputError(f"{self.campaign.path.name}: two files would be named {name}: put {{number}} in name")
            seen.add(name)
        return granules

    def _granules(self, edges: list[int], firsts: Floats, lasts: Floats, first_number: int = 0) -> list[Granule]:
        plan, template = self.plan, self.campaign.template
        whole = Job(plan.by_cadence(), self._options)
        names = functools.partial(template.names, swath_names(whole), plan.instrument.name, platform_name(whole))
        starts, ends = (to_datetime64(times, plan.earth.leap_seconds).tolist() for times in (firsts, lasts))
        ranges = itertools.starmap(range, itertools.pairwise(edges))
        spans = zip(firsts.tolist(), lasts.tolist(), strict=True)
        orbits = self._orbits(firsts, lasts) if template.has_orbit else [0] * len(starts)
        return [
            Granule(
                f"{span[0]:.6f}",
                len(scans),
                scans,
                span=span,
                names=() if orbit is None else names(start=start, end=end, number=number, orbit=orbit),
            )
            for number, (scans, span, start, end, orbit) in enumerate(
                zip(ranges, spans, starts, ends, orbits, strict=True), first_number
            )
        ]

    def _orbits(self, firsts: Floats, lasts: Floats) -> list[int | None]:
        """Each granule's orbit number, or None in a gap. An orbit's is taken in its middle, well clear of the nodes."""
        times = (firsts + lasts) / 2 if self.campaign.values.get("granule", "orbit") == "orbit" else firsts
        needed = ~in_gaps(self.plan, np.column_stack([firsts, lasts]))
        numbers = iter(orbit_numbers(self.plan, times[needed]))
        return [next(numbers) if each else None for each in needed.tolist()]

    def lengthened(self, granule: Granule, number: int, last: float) -> Granule:
        """The granule with this number, with more scans of a regular grid: up to the one that starts at `last`."""
        scans, first = self.plan.scans, granule.scans.start
        if scans.listed is not None:
            return granule
        stop = round((last - scans.start) / scans.period) + 1
        firsts = np.array([scans.start + first * scans.period])
        return self._granules([first, stop], firsts, np.array([scans.start + (stop - 1) * scans.period]), number)[0]

    def job(self, granule: Granule, input_sha256: str | None = None) -> Job:
        plans = replace(self.plan, scans=replace(self.plan.scans, numbers=granule.scans)).by_cadence()
        return Job(plans, self._options | {"granule_scans": [granule.scans.start, granule.scans.stop]})

    def joins(self, block: Sequence[Granule], granule: Granule) -> bool:
        follows, most = granule.scans.start == block[-1].scans.stop, self.scans_a_unit
        return follows and len(block) < MOST_AT_ONCE and granule.scans.stop - block[0].scans.start <= most

    @functools.cached_property
    def scans_a_unit(self) -> float:
        """How many scans make a unit of work."""
        return len(self.plan.scans) / (units_in(self.plan.by_cadence()) or 1)

    def names(self, granule: Granule, job: Job) -> tuple[str, ...]:
        return granule.names

    def content(self, granule: Granule, input_sha256: str | None) -> dict[str, Any]:
        scans, first, stop = self.plan.scans, granule.scans.start, granule.scans.stop
        if scans.listed is None:
            return {"scans": [scans.start, scans.period, first, stop]}
        return {"scans": [hashlib.sha256(scans[first:stop].times().astype("<f8").tobytes()).hexdigest(), first, stop]}


def orbit_numbers(plan: Plan, times: Floats) -> list[int]:
    """For `{orbit}`. A granule may reach into a gap, so element sets count however far they are."""
    numbers = plan.orbit.with_max_age(np.inf).revolutions(times)
    if numbers is None or np.isnan(numbers).any():
        at = "" if numbers is None else f" at {format_utc(times[np.isnan(numbers)][0], plan.earth.leap_seconds, 0)}"
        raise InputError(f"name has {{orbit}}, but the orbit gives no orbit number{at}: only element sets count orbits")
    return numbers.astype(int).tolist()


class InputFiles(Source):
    """Granules of a product, each re-geolocated."""

    def __init__(self, campaign: Campaign, options: Options) -> None:
        self.campaign = campaign
        self._inputs = inputs = GranuleInputs(campaign.group(GranuleOptions), options)
        orbits = [orbit for orbit in (inputs.orbit, *inputs.fallbacks) if orbit]
        orbit = FallbackOrbit.of(orbits) if orbits else None
        self.fingerprints = Fingerprints(campaign, inputs.instrument, orbit, inputs.earth)

    def granules(self) -> list[Granule]:
        campaign, pattern = self.campaign, self.campaign.values["inputs"]
        parts = Path(os.path.expanduser(pattern)).parts  # noqa: PTH111 (this never raises)
        fixed = next((at for at, part in enumerate(parts) if glob.escape(part) != part), len(parts) - 1)
        root = campaign.path.parent.joinpath(*parts[:fixed]).resolve()
        output, granules = campaign.output.resolve(), []
        suffix = None if campaign.layout == "product" else Path(campaign.template.text).suffix
        for name in sorted(glob.glob("/".join(parts[fixed:]), root_dir=root, recursive=True)):  # noqa: PTH207
            path = root / name
            may_be_output = suffix in (None, path.suffix) and path.is_relative_to(output)
            if not path.is_dir() and not (may_be_output and (not root.is_relative_to(output) or read_stamp(path))):
                size = path.stat().st_size if path.exists() else 0
                granules.append(Granule(Path(name).as_posix(), size, path=str(path)))
        if not granules:
            raise InputError(f"{campaign.path.name}: no file matches inputs = {pattern!r}")
        return granules

    def job(self, granule: Granule, input_sha256: str | None = None) -> Job:
        return self._inputs.job(str(granule.path), input_sha256)

    def names(self, granule: Granule, job: Job) -> tuple[str, ...]:
        plan, stem = job.plans[0], Path(granule.key).with_suffix("").as_posix()
        start, end = to_datetime64(np.array(scan_span(job)), plan.earth.leap_seconds).tolist()
        words = swath_names(job), plan.instrument.name, platform_name(job)
        template, middle = self.campaign.template, np.mean(scan_span(job), keepdims=True)
        (orbit,) = orbit_numbers(plan, middle) if template.has_orbit else [0]
        return template.names(*words, start=start, end=end, input=stem, suffix=Path(granule.key).suffix, orbit=orbit)

    def content(self, granule: Granule, input_sha256: str | None) -> dict[str, Any]:
        return {"input": input_sha256}
