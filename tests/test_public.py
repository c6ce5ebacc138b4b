"""What released versions promise: their names, signatures, flags and stored files keep working.

`python -m tests.test_public` adds new lines to `public.txt`. A line there may not change or go.
"""

import importlib
import inspect
from enum import Enum

import click
import h5py
import numpy as np
import pytest
import xarray

import gpugeo
from gpugeo.cli.main import application
from gpugeo.instruments.reader import built_in_names
from gpugeo.swath.fields import FIELDS
from tests.support import ROOT, START

MODULES = ["gpugeo", "gpugeo.toolkit", "gpugeo.toolkit.b3", "gpugeo.toolkit.radar"]
#: Classes that users get from a reader and hand back: their names are public, but not how they are made.
OPAQUE = {"Attitude", "Instrument", "Orbit", "Summary", "Swath", "Swaths"}
#: Classes whose methods and properties are all public.
OPEN = {"FieldOfView", "Radar", "Swath", "Swaths", "Times"}
PUBLIC, RELEASED = ROOT / "tests" / "public.txt", ROOT / "tests" / "data" / "released"
CONTEXT = click.Context(application)
COMMANDS = application.list_commands(CONTEXT)


def parameters(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        position = f" at {place}" if each.kind is each.POSITIONAL_OR_KEYWORD else ""
        default = f" = {each.default!r}" if isinstance(each.default, str | int | float | None) else ""
        yield f"{name}({each.name}{position}{default})"


def members(name, item):
    for key in (key for key in vars(item) if not key.startswith("_")):
        yield f"{name}.{key}"
        if callable(getattr(item, key)):
            yield from parameters(f"{name}.{key}", getattr(item, key))


def surface():
    for module in map(importlib.import_module, MODULES):
        for key in module.__all__:
            name, item = f"{module.__name__}.{key}", getattr(module, key)
            yield name
            if isinstance(item, type) and issubclass(item, Enum):
                yield from (f"{name}.{member.name} = {member.value}" for member in item)
            elif callable(item) and key not in OPAQUE and not (isinstance(item, type) and issubclass(item, Exception)):
                yield from parameters(name, item)
            if key in OPEN:
                yield from members(name, item)
    for name in COMMANDS:
        for each in application.get_command(CONTEXT, name).params:
            yield from (f"$ gpugeo {name} {flag}" for flag in each.opts + each.secondary_opts)
    yield from (f"field {name}" for name in FIELDS)
    for instrument in map(gpugeo.read_instrument, built_in_names()):
        yield from (f"instrument {instrument.name} {key} {each.shape(1)[1]}" for key, each in instrument.swaths.items())


def test_the_public_surface_is_the_listed_one():
    listed, present = set(PUBLIC.read_text().splitlines()), set(surface())
    assert not listed - present, "released names have changed or gone"
    assert not present - listed, "if these are meant to be public for good, run: python -m tests.test_public"


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_an_example(cli, name):
    outcome = cli(name, "--help")
    assert outcome.status == 0
    assert f"gpugeo {name}" in outcome.out.partition("Example")[2]


def test_a_misspelt_command_gets_a_suggestion(cli):
    assert "did you mean 'regeolocate'" in cli("regeolcate").err


def test_a_released_instrument_file_gives_the_released_output(cli, tmp_path, f17):
    stored = RELEASED / "output-1.h5"
    assert "3 scans x 5 pixels" in cli("info", stored).out
    assert cli("plot", stored, "-o", tmp_path / "map.png").status == 0
    options = dict(start=START, scans=3, platform="A", dtype="float64")
    gpugeo.geolocate_to_file(RELEASED / "instrument-1.toml", f17, tmp_path / "now.h5", **options)
    assert cli("compare", stored, tmp_path / "now.h5").status == 0
    with h5py.File(stored) as file:
        assert file.attrs["gpugeo_format_version"] == 1
    with xarray.open_datatree(stored) as then, xarray.open_datatree(tmp_path / "now.h5") as now:
        for node in then.descendants:
            for name, variable in node.variables.items():
                got, units = now[node.path][name], variable.attrs.get("units")
                assert (got.dims, got.dtype, got.attrs.get("units")) == (variable.dims, variable.dtype, units)
                if variable.dtype.kind == "f":  # the IERS revises its tables by centimetres
                    np.testing.assert_allclose(got, variable, rtol=0, atol=0.5 if units == "m" else 1e-3, err_msg=name)
                else:
                    np.testing.assert_array_equal(got, variable, err_msg=name)


if __name__ == "__main__":
    earlier = PUBLIC.read_text().splitlines() if PUBLIC.exists() else []
    PUBLIC.write_text("".join(f"{line}\n" for line in sorted({*earlier, *surface()})))
