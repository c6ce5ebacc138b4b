"""The layout `product`: a copy of a granule in which its geolocation is replaced, and all else is as it was."""

import json
import os
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gpugeo.errors import InputError, within
from gpugeo.formats.atomic import atomic_path
from gpugeo.formats.hdf5.netcdf import open_for_writing, set_attributes
from gpugeo.formats.hdf5.output import text_attribute
from gpugeo.geometry.arrays import Floats
from gpugeo.granules.packing import Replacer, replace_records, require_within
from gpugeo.granules.plans import GranuleJob, PlannedSwath
from gpugeo.granules.products.base import Granule
from gpugeo.granules.products.cf.classic import is_classic, open_classic, save_classic
from gpugeo.granules.products.reader import as_granule, damage_named
from gpugeo.job.options.storage import FileOptions
from gpugeo.job.prepare import Job
from gpugeo.job.provenance import provenance
from gpugeo.job.run.disk import check_room, free_bytes
from gpugeo.job.run.summary import Progress, Summary
from gpugeo.job.run.to_file import protect_inputs
from gpugeo.swath.per_scan import SCAN_GROUPS
from gpugeo.swath.pipeline import FLAGS, locate_block
from gpugeo.swath.plan import Plan
from gpugeo.swath.tally import Tally
from gpugeo.text_file import FilePath

#: The global attribute in which a copy says what was done, as JSON.
CORRECTION = "gpugeo_correction"
#: The bytes that HDF5's older formats allow for an attribute, less its own header.
_LONGEST_ATTRIBUTE = 64_000


def write_copy(
    job: Job,
    path: FilePath,
    options: FileOptions,
    progress: Progress | None = None,
    attributes: Mapping[str, Any] | None = None,
) -> Summary:
    """Write the corrected copy of a job's granule. It gets those of the global `attributes` that it does not have."""
    assert isinstance(job, GranuleJob)
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise InputError(f"the output must be the name of a file, not {path!r}")
    protect_inputs(path, job.inputs)
    began, inputs = time.perf_counter(), job.by
    with atomic_path(path, overwrite=options.overwrite) as partial:
        check_room(Path(path), Path(job.granule).stat().st_size, free_bytes([partial.parent]))
        shutil.copyfile(job.granule, partial)
        with _open_to_change(partial) as file, within(job.granule), damage_named():
            product = as_granule(file, inputs.instrument)
            swaths = inputs.planned(product, inputs.options.chosen_swaths(product.shapes), job.source)
            product.caveats.clear()  # the job has told of these
            if product.instrument == "modis" and inputs.options.dem is None:
                product.caveats.append(
                    "MODIS's positions follow the terrain, and the copy's do not unless you give --dem"
                )
            correction = _Correction(product, job, swaths, progress)
            correction.apply()
            own = {name for name in file.attrs if not name.startswith("gpugeo")}
            added = {name: value for name, value in (attributes or {}).items() if name not in own}
            set_attributes(file, added | {CORRECTION: correction.describe()})
    product.warn(job.granule)
    shapes, tally = {name: product.shapes[name] for name in swaths}, correction.tally
    seconds, files = time.perf_counter() - began, dict.fromkeys(swaths, Path(path))
    replaced = f"{len(correction.replaced)} variables were replaced; the attribute {CORRECTION} says what may be stale."
    notes = (*job.plans[0].instrument.notes(), *tally.notes(), replaced)
    return Summary(Path(path), shapes, tally.pixels, dict(tally.flagged), inputs.backend.name, seconds, files, notes)


@contextmanager
def _open_to_change(path: Path) -> Iterator[h5py.File]:
    if is_classic(path):
        with open_classic(path) as file:
            yield file
            save_classic(file, path)
        return
    with open_for_writing(path, new=False) as file:
        yield file


