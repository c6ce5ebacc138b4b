"""Jobs: the plans that make one result."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gpugeo.errors import InputError
from gpugeo.file_names import files_among
from gpugeo.formats.orbit.reader import OrbitSource
from gpugeo.job.inputs import Inputs, Options
from gpugeo.job.options.span import Span
from gpugeo.job.self_check import checked_backend
from gpugeo.swath.plan import Plan
from gpugeo.swath.scans import require_one_run


@dataclass(frozen=True)
class Job:
    """The plans that make one result, and the options that led to them, as JSON values.

    `inputs` has whatever the user gave that may name a file. The output must not replace any of them.
    """

    plans: list[Plan]
    options: dict[str, Any]
    inputs: Sequence[Any] = ()


def prepare_plan(instrument: Any, orbit: OrbitSource, span: Span, options: Options) -> Plan:
    """Read the inputs and check the options. The plan has all swaths and scans; see `Plan.by_cadence`."""
    if instrument is None or orbit is None:
        raise InputError("give an instrument and an orbit")
    return Inputs(options, checked_backend(options), instrument, orbit).span_plan(span)


def prepare(instrument: Any, orbit: OrbitSource, span: Span, options: Options, *, lazy: bool = False) -> Job:
    """The job of locating a span of scans along an orbit. A `lazy` one may be longer than one run can be."""
    plan = prepare_plan(instrument, orbit, span, options)
    if not lazy:
        require_one_run(plan.scans)
    inputs = *files_among([instrument, orbit]), *span.files(), *options.files()
    return Job(plan.by_cadence(), span.describe() | options.describe(), inputs)
