"""Files against the arrays in memory, as read by HDF5 and by netCDF, which know nothing of how they were written."""

import os
import shutil
import zlib
from dataclasses import replace

import h5py
import netCDF4
import numpy as np
import pytest
import xarray
from numpy.testing import assert_array_equal

import gpugeo
from gpugeo.formats.hdf5 import layout, structure
from gpugeo.formats.hdf5.planes import Planes
from gpugeo.swath import pipeline
from tests.support import ROOT, START, conical, cross_track, write_attitude


def assert_holds(path, swaths):
    with h5py.File(path) as file, netCDF4.Dataset(path) as other:
        other.set_auto_mask(False)
        for name, swath in swaths.items():
            for key in (*swath, *(f"{group}/{each}" for group in ("navigation", "sun") for each in swath[group])):
                want = swath[key].view(np.int64) if swath[key].dtype.kind == "M" else swath[key]
                assert_array_equal(file[name][key], want, strict=True)
                assert_array_equal(other[f"{name}/{key}"][...], want)


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4", "f8"])
def test_chunks_are_zlib_streams_of_the_shuffled_bytes(dtype):
    random = np.random.default_rng(3)
    for _ in range(40):
        rows, width = random.integers(1, [300, 400])
        values = (np.cumsum(random.normal(0, 10.0 ** random.integers(-6, 2), (rows, width)), axis=1) % 200).astype(
            dtype
        )
        first, count = random.integers([0, 1], [rows, 2 * rows + 1])
        chunk = np.zeros((count, width), dtype)
        chunk[: rows - first] = values[first : first + count]
        shuffled = chunk.reshape(-1, 1).view(np.uint8).T.tobytes()
        assert zlib.decompress(b"".join(Planes.of(values[first:]).chunks(count)[0].deflated())) == shuffled


@pytest.mark.parametrize(("instrument", "scans"), [("ssmi", 1000), ("avhrr-gac", 1000), ("modis", 30)])
def test_leaving_noise_as_it_is_costs_little_room(f17, instrument, scans):
    """Against zlib on all the shuffled bytes, as HDF5's own filters would do it."""
    ours = theirs = 0
    for swath in gpugeo.geolocate(instrument, f17, START, scans, backend="cpu").values():
        for planes in (Planes.of(values) for values in swath.values() if values.ndim == 2):
            ours += sum(map(len, planes.chunks(planes.shape[0])[0].deflated()))
            theirs += len(zlib.compress(planes.data.tobytes(), 1))
    assert ours < 1.1 * theirs


@pytest.mark.parametrize(("threads", "compression"), [(1, "gzip"), (5, "gzip"), (3, "none")])
def test_many_blocks_and_a_deep_index_of_chunks(f17, tmp_path, monkeypatch, threads, compression):
    """A leaf of HDF5's index holds 64 chunks."""
    monkeypatch.setattr(layout, "_UNIT_SCANS", 200)
    monkeypatch.setattr(layout, "_CHUNK_PIXELS", 256)
    options = {"start": START, "scans": 701, "backend": "cpu"}
    gpugeo.geolocate_to_file("ssmi", f17, tmp_path / "o.h5", threads=threads, compression=compression, **options)
    assert_holds(tmp_path / "o.h5", gpugeo.geolocate("ssmi", f17, **options))


@pytest.mark.parametrize("ahead", [1, 150, 10_000])
def test_tables_that_serve_several_blocks_change_no_bit(f17, tmp_path, monkeypatch, ahead):
    """The scans are out of order, some have no time, and the attitude has a gap and ends early."""
    monkeypatch.setattr(layout, "_UNIT_SCANS", 200)
    monkeypatch.setattr(pipeline, "_SCANS_AHEAD", ahead)
    seconds = np.r_[-5:500:1.9, 700:1100:1.9]
    attitude = write_attitude(tmp_path / "a.csv", seconds, roll=np.random.default_rng(1).normal(0, 0.01, len(seconds)))
    times = np.datetime64(START.rstrip("Z"), "ms") + np.roll(np.arange(701), 90) * 1899
    times[[0, 63, 64, 300, 700]] = np.datetime64("NaT", "ms")
    options = {"scan_times": times, "attitude": attitude, "backend": "cpu"}
    gpugeo.geolocate_to_file("ssmi", f17, tmp_path / "o.h5", **options)
    assert_holds(tmp_path / "o.h5", gpugeo.geolocate("ssmi", f17, **options))


