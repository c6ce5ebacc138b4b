import os
from collections import namedtuple

import array_api_strict
import numpy as np
import pytest
from hypothesis import settings

import gpugeo
from gpugeo.backends.gpu.card import open_card
from gpugeo.backends.host import to_host
from gpugeo.cli.main import main
from gpugeo.job.example import EXAMPLE_ORBIT
from tests.support import SHARED

pytest_plugins = ["tests.backends.gpu.fixtures"]

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


class Arrays:
    """Moves values between NumPy and one Array API library and device."""

    def __init__(self, library, device):
        self.library, self.device = library, device

    def asarray(self, values, dtype="float64"):
        return self.library.asarray(np.asarray(values, dtype=dtype), device=self.device)

    def vector(self, values):
        """A `Vector` from rows of three."""
        from gpugeo.geometry.vector import Vector

        return Vector(*(self.asarray(np.asarray(values)[..., axis]) for axis in range(3)))

    def to_numpy(self, value):
        """An array, or a nest of them stacked along new last axes. It must still be on the device."""
        if isinstance(value, tuple):
            parts = [self.to_numpy(part) for part in value]
            depth = isinstance(value[0], tuple)
            return np.stack(np.broadcast_arrays(*parts), axis=-2 if depth else -1)
        if self.library is np or isinstance(value, float):
            return np.asarray(value)
        assert value.device == self.device
        return to_host(value)


@pytest.fixture(params=["numpy", "strict", pytest.param("cupy", marks=pytest.mark.gpu)])
def xp(request):
    """Runs a test on NumPy, on array-api-strict with a device that is not its default, and on a GPU."""
    if request.param == "numpy":
        return Arrays(np, "cpu")
    if request.param == "cupy":
        device = open_card().cupy.cuda.Device()
        from array_api_compat import cupy

        return Arrays(cupy, device)
    return Arrays(array_api_strict, array_api_strict.Device("device1"))


@pytest.fixture(params=["cpu", "numpy"])
def backend(request):
    """The name of each back end that runs on the host."""
    return request.param


@pytest.fixture(scope="session")
def f17():
    """An orbit of DMSP F17 around `support.START`."""
    return gpugeo.read_orbit(EXAMPLE_ORBIT)


@pytest.fixture(scope="session")
def shared():
    """The folder of real products and public sample files, which may not be distributed."""
    if not (SHARED / "granules").is_dir():
        pytest.skip(f"the sample files are not at {os.path.relpath(SHARED)}")
    return SHARED


Outcome = namedtuple("Outcome", "status out err")


@pytest.fixture
def cli(capsys):
    """Runs the `gpugeo` command in this process. A traceback fails the test."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
