"""The container files, as far as they can be checked without an engine."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from distributed.cli import dask_scheduler, dask_worker

from tests.support import ROOT

DOCKERFILE = ROOT / "docker" / "Dockerfile"


def test_hadolint():
    hadolint = shutil.which("hadolint", path=Path(sys.executable).parent) or shutil.which("hadolint")
    if not hadolint:
        pytest.skip("hadolint is not installed")
    done = subprocess.run([hadolint, "--failure-threshold", "style", DOCKERFILE], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_images_install_extras_that_exist():
    arguments = dict(re.findall(r"^ARG (\w+)=(.*)$", DOCKERFILE.read_text(), re.MULTILINE))
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert {*arguments["EXTRAS"].split(",")} <= extras.keys()


def test_compose_keeps_the_images_kernel_cache_in_a_named_volume():
    (folder,) = re.findall(r"CUPY_CACHE_DIR=(\S+)", DOCKERFILE.read_text())
    assert f"\nVOLUME {folder}\n" in DOCKERFILE.read_text()
    compose = yaml.safe_load((ROOT / "docker" / "compose.yaml").read_text())
    (volume,) = compose["volumes"]
    assert f"{volume}:{folder}" in compose["services"]["worker-0"]["volumes"]


def test_compose_publishes_nothing_and_dask_takes_its_flags():
    compose = yaml.safe_load((ROOT / "docker" / "compose.yaml").read_text())
    services = compose["services"]
    assert compose["networks"]["default"]["internal"]
    assert not [name for name, service in services.items() if service.keys() & {"ports", "network_mode"}]
    scheduler = dask_scheduler.main.make_context("scheduler", services["scheduler"]["command"]).params
    worker = dask_worker.main.make_context("worker", list(services["worker-0"]["command"])).params
    assert worker["scheduler"] == f"tcp://scheduler:{scheduler['port']}" == services["reprocess"]["command"][-1]