@pytest.mark.parametrize("system", ["short writes", "no pwritev"])
def test_other_systems_write_the_same(f17, tmp_path, monkeypatch, system):
    if system == "no pwritev":
        monkeypatch.delattr(os, "pwritev", raising=False)
    else:
        monkeypatch.setattr(
            os, "pwritev", lambda file, parts, at: os.pwrite(file, bytes(parts[0])[:1], at), raising=False
        )
    options = {"start": START, "scans": 30, "backend": "numpy"}
    gpugeo.geolocate_to_file(conical(), f17, tmp_path / "o.h5", **options)
    assert_holds(tmp_path / "o.h5", gpugeo.geolocate(conical(), f17, **options))


def test_a_file_can_be_added_to_afterwards(f17, tmp_path):
    options = {"start": START, "scans": 30, "backend": "numpy"}
    gpugeo.geolocate_to_file(conical(), f17, tmp_path / "o.h5", **options)
    with netCDF4.Dataset(tmp_path / "o.h5", "a") as file:
        file["S1"].createVariable("brightness", "f4", ("scan", "pixel"), zlib=True)[...] = 250
        file.note = "x" * 100_000
    assert_holds(tmp_path / "o.h5", gpugeo.geolocate(conical(), f17, **options))


def test_a_structure_is_built_once_and_never_for_another(f17, tmp_path, monkeypatch):
    built, build = [], structure.Structure.build
    monkeypatch.setattr(structure, "_images", {})
    monkeypatch.setattr(structure.Structure, "build", lambda *given: built.append(1) or build(*given))
    for number, (changes, count) in enumerate(
        [({}, 1), ({"start": "2024-06-19"}, 1), ({"scans": 6}, 2), ({"resolution": (10, 0.01)}, 3), ({}, 3)]
    ):
        options = {"start": START, "scans": 5, "backend": "numpy"} | changes
        path = gpugeo.geolocate_to_file(conical(), f17, tmp_path / f"{number}.h5", **options).path
        swaths = gpugeo.geolocate(conical(), f17, **options)
        assert_holds(path, swaths)
        assert len(built) == count
        with h5py.File(path) as file:
            assert file.attrs["time_coverage_start"].decode() == swaths.attrs["time_coverage_start"]
            assert ("resolution" in file["S1/latitude"].attrs) == ("resolution" in changes)


@pytest.mark.parametrize(("dtype", "compression"), [("float32", "gzip"), ("float64", "none")])
def test_packed_fields_are_within_half_a_step(f17, tmp_path, backend, dtype, compression):
    """The widest rays miss the Earth, and a whole orbit takes every longitude and azimuth."""
    instrument = replace(cross_track(start=-70.0, step=1.4, pixels=101), scan_period=10.0)
    fields = "default,isccp_longitude,day_night"
    options = {"start": START, "scans": 620, "backend": backend, "dtype": dtype, "fields": fields}
    gpugeo.geolocate_to_file(instrument, f17, tmp_path / "o.h5", pack=True, compression=compression, **options)
    swath = gpugeo.geolocate(instrument, f17, **options)["S1"]
    assert np.isnan(swath["latitude"]).any()
    position = {"float32": 1e-5, "float64": 1e-7}[dtype]
    with xarray.open_dataset(tmp_path / "o.h5", group="S1") as file:
        for name in ("latitude", "longitude", "isccp_longitude", "sensor_azimuth", "solar_zenith", "sun_glint"):
            stored, step = ("int32", position) if "itude" in name else ("int16", 0.01)
            assert file[name].encoding["dtype"] == stored
            assert_array_equal(np.isnan(file[name]), np.isnan(swath[name]))
            error = (file[name].values.astype(float) - swath[name] + 180) % 360 - 180
            assert 0.45 * step < np.nanmax(np.abs(error)) < 0.505 * step
        assert 0 <= file["sensor_azimuth"].min() < file["sensor_azimuth"].max() < 360
        assert -180 <= file["longitude"].min() < file["longitude"].max() < 180
        for name in ("slant_range", "day_night"):
            assert_array_equal(file[name], swath[name], strict=True)
    with h5py.File(tmp_path / "o.h5") as file:
        assert file.attrs["gpugeo_format_version"] == 2


