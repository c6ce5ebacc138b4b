"""The GPU for tests marked `gpu`: the real cards under `pytest -m gpu` where there is a driver, else the fake CUDA.

No other test sees a card, so that `auto` gives them NumPy arrays on any machine.
"""

import importlib.util
import os
import shutil
import sys
from types import SimpleNamespace

import pytest

from gpugeo.backends.gpu import backend, card, cuda_c
from gpugeo.backends.host import on_card
from gpugeo.job import self_check

#: The fake's `Machine`, if that is what CuPy runs on.
_FAKE = pytest.StashKey()
_CAN_FAKE = sys.platform == "linux" and importlib.util.find_spec("cupy") and shutil.which("cc")


def pytest_configure(config):
    if config.option.markexpr.startswith("gpu") and card.may_have_gpu():
        return
    os.environ["CUDA_VISIBLE_DEVICES"] = ""
    if _CAN_FAKE and "cupy" not in sys.modules:
        from tests.backends.gpu import fake_cuda

        fake_cuda.install()
        fake_cuda.machine.cards = 0
        config.stash[_FAKE] = fake_cuda.machine


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"gpu", "machine"} & {*getattr(item, "fixturenames", ())}:
            item.add_marker(pytest.mark.gpu)


@pytest.fixture(autouse=True)
def _cards(request):
    """Gives a `gpu` test its cards, or skips it. A fault that the fake sees fails the test."""
    fake = request.config.stash.get(_FAKE, None)
    if not request.node.get_closest_marker("gpu"):
        yield None
    elif fake:
        card.import_cupy()
        fake.reset()
        yield fake
        faults = fake.finish()
        assert faults == []
    else:
        try:
            card.list_cards()
        except card.NoGpuError as error:
            pytest.skip(str(error))
        yield None


@pytest.fixture
def machine(_cards):
    """The fake's `Machine`, as in a process that has not used a GPU. Tests that take it are skipped on real cards."""
    if not _cards:
        pytest.skip("this test needs the fake CUDA")
    cupy = card.import_cupy()
    card._opened.cache_clear()
    for number in range(_cards.cards):
        with on_card(number):
            cupy.get_default_memory_pool().set_limit(0)
            cupy.get_default_memory_pool().free_all_blocks()
    cupy.get_default_pinned_memory_pool().free_all_blocks()
    _cards.reset()
    return _cards


@pytest.fixture
def checked(machine, monkeypatch):
    """`machine` without the first-use comparison, so that its log and memory hold only the test's work."""
    monkeypatch.setattr(self_check, "check_first_use", lambda backend: None)
    return machine


@pytest.fixture
def gpu(_cards):
    """Real CuPy, on the fake or on real cards. `device` is the last card, and the current one is 0."""
    cupy = card.import_cupy()
    cupy.cuda.Device(0).use()
    return SimpleNamespace(cupy=cupy, device=card.list_cards()[-1].number)


@pytest.fixture
def sabotage(machine, monkeypatch):
    """A function that replaces some text in the source of the kernel of a name, for this test."""
    emit = cuda_c.emit

    def spoil(kernel, old, new):
        def spoiled(graph, *more):
            source = emit(graph, *more)
            assert graph.name != kernel or old in source
            return source.replace(old, new) if graph.name == kernel else source

        monkeypatch.setattr(cuda_c, "emit", spoiled)
        backend._kernel.cache_clear()

    yield spoil
    backend._kernel.cache_clear()
