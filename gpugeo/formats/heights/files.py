"""The files that a DEM or a geoid is made of. All of them must be on this machine."""

import gzip
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from gpugeo.errors import InputError
from gpugeo.file_names import files_named
from gpugeo.formats.atomic import os_cause

#: What is taken from a folder.
_TILE = re.compile(
    r".*\.(hgt(\.zip|\.gz)?|tiff?|dt[0-2]|asc|gtx|nc4?|cdf|grd|h5|hdf5|bil|flt|img|dem|jp2|byn|bt|sdat)", re.IGNORECASE
)
#: What lies beside tiles, and is left out of a glob's matches.
_BESIDE = re.compile(r".*\.(xml|prj|hdr|tfw|wld|ovr|msk|stx|sch|txt|md|html|pdf|json|md5|sha256)", re.IGNORECASE)
#: A folder with one of these is itself a raster: an Arc/Info grid, or Zarr.
_INSIDE_A_RASTER = ("hdr.adf", ".zarray", ".zgroup", "zarr.json")
#: An address, or one of GDAL's file systems other than those for zip and gzip.
_REMOTE = re.compile(r"\w://|/vsi(?!zip/|gzip/)\w+[/?]", re.IGNORECASE)
#: The start of the XML and JSON files that stand for a server or for an index of other files. Bare heights may begin
#: with any byte.
_DESCRIPTION = re.compile(
    rb'(\xef\xbb\xbf)?\s*(<[?!]?[-A-Za-z]{2}|\{\s*")[^\0-\x08\x0e-\x1f]*\Z|[^\0]*<(GDAL|WCS_|WM[ST]_|MRF_)'
)
#: A VRT's names for a variable of a file, and for a member of an archive.
_VARIABLE = re.compile(r'(?:NETCDF|HDF5):"?(.+?)"?:[^:]+', re.IGNORECASE)
_MEMBER = re.compile(r"/vsi(?:zip|gzip)/(.+?\.(?:zip|gz))/?(.*)", re.IGNORECASE)
_HEAD_BYTES, _LARGEST_VRT = 4096, 64 << 20


def tiles_named(source: Any) -> list[Path]:
    """The rasters that a file, a folder, a glob or a list of them names, in that order."""
    tiles = []
    for each in source if isinstance(source, list | tuple) and source else [source]:
        paths = files_named(each)
        if paths != [Path(each)]:
            paths = [path for path in paths if not _BESIDE.fullmatch(path.name)] or paths
        for path in paths:
            is_tile = not os.path.isdir(path) or any((path / name).exists() for name in _INSIDE_A_RASTER)  # noqa: PTH112
            tiles += [path] if is_tile else _tiles_in(path)
    return list(dict.fromkeys(tiles))


def height_files(source: Any) -> list[Path]:
    """Every file that holds heights of `source`: its tiles, and the sources of those that are VRTs."""
    files = [file for tile in tiles_named(source) for file in (local_files(tile) if _may_be_vrt(tile) else [tile])]
    return [each for file in files for each in (_files_in(file) if file.is_dir() else [file])]


def _may_be_vrt(path: Path) -> bool:
    return not _TILE.fullmatch(path.name)


def _files_in(folder: Path) -> list[Path]:
    return sorted(Path(parent, name) for parent, _, names in os.walk(folder) for name in names)


def _tiles_in(folder: Path) -> list[Path]:
    tiles = [path for path in _files_in(folder) if _TILE.fullmatch(path.name) and not path.name.startswith(".")]
    if not tiles:
        raise InputError(f"{folder}: cannot be read: the folder holds no tile such as a .hgt, .tif, .dt1 or .nc file")
    return tiles


def first_bytes(path: Path) -> bytes:
    """Enough of a file to tell its format by; nothing for a folder."""
    try:
        if path.is_dir():
            return b""
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES)
    except (OSError, ValueError) as error:
        if _REMOTE.search(path.as_posix().replace(":/", "://")):
            raise _not_local(path, "is an address") from None
        raise InputError(f"{path}: cannot be read: {os_cause(error)}") from None


def local_files(raster: Path) -> list[Path]:
    """A raster, and all that GDAL would open for it. One that would make GDAL use the network is refused."""
    found, left = {}, [(raster, "")]
    while left:
        path, member = left.pop()
        if (key := (os.path.realpath(path), member)) in found:
            continue
        found[key], head = path, first_bytes(path)
        left += [(beside, "") for end in (".msk", ".ovr", ".MSK", ".OVR") if (beside := Path(f"{path}{end}")).exists()]
        if b"<VRTDataset" in head.partition(b"\0")[0]:
            left += _sources_of(path)
        elif any(map(_DESCRIPTION.match, (head, *_packed_heads(path, member)))) or ".gti" in path.suffixes:
            raise _not_local(path, "holds no heights itself, and may stand for a server")
    return list(dict.fromkeys(found.values()))


def _packed_heads(path: Path, member: str) -> Iterator[bytes]:
    """The first bytes of a gzipped file, or of the members of a zip archive whose names start with `member`."""
    try:
        if path.suffix.lower() == ".gz":
            with gzip.open(path) as file:
                yield file.read(_HEAD_BYTES)
        elif path.suffix.lower() == ".zip":
            if not member:
                _test_archive(path.absolute(), path.stat().st_ctime_ns)
            with zipfile.ZipFile(path) as archive:
                for name in archive.namelist():
                    if name == member or (name.startswith(member) and not name.endswith(".xml")):
                        with archive.open(name) as packed:
                            yield packed.read(_HEAD_BYTES)
    except (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None


@cache
def _test_archive(path: Path, version: int) -> None:
    """GDAL compares no checksum, and may crash on a zipped tile that is damaged."""
    with zipfile.ZipFile(path) as archive:
        if damaged := archive.testzip():
            raise zipfile.BadZipFile(f"{damaged} is damaged")


def _sources_of(vrt: Path) -> Iterator[tuple[Path, str]]:
    """Each file that a VRT names, and the member that is meant if that is an archive."""
    if vrt.stat().st_size > _LARGEST_VRT:
        raise InputError(f"{vrt}: a VRT may have at most {_LARGEST_VRT >> 20} MiB; give the folder of its tiles")
    try:
        elements = list(ElementTree.parse(vrt).iter())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{vrt}: cannot be read: {error}") from None
    for element in elements:
        tag, text = element.tag.rpartition("}")[2].lower(), (element.text or "").strip()
        attributes = {key.lower(): value for key, value in element.attrib.items()}
        for value in (text, *attributes.values()) if tag not in ("mdi", "description") else ():
            if _REMOTE.search(value):
                raise _not_local(vrt, f"names {value!r:.200}")
        for key, name in ((tag, text), *attributes.items()):
            if name and key in ("sourcefilename", "sourcedataset"):
                part = _VARIABLE.fullmatch(name) or _MEMBER.fullmatch(name)
                path = Path(part[1] if part else name)
                path = vrt.resolve().parent / path if attributes.get("relativetovrt", "0") != "0" else path
                if not os.path.exists(path):  # noqa: PTH110
                    raise InputError(f"{vrt}: cannot be read: its source {name!r:.200} is no file on this machine")
                yield path, part[2] if part and part.re is _MEMBER else ""


def _not_local(path: Path, why: str) -> InputError:
    return InputError(f"{path}: {why}, but gpugeo never uses the network; download the heights, and give those files")
