"""What `geolocate` returns."""

import operator
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property, reduce
from typing import Any

import numpy as np

from gpugeo.backends.host import to_host
from gpugeo.errors import import_extra, unknown
from gpugeo.flags import count_flags
from gpugeo.geometry.arrays import Array
from gpugeo.job.prepare import Job
from gpugeo.job.provenance import provenance
from gpugeo.swath.pipeline import FLAGS, Arrays
from gpugeo.swath.plan import Plan
from gpugeo.swath.variables import attributes_of, coordinates_of, dimensions_of, row_numbers


def _is_lazy(array: Array) -> bool:
    return hasattr(array, "dask")


class Swath(Mapping[str, Any]):
    """The arrays of one swath by name: fields over (scan, pixel), then `time`, `time_tai` and the flags over scans.

    The per-scan groups are reached as in the file: `swath["navigation"]["altitude"]` or `swath["navigation/altitude"]`.
    """

    __eq__, __hash__ = object.__eq__, object.__hash__  # a mapping's own comparison fails on arrays

    def __init__(self, name: str, arrays: Arrays, plan: Plan) -> None:
        self.name, self._plan, self._model = name, plan, plan.instrument.swaths[name]
        fields = plan.model.fields if self._model.scan.detectors > 1 else ()
        by_detector = len(plan.scans), *self._model.shape(1)  # Dask splits an axis or joins two, but not both at once
        self._arrays = arrays | {field: arrays[field].reshape(by_detector).reshape(self.shape) for field in fields}

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and pixels of a field. There is one row a scan, or one for each of its detectors."""
        return self._model.shape(len(self._plan.scans))

    def to_xarray(self, group: str = "") -> Any:
        """An `xarray.Dataset` with the coordinates and attributes of the file: the fields, or a per-scan group.

        Arrays on the host are not copied, and Dask arrays stay lazy. Other arrays on a GPU are brought to the host.
        """
        xarray, plan, detectors = import_extra("xarray", "xarray"), self._plan, self._model.scan.detectors
        variables = {
            path.rpartition("/")[2]: (
                dimensions_of(path, array.ndim, detectors),
                array if _is_lazy(array) else plan.backend.to_host(array),
                attributes_of(path, plan),
            )
            for path, array in self._arrays.items()
            if path.rpartition("/")[0] == group
        }
        if not variables:
            raise KeyError(unknown("group", group, {path.rpartition("/")[0] for path in self._arrays} - {""}))
        numbers: dict[str, Any] = {"scan": plan.scans.numbers}
        if not group:
            numbers |= {"row": row_numbers(plan.scans.numbers, detectors)} if detectors > 1 else {}
            numbers["pixel"] = range(self.shape[1])
        indexes = {name: import_extra("pandas", "xarray").Index(each) for name, each in numbers.items()}
        attributes = {"detectors": np.int32(detectors)} if detectors > 1 and not group else {}
        placing = [name for name in (["time"] if group else coordinates_of(plan, detectors)) if name in variables]
        dataset = xarray.Dataset(variables, indexes, attributes).set_coords(placing)
        filled = [name for name in variables if "_FillValue" in dataset[name].attrs]
        return dataset.assign({name: xarray.decode_cf(dataset[[name]])[name].variable for name in filled})

    def to_pyresample(self) -> Any:
        """A `pyresample.SwathDefinition` of the positions, on the host. It is lazy if the swath is."""
        positions = self["longitude"], self["latitude"]
        geometry = import_extra("pyresample.geometry", "pyresample")
        label = import_extra("xarray", "pyresample").DataArray  # satpy needs the names of the dimensions
        if _is_lazy(positions[0]):
            on_host = [each.map_blocks(to_host, meta=np.empty((0, 0), each.dtype)) for each in positions]
        else:
            on_host = [self._plan.backend.to_host(each) for each in positions]
        return geometry.SwathDefinition(*(label(each, dims=("y", "x")) for each in on_host))

    def __getitem__(self, path: str) -> Array:
        if path in self._arrays:
            return self._arrays[path]
        prefix = f"{path}/"
        group = {each.removeprefix(prefix): array for each, array in self._arrays.items() if each.startswith(prefix)}
        if not group:
            raise KeyError(unknown("array", path, self._arrays))
        return group

    def __iter__(self) -> Iterator[str]:
        return (path for path in self._arrays if "/" not in path)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        (rows, pixels), word = self.shape, "rows" if self._model.scan.detectors > 1 else "scans"
        return f"<Swath {self.name}: {rows} {word} x {pixels} pixels of {', '.join(self._plan.model.fields)}>"


class Swaths(Mapping[str, Swath]):
    """The swaths of one run, by name."""

    def __init__(self, swaths: dict[str, Swath], job: Job, flagged: Mapping[str, int] | None) -> None:
        self._swaths, self._job = swaths, job
        if flagged is not None:
            self.flagged = dict(flagged)

    @cached_property
    def flagged(self) -> dict[str, int]:
        """How many scans have each flag. For a lazy result, this locates all of them."""
        counts: Counter[str] = Counter()
        for plan in self._job.plans:
            swaths = [self[name] for name in plan.instrument.swaths]
            flags = [reduce(operator.or_, (swath[flag] for swath in swaths)) for flag in FLAGS]
            counts.update(count_flags(*(to_host(each.compute()) for each in flags)))
        return dict(counts)

    @cached_property
    def attrs(self) -> dict[str, Any]:
        """The provenance that a file would hold, the back end included."""
        return provenance(self._job)

    def to_xarray(self) -> Any:
        """An `xarray.DataTree` laid out as the file is."""
        xarray = import_extra("xarray", "xarray")
        nodes = {"/": xarray.Dataset(attrs=self.attrs)}
        for name, swath in self.items():
            groups = dict.fromkeys(path.rpartition("/")[0] for path in swath._arrays)
            nodes |= {f"/{name}/{group}".rstrip("/"): swath.to_xarray(group) for group in groups}
        return xarray.DataTree.from_dict(nodes)

    def __getitem__(self, name: str) -> Swath:
        if name not in self._swaths:
            raise KeyError(unknown("swath", name, self._swaths))
        return self._swaths[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._swaths)

    def __len__(self) -> int:
        return len(self._swaths)

    def __repr__(self) -> str:
        plan = self._job.plans[0]
        sizes = ", ".join(f"{name} ({swath.shape[0]} x {swath.shape[1]})" for name, swath in self.items())
        return f"<Swaths of {plan.instrument.name} on {plan.backend.name}: {sizes}>"
