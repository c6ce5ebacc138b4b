"""Opening HDF5 files, and finding the swaths in gpugeo's own output."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from gpugeo.errors import InputError
from gpugeo.formats.atomic import os_cause
from gpugeo.formats.hdf5.cf import attribute_text
from gpugeo.text_file import FilePath

FORMAT_VERSION = 1
#: Version 2 has packed fields or several detectors, which readers of version 1 would misread. Other files stay at 1.
NEWEST_FORMAT = 2


class HostBlock(NamedTuple):
    """Scans of a plan from its scan `first` on, as host arrays or `planes.Planes`."""

    first: int
    swaths: dict[str, dict[str, Any]]


def _opened(path: FilePath) -> h5py.File:
    """HDF5 does without locks only where they are not implemented (errno 38). NFS and Lustre also say 37 or 524."""
    try:
        return h5py.File(path, "r", locking="best-effort")
    except OSError as error:
        if "locking" in str(error) and "match" in str(error):  # this process has the file open in another way
            with suppress(OSError):
                return h5py.File(path, "r")
        elif not re.search(r"lock.*errno = (37|77|95|45|524)\b", str(error)):
            raise
    return h5py.File(path, "r", locking=False)


@contextmanager
def open_hdf5(path: FilePath) -> Iterator[h5py.File]:
    """Open any HDF5 file for reading. A failure, then or while it is open, is an error that names it."""
    try:
        with Path(path).open("rb"):
            pass
        if not h5py.is_hdf5(path):
            raise InputError(f"{path}: not an HDF5 or netCDF-4 file")
        with _opened(path) as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {os_cause(error)}") from None


@contextmanager
def open_output(path: FilePath) -> Iterator[h5py.File]:
    """Open a file that gpugeo wrote."""
    with open_hdf5(path) as file:
        version = file.attrs.get("gpugeo_format_version")
        if version is None:
            raise InputError(f"{path}: not a file written by gpugeo")
        if np.any(version > NEWEST_FORMAT):
            raise InputError(f"{path}: its format version {version} is newer than this gpugeo reads; upgrade gpugeo")
        yield file


def text_attribute(target: h5py.HLObject, name: str) -> str:
    """An attribute as text, however it is stored; empty if it is absent."""
    return attribute_text(target.attrs, name)


def swath_groups(file: h5py.File) -> dict[str, h5py.Group]:
    """The swaths of an output file, by name. A flat file is its own swath's group."""
    if "swath" in file.attrs:
        return {text_attribute(file, "swath"): file}
    return {name: item for name, item in file.items() if isinstance(item, h5py.Group) and "geo_error" in item}
