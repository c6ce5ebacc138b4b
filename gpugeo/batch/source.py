"""The work of a campaign: its granules, and the job for each."""

import functools
import glob
import hashlib
import itertools
import os
from abc import ABC, abstractmethod
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpugeo.astro.frames import EarthRotation
from gpugeo.astro.time import to_datetime64
from gpugeo.batch.campaign import Campaign
from gpugeo.batch.cuts import cut
from gpugeo.batch.fingerprint import Fingerprints
from gpugeo.batch.stamp import read_stamp
from gpugeo.errors import InputError, within
from gpugeo.granules.plans import GranuleInputs, GranuleOptions
from gpugeo.job.inputs import Options
from gpugeo.job.options.span import Span
from gpugeo.job.prepare import Job, prepare_plan
from gpugeo.job.provenance import scan_span
from gpugeo.job.run.to_file import platform_name, swath_names
from gpugeo.spacecraft.fallback import FallbackOrbit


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

    def promising(self, granules: list[Granule]) -> list[Granule]:
        """Some of these granules that may well succeed."""
        return granules


def open_source(campaign: Campaign, **compute: Any) -> Source:
    """Read a campaign's inputs. `compute` takes the place of its `ComputeOptions`."""
    with within(campaign.path.name):
        kind = InputFiles if "inputs" in campaign.values else TimeSpan
        return kind(campaign, campaign.group(Options, **compute))


class TimeSpan(Source):
    """Scans on one grid, cut into granules."""

    def __init__(self, campaign: Campaign, options: Options) -> None:
        self.campaign, span = campaign, campaign.group(Span)
        self._plan = plan = prepare_plan(campaign.values["instrument"], campaign.values["orbit"], span, options)
        self._options = span.describe() | options.describe()
        self.fingerprints = Fingerprints(campaign, plan.instrument, plan.orbit, plan.earth)

    def granules(self) -> list[Granule]:
        plan, template = self._plan, self.campaign.template
        with within(self.campaign.path.name):
            edges, firsts, lasts = cut(plan, self.campaign.values.get("granule", "orbit"))
        whole = Job(plan.by_cadence(), self._options)
        names = functools.partial(template.names, swath_names(whole), plan.instrument.name, platform_name(whole))
        starts, ends = (to_datetime64(times, plan.earth.leap_seconds).tolist() for times in (firsts, lasts))
        ranges = itertools.starmap(range, itertools.pairwise(edges.tolist()))
        spans = zip(firsts.tolist(), lasts.tolist(), strict=True)
        granules = [
            Granule(f"{span[0]:.6f}", len(scans), scans, None, span, names(start=start, end=end, number=number))
            for number, (scans, span, start, end) in enumerate(zip(ranges, spans, starts, ends, strict=True))
        ]
        seen: set[str] = set()
        for name in itertools.chain.from_iterable(granule.names for granule in granules):
            if name in seen:
                raise InputError(f"{self.campaign.path.name}: two files would be named {name}: put {{number}} in name")
            seen.add(name)
        return granules

    def job(self, granule: Granule, input_sha256: str | None = None) -> Job:
        first, stop = granule.scans.start, granule.scans.stop
        plans = replace(self._plan, scans=self._plan.scans[first:stop]).by_cadence()
        return Job(plans, self._options | {"granule_scans": [first, stop]})

    def names(self, granule: Granule, job: Job) -> tuple[str, ...]:
        return granule.names

    def content(self, granule: Granule, input_sha256: str | None) -> dict[str, Any]:
        scans, first, stop = self._plan.scans, granule.scans.start, granule.scans.stop
        if scans.listed is None:
            return {"scans": [scans.start, scans.period, first, stop]}
        return {"scans": [hashlib.sha256(scans[first:stop].times().astype("<f8").tobytes()).hexdigest(), first, stop]}

    def promising(self, granules: list[Granule]) -> list[Granule]:
        for first in range(0, len(granules), 2048):
            some = granules[first : first + 2048]
            starts = np.array([granule.span[0] for granule in some if granule.span])
            errors = self._plan.orbit.states(EarthRotation(starts, self._plan.earth)).error
            if not errors.all():
                return list(itertools.compress(some, errors == 0))
        return []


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
        output, suffix, granules = campaign.output.resolve(), Path(campaign.template.text).suffix, []
        for name in sorted(glob.glob("/".join(parts[fixed:]), root_dir=root, recursive=True)):  # noqa: PTH207
            path = root / name
            may_be_output = path.suffix == suffix and path.is_relative_to(output)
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
        return self.campaign.template.names(*words, start=start, end=end, input=stem)

    def content(self, granule: Granule, input_sha256: str | None) -> dict[str, Any]:
        return {"input": input_sha256}
