"""A fit to the positions in a file: a product's own, or a table of control points."""

import warnings
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from gpugeo.analysis.model.problem import ModelFitOptions, Problem
from gpugeo.analysis.model.result import ModelFit
from gpugeo.errors import InputError, check_choice, within
from gpugeo.formats.control_points import read_control_points
from gpugeo.geometry.arrays import Floats
from gpugeo.granules.contents import Positions, read_positions
from gpugeo.granules.plans import GranuleInputs, GranuleOptions
from gpugeo.granules.products.reader import as_granule, open_product
from gpugeo.job.options.span import Span
from gpugeo.swath.scans import Scans

#: How netCDF-3 and HDF4 files begin.
_PRODUCT_STARTS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x0e\x03\x13\x01")


def fit_file(
    path: Path, solve: str, swath: str | None, granule: GranuleOptions, span: Span, options: ModelFitOptions
) -> ModelFit:
    """`fit_model` for a file. `swath` may name several, with commas between them."""
    if not _is_product(path):
        problem = Problem(granule.instrument, granule.orbit, solve, options)
        swaths = problem.instrument.swaths
        points = read_control_points(path, {name: swaths[name] for name in _chosen(swath, swaths)}, swaths)
        counts = {name: int(each.row.max().round()) // swaths[name].scan.detectors + 1 for name, each in points.items()}
        scans = problem.scans(span, counts)
        with within(path):
            return problem.solve([problem.points(name, each, scans) for name, each in points.items()], scans)

    instrument = options.load_instrument(granule.instrument or _own_instrument(path))
    positions = read_positions(path, instrument, granule.first_pixel)
    positions = {name: positions[name] for name in _chosen(swath, positions)}
    first = min(positions, key=lambda name: instrument.swaths[name].every)
    problem = Problem(instrument, granule.orbit, solve, options, positions[first].platform)
    _take_navigation(problem, path, positions[first], granule, options)
    swaths = problem.instrument.swaths
    with within(path):
        if span == Span():
            if not positions[first].timed:
                problem.untimed()
            scans = _all_scans(positions[first].starts, swaths[first].every, problem.instrument.scan_period)
        else:
            scans = problem.scans(span, {name: len(each.starts) for name, each in positions.items()})
            positions = {
                name: replace(each, starts=scans.every(swaths[name].every).times()) for name, each in positions.items()
            }
        known = [problem.image(name, each.latitude, each.longitude, each.starts) for name, each in positions.items()]
        return problem.solve(known, scans)


def _is_product(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as stream:  # the table's reader words a failure
        return stream.read(4) in _PRODUCT_STARTS or h5py.is_hdf5(path)
    return False


def _chosen(swath: str | None, names: Collection[str]) -> list[str]:
    chosen = list(names) if swath is None else [name.strip() for name in swath.split(",")]
    for name in chosen:
        check_choice("swath", name, names)
    return list(dict.fromkeys(chosen))


def _own_instrument(path: Path) -> str:
    with open_product(path) as file, within(path):
        if "gpugeo_format_version" in file.attrs or not (name := as_granule(file).instrument):
            raise InputError("say which instrument it is of, with --instrument")
        return name


def _take_navigation(
    problem: Problem, path: Path, positions: Positions, granule: GranuleOptions, options: ModelFitOptions
) -> None:
    """Start from the granule's own attitude, and keep its own orbit unless one is given or solved for."""
    with suppress(InputError), warnings.catch_warnings(action="ignore"):  # it has none; the positions have warned
        own = GranuleInputs(granule, replace(options, swaths=[positions.swath], clock_offset=None)).job(path).plans[0]
        problem.attitude = own.attitude
        if problem.orbit is None and "orbit" not in problem.wanted:
            problem.orbit = own.orbit


def _all_scans(starts: Floats, every: int, period: float) -> Scans:
    """The instrument's scans, from the starts of a swath that is sampled on only some."""
    return Scans.at((starts[:, None] + np.arange(every) * period).ravel())
