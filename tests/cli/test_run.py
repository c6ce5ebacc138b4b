import io
import json
import os
import subprocess
import sys
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray
from numpy.testing import assert_array_equal

import gpugeo
from gpugeo.job.example import EXAMPLE_ORBIT
from tests.support import START

RUN = ["run", "--instrument", "ssmi", "--orbit", EXAMPLE_ORBIT, "--start", START]


@pytest.mark.parametrize("compression", ["gzip", "none"])
def test_the_file_holds_what_geolocate_returns(cli, tmp_path, f17, compression):
    assert cli(*RUN, "--scans", 9001, "--compression", compression, "-o", tmp_path / "o.h5").status == 0
    swaths = gpugeo.geolocate("ssmi", f17, START, 9001)
    with xarray.open_datatree(tmp_path / "o.h5", engine="h5netcdf") as tree:
        assert tree["S1"].sizes["scan"] == 4501
        for name, swath in swaths.items():
            assert {"time", "latitude", "longitude"} <= set(tree[name]["sun_glint"].coords)
            for path in [*swath, "navigation/position", "sun/beta_angle"]:
                assert_array_equal(tree[name][path].values, swath[path], err_msg=path)
        assert tree["S2"]["time"].values[1] == np.datetime64("2024-06-18T00:00:01.899")


def test_the_netcdf_library_reads_it_with_its_provenance(cli, tmp_path):
    cli(*RUN, "--scans", 3, "--attitude", "0.1,0,180", "--fields", "latitude,sun_glint", "-o", tmp_path / "o.h5")
    with netCDF4.Dataset(tmp_path / "o.h5") as file:
        assert file["S2/sun_glint"].dimensions == ("scan", "pixel")
        assert file["S2/navigation/position"].dimensions == ("scan", "xyz")
        assert "longitude" not in file["S2"].variables
        assert file.gpugeo_format_version == 1
        assert json.loads(file.orbit)["element_sets"] == [EXAMPLE_ORBIT.read_text().splitlines()]
        assert json.loads(file.attitude) == {"roll": 0.1, "pitch": 0, "yaw": 180}
        assert json.loads(file.options)["aberration"] is True
        assert file.instrument_definition == cli("instruments", "ssmi").out
    shown = cli("info", tmp_path / "o.h5").out
    assert "S2: 3 scans x 128 pixels, float32" in shown
    assert "latitude, sun_glint" in shown


def test_an_existing_file_is_replaced_only_on_request(cli, tmp_path):
    output = tmp_path / "o.h5"
    output.write_text("precious")
    refused = cli(*RUN, "--scans", 3, "-o", output)
    assert (refused.status, output.read_text()) == (1, "precious")
    assert "--overwrite" in refused.err
    assert cli(*RUN, "--scans", 3, "-o", output, "--overwrite").status == 0
    assert h5py.is_hdf5(output)
    assert list(tmp_path.iterdir()) == [output]


@pytest.mark.parametrize("flag", ["--orbit", "--fallback-orbit", "--instrument", "--scan-times"])
def test_an_input_is_never_replaced(cli, tmp_path, flag):
    texts = {"--instrument": cli("instruments", "ssmi").out, "--scan-times": START}
    source, text = tmp_path / "input.txt", texts.get(flag, EXAMPLE_ORBIT.read_text())
    source.write_text(text)
    (tmp_path / "link").symlink_to(source)
    run = RUN[:-2] if flag == "--scan-times" else [*RUN, "--scans", 1]
    outcome = cli(*run, flag, source, "-o", tmp_path / "link", "--overwrite")
    assert (outcome.status, source.read_text()) == (1, text)
    assert "is the input itself" in outcome.err


@pytest.mark.skipif(not os.access("/dev/full", os.W_OK), reason="needs /dev/full")
def test_output_that_cannot_be_written_gives_one_line():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "gpugeo", "instruments", "virs"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, env=os.environ | {"PYTHONUNBUFFERED": ""})
    assert (done.returncode, done.stderr) == (1, b"gpugeo: error: [Errno 28] No space left on device\n")


