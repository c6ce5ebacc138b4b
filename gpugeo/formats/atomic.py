"""Files that appear under their name only when they are complete."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gpugeo.errors import OutputError
from gpugeo.text_file import FilePath

#: The end of the name of a file that is still being written, or was left by a killed process.
PARTIAL_SUFFIX = ".partial"


def check_destination(path: FilePath, *, overwrite: bool) -> None:
    """Refuse a name that may not be written to, so that no work is wasted on it."""
    if os.path.exists(path) and not os.path.isfile(path):  # noqa: PTH110, PTH113 (these never raise)
        raise OutputError(f"{path} is {'a folder' if Path(path).is_dir() else 'not a regular file'}")
    if os.path.lexists(path) and not overwrite:
        raise OutputError(f"{path} exists; use --overwrite to replace it")


@contextmanager
def atomic_path(path: FilePath, *, overwrite: bool) -> Iterator[Path]:
    """Yield a new, empty, hidden file beside `path`. It takes that name if all goes well, and is removed otherwise."""
    check_destination(path, overwrite=overwrite)
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.name[:48]}.{os.urandom(6).hex()}{PARTIAL_SUFFIX}")
    try:
        partial.touch(exist_ok=False)
        yield partial
        if not overwrite:
            try:
                os.link(partial, target)  # unlike a rename, this cannot replace a file that has appeared meanwhile
                return
            except OSError:  # it has, or this file system has no links
                check_destination(path, overwrite=False)
        partial.replace(target)
    except OSError as error:
        raise OutputError(f"{path}: cannot be written: {os_cause(error)}") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def os_cause(error: Exception) -> str:
    """The system's own words for a failure, also when HDF5 has wrapped them in many of its own."""
    wrapped = re.search(r"errno = (\d+)", str(error))
    code = int(wrapped[1]) if wrapped else getattr(error, "errno", None)
    return os.strerror(code) if code else str(error)
