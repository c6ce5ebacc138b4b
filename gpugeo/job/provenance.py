"""The root attributes of a result: enough to repeat the run."""

import datetime
import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gpugeo.astro.time import format_utc
from gpugeo.formats.hdf5.output import FORMAT_VERSION
from gpugeo.job.prepare import Job
from gpugeo.swath.plan import Plan
from gpugeo.version import __version__

#: The attributes that users cannot set, beside those that start with `gpugeo`: programs rely on them.
RESERVED_ATTRIBUTES = (
    *("history", "date_created", "time_coverage_start", "time_coverage_end", "swath", "options", "backend"),
    *("instrument_definition", "instrument_model", "scans", "orbit", "attitude", "surface"),
    *("earth_orientation", "leap_seconds"),
)


def scan_span(job: Job) -> tuple[float, float]:
    """The times at which the earliest and the latest scan start."""
    spans = [span for plan in job.plans if (span := plan.scans.span())] or [(0.0, 0.0)]
    return min(span[0] for span in spans), max(span[1] for span in spans)


def discovery_attributes(given: Mapping[str, Any]) -> dict[str, Any]:
    """A user's global attributes, with what the Attribute Convention for Data Discovery adds to them."""
    return {"Conventions": "CF-1.11, ACDD-1.3", "date_created": _now(), **given} if given else {}


def _now() -> str:
    return f"{datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M:%SZ}"


def provenance(job: Job) -> dict[str, Any]:
    """The attributes. Those with a structure are JSON: one value, or a list of them if the plans differ."""
    plan = job.plans[0]
    start, end = scan_span(job)
    first, last = min(each.window[0] for each in job.plans), max(each.window[1] for each in job.plans)

    def as_json(describe: Callable[[Plan], Any]) -> str:
        values = list(dict.fromkeys(json.dumps(describe(each), ensure_ascii=False) for each in job.plans))
        return values[0] if len(values) == 1 else f"[{', '.join(values)}]"

    return {
        "Conventions": "CF-1.11",
        "title": f"Geolocation of {plan.instrument.name}",
        "source": f"gpugeo {__version__}",
        "history": f"{_now()} written by gpugeo {__version__}",
        "time_coverage_start": format_utc(start + first, plan.earth.leap_seconds),
        "time_coverage_end": format_utc(end + last, plan.earth.leap_seconds),
        "gpugeo_format_version": np.int32(FORMAT_VERSION),
        "gpugeo_version": __version__,
        "instrument": plan.instrument.name,
        **({"platform": plan.instrument.platform} if plan.instrument.platform else {}),
        "instrument_definition": plan.instrument.definition or repr(plan.instrument),
        "instrument_model": as_json(lambda each: each.instrument.describe()),
        "options": json.dumps(
            job.options | {"nadir": plan.instrument.nadir} | plan.model._asdict(), ensure_ascii=False
        ),
        "orbit": as_json(lambda each: each.orbit.describe(start + first, end + last)),
        "attitude": as_json(lambda each: each.attitude.describe()),
        "surface": as_json(lambda each: each.surface.describe()),
        **({"scans": as_json(lambda each: each.scans.source)} if plan.scans.source else {}),
        "earth_orientation": plan.earth.source,
        "leap_seconds": plan.earth.leap_seconds.source,
        "backend": plan.backend.name,
    }
