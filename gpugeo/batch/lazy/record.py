"""The groups of a record. They are those of an output, but lie along `time`, so that each selects by date."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray
from xarray.core import indexing

from gpugeo.batch.campaign import read_campaign
from gpugeo.batch.lazy.time_index import Sliced, time_coordinates
from gpugeo.errors import InputError, within
from gpugeo.geometry.arrays import Array
from gpugeo.job.inputs import Options
from gpugeo.job.lazy import LazyArray, lazy_arrays
from gpugeo.job.options.group import split_options
from gpugeo.job.options.span import Span
from gpugeo.job.prepare import prepare
from gpugeo.job.provenance import discovery_attributes, provenance
from gpugeo.swath.plan import Plan
from gpugeo.swath.variables import attributes_of, coordinates_of
from gpugeo.text_file import FilePath

#: About how many pixels a chunk has, unless the user says otherwise.
_CHUNK_PIXELS = 1 << 23


def open_record(path: FilePath, options: Mapping[str, Any]) -> dict[str, xarray.Dataset]:
    """The groups by their paths. Nothing in the campaign's output folder is read or written."""
    split_options(options, Span, Options)
    campaign = read_campaign(path, **options)
    with within(path):
        if "inputs" in campaign.values:
            raise InputError("a campaign with 'inputs' has no record of its own: open each with gpugeo.regeolocate")
        sources = campaign.values["instrument"], campaign.values["orbit"]
        job = prepare(*sources, campaign.group(Span), campaign.group(Options), lazy=True)
        swaths = lazy_arrays(job)
    groups = {"/": xarray.Dataset(attrs=provenance(job) | discovery_attributes(campaign.values.get("attributes", {})))}
    for plan, name, arrays in swaths:
        times = time_coordinates(plan, attributes_of("time", plan))
        for group in dict.fromkeys(each.rpartition("/")[0] for each in arrays):
            variables = {
                key: _variable(plan, name, each, *arrays[each])
                for each in arrays
                if (key := each.rpartition("/")[2]) != "time" and each.rpartition("/")[0] == group
            }
            positions = [key for key in coordinates_of(plan) if key in variables and not group]
            groups[f"/{name}/{group}".rstrip("/")] = xarray.Dataset(variables, times).set_coords(positions)
    return groups


def _variable(plan: Plan, swath: str, path: str, lazy: LazyArray, sample: Array) -> xarray.Variable:
    model = plan.instrument.swaths[swath]
    sizes = dict(zip(("time", "xyz"), lazy.shape, strict=False))
    if path in plan.model.fields:
        detectors, pixels = model.shape(1)
        sizes = {"time": lazy.shape[0], **({"detector": detectors} if detectors > 1 else {}), "pixel": pixels}
    (_, *shape), scans = sizes.values(), max(_CHUNK_PIXELS // model.scan.pixels, 1)

    def read(key: tuple[Any, ...]) -> Array:
        rows = lazy[key[0]]
        return rows.reshape(*rows.shape[: isinstance(key[0], slice)], *shape)[..., *key[1:]]

    described = attributes_of(path, plan), {"preferred_chunks": {"time": scans}}
    if isinstance(sample, np.ndarray):
        return xarray.Variable(tuple(sizes), Sliced(read, tuple(sizes.values()), lazy.dtype).lazily(), *described)
    return _OnCard(tuple(sizes), lazy.to_dask(scans, sample).reshape(-1, *shape), *described)


class _OnCard(xarray.Variable):
    """A Dask array of CuPy's. It declines the cache that xarray puts round what it opens, which holds only NumPy's."""

    __slots__ = ()

    def _set(self, data: Any) -> None:
        if not isinstance(data, indexing.ExplicitlyIndexed):
            self._data = data

    data = xarray.Variable.data.setter(_set)  # type: ignore[attr-defined]