def test_a_name_that_the_terminal_cannot_show_is_escaped(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdout", terminal := io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert cli(*RUN, "--scans", 3, "-o", tmp_path / "größe.h5").status == 0
    assert rb"gr\xf6\xdfe.h5" in terminal.buffer.getvalue()


def test_the_list_of_commands_has_whole_sentences(cli):
    assert "..." not in cli("--help").out.partition("Commands:")[2]


def test_the_file_appears_only_when_complete(tmp_path, f17):
    def interrupt(done, total):
        assert not (tmp_path / "o.h5").exists()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gpugeo.geolocate_to_file("ssmi", f17, tmp_path / "o.h5", start=START, scans=5, progress=interrupt)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "an end or a number of scans"),
        (["--scans", 0], "at least 1"),
        (["--end", "2024-06-17"], "after the start"),
        (["--scans", 1, "--fields", "lattitude"], "did you mean 'latitude'"),
        (["--scans", 1, "--backend", "fast"], "unknown backend 'fast'"),
        (["--scans", 1, "--instrument", "smis"], "did you mean 'ssmis'"),
        (["--scans", 1, "--orbit", "absent.tle"], "absent.tle"),
        (["--scans", 1, "--start", "2020-01-01"], "days"),
    ],
)
def test_bad_input_gives_its_cause_and_no_file(cli, tmp_path, arguments, cause):
    outcome = cli(*RUN, *arguments, "-o", tmp_path / "o.h5")
    assert outcome.status == 1
    assert cause in outcome.err
    assert not list(tmp_path.iterdir())


def test_info_refuses_other_files(cli, tmp_path):
    h5py.File(tmp_path / "other.h5", "w").close()
    assert "not a file written by gpugeo" in cli("info", tmp_path / "other.h5").err
    assert "not an HDF5" in cli("info", EXAMPLE_ORBIT).err


def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = pytest.importorskip("pty", exc_type=ImportError).openpty()
    command = [sys.executable, "-m", "gpugeo", *RUN, "--scans", "9", "--backend", "numpy", "-o", tmp_path / "o.h5"]
    subprocess.run(command, stderr=theirs, stdout=subprocess.DEVNULL, env=os.environ | {"TERM": "xterm"}, check=True)
    assert b"100%" in os.read(ours, 1 << 16)
    os.close(ours), os.close(theirs)


def test_demo(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gpugeo-demo.h5").write_text("precious")
    outcome = cli("demo")
    assert outcome.status == 0
    assert "3,224 scans x 180 pixels" in outcome.out
    assert "million a second" in outcome.out
    assert (tmp_path / "gpugeo-demo-2.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "gpugeo-demo.h5").read_text() == "precious"
    assert (tmp_path / "gpugeo-demo-2.h5").stat().st_size < 50e6
    monkeypatch.setattr("gpugeo.cli.commands.demo.START", "2024-06-18T23:50")
    assert "317 scans" in cli("demo", "--day").out


def test_info_as_json_and_without_escape_codes(cli, tmp_path):
    path = tmp_path / "o.h5"
    assert cli(*RUN, "--scans", 4, "--backend", "numpy", "-o", path).status == 0
    with h5py.File(path, "r+") as file:
        file.attrs["instrument"] = "ssmi\x1b[2J\x9b"
        file.move("S1", "S1\x1b]0;title\x07")
    described, shown = json.loads(cli("info", path, "--json").out), cli("info", path).out
    assert described["attributes"]["orbit"]["element_sets"] == [EXAMPLE_ORBIT.read_text().splitlines()]
    assert described["swaths"]["S2"]["sizes"] == {"scans": 4, "pixels": 128}
    assert shown.replace("\n", "").isprintable()
    assert "ssmi\\x1b[2J" in shown
    assert "dmsp-f17.tle, 1 element set(s)" in shown


def test_redirected_output_in_a_windows_code_page(tmp_path):
    command = [sys.executable, "-m", "gpugeo", *RUN, "--scans", "1", "--backend", "numpy", "-o", tmp_path / "\u6771.h5"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252:surrogateescape"})
    assert done.returncode == 0
    assert b"\\u6771.h5" in done.stdout


def test_a_repeated_option_warns_that_the_last_holds(cli, tmp_path):
    outcome = cli(*RUN, "--scans", 9, "--scans", 4, "--backend", "numpy", "-o", tmp_path / "o.h5")
    assert "--scans is given 2 times, and the last one holds" in outcome.err
    assert "4 scans x 128" in outcome.out


def test_the_help_has_headings_and_the_common_options_first(cli):
    first, _, rest = cli("run", "--help").out.partition("Common options:")[2].partition("\n\n")
    assert all(f"  {flag} " in first for flag in ("--instrument", "--orbit", "--start", "--platform", "--overwrite"))
    assert "--eop" in rest.partition(":\n")[2]