@pytest.mark.parametrize("options", [{}, {"compression": "none"}, {"layout": "flat"}])
def test_each_detector_has_its_rows(f17, tmp_path, monkeypatch, options):
    monkeypatch.setattr(layout, "_UNIT_SCANS", 2)
    run = {"start": START, "scans": 5, "backend": "numpy", "fields": "latitude,longitude,sun_glint", "platform": "none"}
    summary = gpugeo.geolocate_to_file("modis", f17, tmp_path / "o.nc", **run, **options)
    ((name, swath),) = gpugeo.geolocate("modis", f17, **run).items()
    assert summary.shapes == {name: (50, 1354)}
    flat = "layout" in options
    with xarray.open_dataset(tmp_path / "o.nc", group=None if flat else name) as file:
        assert file["sun_glint"].dims == (("y", "x") if flat else ("row", "pixel"))
        assert (file["time"].dims, file.attrs["detectors"]) == (("scan",), 10)
        assert_array_equal(file["y" if flat else "row"], range(50))
        assert_array_equal(file["sun_glint"], np.reshape(swath["sun_glint"], (50, 1354)))


def test_a_stored_file_of_version_2_is_read(cli, f17, tmp_path):
    """It is packed and has three detectors, and holds its own instrument file."""
    stored = ROOT / "tests/data/released/output-2.h5"
    with h5py.File(stored) as file:
        (tmp_path / "rows.toml").write_bytes(file.attrs["instrument_definition"])
    now = gpugeo.geolocate_to_file(
        tmp_path / "rows.toml", f17, tmp_path / "o.h5", start=START, scans=2, backend="numpy"
    )
    with xarray.open_dataset(stored, group="B") as then, xarray.open_dataset(now.path, group="B") as again:
        assert then["latitude"].sizes == {"row": 6, "pixel": 4}
        for name, step in (("latitude", 2e-5), ("longitude", 2e-5), ("sensor_azimuth", 0.01)):
            np.testing.assert_allclose(then[name], again[name], rtol=0, atol=step)
    assert cli("info", stored).status == 0
    assert cli("plot", stored, "-o", tmp_path / "map.png").status == 0
    assert cli("compare", stored, now.path).status == 0


def test_the_navigation_has_its_times_when_opened_alone(f17, tmp_path):
    gpugeo.geolocate_to_file(conical(), f17, tmp_path / "o.h5", start=START, scans=3, backend="numpy")
    with xarray.open_dataset(tmp_path / "o.h5", group="S1/navigation") as group:
        seconds = (group["altitude"].coords["time"] - np.datetime64(START[:-1])) / np.timedelta64(1, "s")
    np.testing.assert_allclose(seconds, np.arange(3) * 1.899 + 179 * 0.00422 / 2, atol=2e-6)


@pytest.mark.parametrize("name", ["o.tif", "o.CSV"])
def test_a_name_of_another_format_warns(f17, tmp_path, name):
    with pytest.warns(gpugeo.GeolocationWarning, match="will be an HDF5 file"):
        gpugeo.geolocate_to_file(conical(), f17, tmp_path / name, start=START, scans=1, backend="numpy")
    assert h5py.is_hdf5(tmp_path / name)


@pytest.mark.parametrize("options", [{}, {"pack": True}, {"compression": "none"}])
def test_a_run_that_cannot_fit_says_so_first(f17, tmp_path, monkeypatch, options):
    def run(free):
        monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=free))
        settings = {"start": START, "scans": 1000, "backend": "cpu", "overwrite": True} | options
        return gpugeo.geolocate_to_file(
            conical(), f17, tmp_path / "o.h5", progress=lambda *_: begun.append(1), **settings
        )

    usage, begun = shutil.disk_usage(tmp_path), []
    size = run(10**12).path.stat().st_size
    run(1.1 * size)
    with pytest.warns(gpugeo.GeolocationWarning, match="may not fit"):
        run(0.9 * size)
    begun.clear()
    with pytest.raises(gpugeo.OutputError, match="cannot fit on the disk"):
        run(0.7 * size)
    assert not begun


@pytest.mark.parametrize("code", [37, 524])
def test_files_are_read_where_locks_are_refused(cli, monkeypatch, code):
    class Refusing(h5py.File):
        def __init__(self, *arguments, locking=None, **more):
            if locking is not False and isinstance(arguments[0], str | os.PathLike):
                raise OSError(f"Unable to synchronously open file (unable to lock file, errno = {code}, error message")
            super().__init__(*arguments, locking=locking, **more)

    monkeypatch.setattr(h5py, "File", Refusing)
    assert cli("info", ROOT / "tests/data/released/output-1.h5").status == 0
