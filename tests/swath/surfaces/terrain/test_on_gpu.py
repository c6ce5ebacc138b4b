"""What the march asks of a GPU and of its host."""

from itertools import pairwise

import numpy as np

from gpugeo.job.example import EXAMPLE_ORBIT
from gpugeo.job.inputs import Options
from gpugeo.job.options.span import Span
from gpugeo.job.prepare import prepare
from gpugeo.swath.pipeline import locate_block
from tests.support import START, conical
from tests.swath.surfaces.terrain.support import FIELDS, box_around, run, write_grid

INSTRUMENT = conical(pixels=24, start=-3.0, step=0.25)


def test_all_steps_of_a_block_are_one_launch(tmp_path, checked):
    latitude, longitude = box_around(run(INSTRUMENT), 0.004, margin=0.5)
    heights = np.random.default_rng(1).uniform(0, 2500, (len(latitude), len(longitude)))
    files = dict(dem=write_grid(tmp_path / "dem.nc", latitude, longitude, heights))
    files["geoid"] = write_grid(tmp_path / "geoid.nc", np.arange(-90.0, 91), np.arange(360.0), np.ones((181, 360)))
    options = Options(**files, fields=FIELDS, dtype="float64", backend="cuda")
    (plan,) = prepare(INSTRUMENT, EXAMPLE_ORBIT, Span(start=START, scans=12), options).plans
    locate_block(plan, plan.scans)  # loads the tiles
    checked.log.clear()
    got = locate_block(plan, plan.scans)["S1"]["height"]
    ours = [place for place, entry in enumerate(checked.log) if entry.kind == "launch" and "gpugeo" in entry.detail]
    before, after = (part for part in pairwise(ours) if any("march" in checked.log[at].detail for at in part))
    assert not [entry for entry in checked.log[slice(*before)] if entry.kind == "wait"]
    assert len([entry for entry in checked.log[slice(*after)] if entry.kind == "wait"]) <= 2  # for tiles, and for holes
    np.testing.assert_allclose(got.get(), run(INSTRUMENT, **files)["height"], rtol=0, atol=1e-6)
    assert plan.surface.notes([plan]) == ("100% of the located pixels met terrain.",)
