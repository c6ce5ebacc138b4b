"""netCDF-3 files, which the readers see as HDF5 files in memory."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gpugeo.errors import InputError
from gpugeo.text_file import FilePath


def is_classic(path: FilePath) -> bool:
    with suppress(OSError), Path(path).open("rb") as raw:
        return raw.read(4) in (b"CDF\1", b"CDF\2")
    return False


@contextmanager
def open_classic(path: FilePath) -> Iterator[h5py.File]:
    """The numeric variables and the attributes of a file. Writing to them does not change it."""
    from scipy.io import netcdf_file

    with h5py.File(io.BytesIO(), "w") as file:
        try:
            with netcdf_file(path, mmap=False) as classic:
                _copy_attributes(classic, file)
                for name, variable in classic.variables.items():
                    if (data := variable.data).dtype.kind in "fiu":
                        _copy_attributes(variable, file.create_dataset(name, data=data, dtype=data.dtype.name))
        except (OSError, ValueError, TypeError, IndexError, KeyError):
            raise InputError(f"{path}: cannot be read: the netCDF file is damaged or cut short") from None
        yield file


def save_classic(file: h5py.File, path: FilePath) -> None:
    """Put the values and the numeric or new attributes of a file from `open_classic` back into it."""
    from scipy.io import netcdf_file

    with netcdf_file(path, "a", mmap=False) as classic:
        for name, dataset in file.items():
            classic.variables[name].data[...] = dataset[()]
        for source, target in [(file, classic), *((each, classic.variables[name]) for name, each in file.items())]:
            for name, value in source.attrs.items():
                if not isinstance(target._attributes.get(name), bytes) or name.startswith("gpugeo"):
                    target._attributes[name] = bytes(value) if isinstance(value, np.bytes_) else value


def _copy_attributes(source: Any, target: h5py.HLObject) -> None:
    for name, value in source._attributes.items():
        target.attrs[name] = np.bytes_(value) if isinstance(value, bytes) else value