class _Correction:
    """Replaces the variables of an open product, and keeps account."""

    def __init__(
        self, product: Granule, job: GranuleJob, swaths: Mapping[str, PlannedSwath], progress: Progress | None
    ) -> None:
        self._product, self._job, self._swaths, self._progress = product, job, swaths, progress
        self._changes, self.tally = job.by.changes, Tally()
        self._total = sum(len(plan.scans) * plan.pixels_per_scan for plan, _ in swaths.values())
        self._kept = [name for name in product.shapes if name not in swaths]
        self._widened: list[str] = []
        self.replaced: list[str] = []

    def apply(self) -> None:
        product = self._product
        records: dict[str, Any] = {}
        for name, (plan, timing) in self._swaths.items():
            model = plan.instrument.swaths[name]
            if np.isnan(model.beams(plan.scans.indices()[:: max(len(plan.scans) // 8, 1)]).direction().z).all():
                product.caveats.append(f"the copy keeps the old geolocation of {name}, whose rays are not known")
                self._kept.append(name)
                continue
            at_records = {name: replace(model, mid_scan_time=timing.lead(model))}
            by_scan = self._replace_pixels(name, replace(plan, instrument=replace(plan.instrument, swaths=at_records)))
            if any(self._changes) and np.isfinite(by_scan["navigation/geodetic_yaw"]).any():
                records |= product.new_records(name, timing, by_scan, self._changes)
        if not self.replaced:
            raise InputError("none of its geolocation can be replaced")
        self.tally.require_located(self._job.plans[0])
        for path, numbers in records.items():  # last, since the old records show how to store the new
            if isinstance(dataset := product.file.get(path), h5py.Dataset):
                require_within(dataset, product.file)
                replace_records(dataset, numbers)
                self.replaced.append(path)

    def _replace_pixels(self, name: str, plan: Plan) -> dict[str, Floats]:
        """Locate a swath and replace its variables over pixels. This gives its per-scan outputs."""
        replacements, (rows, pixels) = self._product.replacements(name), self._product.shapes[name]
        for variable, *_ in replacements:
            require_within(variable.dataset, self._product.file)
            if variable.shape != (rows, pixels):
                raise InputError(f"{variable.name} is not over the {rows} rows and {pixels} pixels of {name}")
        if not replacements:
            raise InputError(f"the swath {name} holds no geolocation to replace")
        fields = tuple(dict.fromkeys(field for each in replacements for field in each.fields))
        groups = SCAN_GROUPS if any(self._changes) else ()
        plan = replace(plan, model=plan.model._replace(fields=fields, dtype="float64", scan_groups=groups))
        replacers, detectors = [Replacer(each) for each in replacements], rows // len(plan.scans)
        by_scan, done = [], 0
        for block in replacements[0].variable.blocks():
            first, stop = block.start // detectors, -(-min(block.stop, rows) // detectors)
            located = locate_block(plan, plan.scans[first:stop])[name]
            arrays = {path: plan.backend.to_host(array) for path, array in located.items()}
            wanted = slice(block.start - first * detectors, block.stop - first * detectors)
            for replacer in replacers:
                replacer.write(block, {field: arrays[field].reshape(-1, pixels)[wanted] for field in fields})
            # A scan that lies in two blocks counts in the first.
            by_scan.append({path: array[done - first :] for path, array in arrays.items() if path not in fields})
            self.tally.add(plan, *([by_scan[-1][flag]] for flag in FLAGS))
            done = stop
            if self._progress:
                self._progress(self.tally.pixels, self._total)
        self.replaced += [each.variable.name for each in replacers if each.variable.name not in self.replaced]
        self._widened += [each.variable.name for each in replacers if each.widened]
        return {path: np.concatenate([part[path] for part in by_scan]) for path in by_scan[0]}

    def describe(self) -> str:
        """What was replaced, how, and what may now be stale. The least needed is left out if it does not all fit."""
        job, product = self._job, self._product
        run = provenance(job)
        stale = [f"the geolocation of {name}" for name in self._kept] + product.stale(self._changes)
        record = {
            "history": run["history"],
            "original": job.source,
            "replaced": self.replaced,
            "valid_range_widened": self._widened,
            "stale": [*stale, "whatever else the producer retrieved or looked up by position or angle"],
            "flagged_scans": dict(self.tally.flagged),
            **{key: run[key] for key in ("instrument", "earth_orientation", "leap_seconds", "backend")},
            **{key: json.loads(run[key]) for key in ("options", "surface", "attitude", "orbit", "instrument_model")},
        }
        for name in ("fields", "dtype", "scan_groups"):  # which the product decides
            record["options"].pop(name, None)
        if earlier := text_attribute(product.file, CORRECTION):
            record["earlier"] = earlier
        while len(text := json.dumps(record)) > _LONGEST_ATTRIBUTE:
            record.popitem()
        return text
