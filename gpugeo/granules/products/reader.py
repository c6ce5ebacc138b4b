"""Granules, recognised by their content."""

import hashlib
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py

from gpugeo.errors import InputError, within
from gpugeo.formats.hdf5.output import open_hdf5
from gpugeo.granules.products.base import Granule
from gpugeo.granules.products.cf.classic import is_classic, open_classic
from gpugeo.granules.products.cf.granule import CfGranule
from gpugeo.granules.products.csu import CsuGranule, is_csu
from gpugeo.granules.products.jpss import GatmoGranule, is_gatmo
from gpugeo.granules.products.pps.dpr import DPR, DprGranule
from gpugeo.granules.products.pps.granule import PpsGranule, is_pps
from gpugeo.instruments.instrument import Instrument
from gpugeo.text_file import FilePath

_OTHER_KINDS = {
    b"\x0e\x03\x13\x01": "is HDF4, which is not read: use the HDF5 edition of the product (for TRMM, V05 or later),"
    " or convert one of MODIS to netCDF-4",
    b"CDF\x05": "is netCDF's CDF-5, which is not read: convert it with 'nccopy -k nc4'",
    b"\x1f\x8b": "is packed with gzip: unpack it with gunzip",
}
#: The most scans and pixels in a swath: weeks of any instrument that is read.
_MOST_SCANS, _MOST_PIXELS = 5_000_000, 300_000_000


@contextmanager
def open_product(path: FilePath) -> Iterator[h5py.File]:
    """Open an HDF5 file that may be a granule. Errors name it, and name the formats that granules also come in."""
    with suppress(OSError), Path(path).open("rb") as raw:  # `open_hdf5` words the failure
        start = raw.read(4)
        for signature, complaint in _OTHER_KINDS.items():
            if start.startswith(signature):
                raise InputError(f"{path} {complaint}")
    with (open_classic if is_classic(path) else open_hdf5)(path) as file, damage_named(f"{path}: "):
        yield file


@contextmanager
def damage_named(prefix: str = "") -> Iterator[None]:
    """Turn the errors by which h5py reports a broken structure into an input error."""
    try:
        yield
    except (KeyError, RuntimeError, TypeError, ValueError) as error:
        if "h5py" not in Path(traceback.extract_tb(error.__traceback__)[-1].filename).parts or "errno" in str(error):
            raise
        raise InputError(f"{prefix}is damaged: {error}") from None


def as_granule(file: h5py.File, given: Instrument | None = None) -> Granule:
    """The reader for an open file. `given` is the instrument that the user gives, if any."""
    if "gpugeo_format_version" in file.attrs:
        raise InputError("is an output of gpugeo, not a granule")
    kinds: dict[Any, Callable[[h5py.File], bool]] = {PpsGranule: is_pps, CsuGranule: is_csu, GatmoGranule: is_gatmo}
    granule: Granule = next((kind for kind, fits in kinds.items() if fits(file)), CfGranule)(file, given)
    if isinstance(granule, PpsGranule) and granule.instrument in DPR:
        granule = DprGranule(file, given)
    if isinstance(granule, CfGranule) and not granule.shapes:
        raise InputError(
            "is neither a product of PPS, JAXA, CSU or JPSS, nor a CF swath with a latitude and a longitude"
            " over two dimensions"
        )
    if not granule.shapes and not (granule := CfGranule(file, given)).shapes:  # a product may have been flattened
        raise InputError("has no swath: nothing in it is over (scan, pixel) beside scan times and navigation")
    for name, (scans, pixels) in granule.shapes.items():
        if not 0 < scans <= _MOST_SCANS or not 0 < scans * pixels <= _MOST_PIXELS:
            raise InputError(f"the swath {name} has {scans:,} scans of {pixels:,} pixels")
    return granule


@contextmanager
def open_granule(path: FilePath, given: Instrument | None = None) -> Iterator[Granule]:
    """Open a granule. Errors while it is open name the file."""
    with open_product(path) as file, within(path):
        yield as_granule(file, given)


def describe_file(path: FilePath, sha256: str | None = None) -> dict[str, str]:
    """Name and checksum, for provenance. The file is read only if no checksum is given."""
    if sha256 is None:
        with Path(path).open("rb") as raw:
            sha256 = hashlib.file_digest(raw, "sha256").hexdigest()
    return {"file": Path(path).name, "sha256": sha256}
