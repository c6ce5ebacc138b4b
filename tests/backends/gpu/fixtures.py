from types import SimpleNamespace

import pytest

from gpugeo.backends.gpu import card
from gpugeo.job import self_check
from tests.backends.gpu import stand_in


@pytest.fixture
def machine(monkeypatch):
    """The stand-in for CuPy, in a process that has not used a GPU. A fault that it sees fails the test."""
    card._opened.cache_clear()
    pretended = stand_in.install(monkeypatch)
    yield pretended
    card._opened.cache_clear()
    assert pretended.faults == []


@pytest.fixture
def checked(machine, monkeypatch):
    """The stand-in without the first-use comparison, so that its log and memory hold only the test's work."""
    monkeypatch.setattr(self_check, "check_first_use", lambda backend: None)
    return machine


@pytest.fixture(params=["stand-in", pytest.param("card", marks=pytest.mark.gpu)])
def gpu(request):
    """Runs a test on the stand-in, and on a real card if there is one. `device` is the last card, not the current."""
    if request.param == "stand-in":
        request.getfixturevalue("checked")
    try:
        cards = card.list_cards()
    except card.NoGpuError as error:
        pytest.skip(str(error))
    return SimpleNamespace(cupy=card.import_cupy(), device=cards[-1].number)
