"""Granules, recognised by their content."""

import hashlib
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py

from gpugeo.errors import InputError, within
from gpugeo.formats.hdf5.output import open_hdf5
from gpugeo.granules.products.base import Granule
from gpugeo.granules.products.csu import CsuGranule, is_csu
from gpugeo.granules.products.pps import PpsGranule, is_pps
from gpugeo.granules.products.pps_dpr import DPR, DprGranule
from gpugeo.text_file import FilePath

_OTHER_KINDS = {
    b"\x0e\x03\x13\x01": "is HDF4, which is not read: use the HDF5 edition of the product (for TRMM, V05 or later)",
    b"CDF": "is netCDF-3, which is not read: convert it with 'nccopy -k nc4'",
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
    with open_hdf5(path) as file:
        try:
            yield file
        except (KeyError, RuntimeError, TypeError, ValueError) as error:  # h5py reports a broken structure as any
            if "h5py" not in Path(traceback.extract_tb(error.__traceback__)[-1].filename).parts:
                raise
            raise InputError(f"{path}: is damaged: {error}") from None


def as_granule(file: h5py.File) -> Granule:
    """The reader for an open file."""
    if "gpugeo_format_version" in file.attrs:
        raise InputError("is an output of gpugeo, not a granule")
    if not is_pps(file) and not is_csu(file):
        raise InputError("is neither a GPM or TRMM product (it has no FileHeader) nor a CSU FCDR file")
    granule = PpsGranule(file) if is_pps(file) else CsuGranule(file)
    if granule.instrument in DPR:
        granule = DprGranule(file)
    if not granule.shapes:
        raise InputError("has no swath: nothing in it is over (scan, pixel) beside scan times and navigation")
    for name, (scans, pixels) in granule.shapes.items():
        if not 0 < scans <= _MOST_SCANS or not 0 < scans * pixels <= _MOST_PIXELS:
            raise InputError(f"the swath {name} has {scans:,} scans of {pixels:,} pixels")
    return granule


@contextmanager
def open_granule(path: FilePath) -> Iterator[Granule]:
    """Open a granule. Errors while it is open name the file."""
    with open_product(path) as file, within(path):
        yield as_granule(file)


def describe_file(path: FilePath, sha256: str | None = None) -> dict[str, str]:
    """Name and checksum, for provenance. The file is read only if no checksum is given."""
    if sha256 is None:
        with Path(path).open("rb") as raw:
            sha256 = hashlib.file_digest(raw, "sha256").hexdigest()
    return {"file": Path(path).name, "sha256": sha256}
