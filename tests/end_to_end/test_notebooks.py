import re

import nbformat
import pytest
from nbclient import NotebookClient

from tests.support import ROOT

NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def test_notebooks_follow_the_guides_in_name_and_order():
    guides = re.findall(r"- guides/(.*)\.md", (ROOT / "mkdocs.yml").read_text())
    assert guides
    for number, guide in enumerate(guides, start=1):
        assert f"(../docs/guides/{guide}.md)" in (ROOT / f"notebooks/{number}-{guide}.ipynb").read_text()


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs_and_leaves_nothing_behind(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "commit notebooks without their outputs"
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert outputs
    # Warnings arrive as standard error. A deprecation inside another package must not fail the tests.
    errors = "".join(output.text for output in outputs if output.get("name") == "stderr")
    assert not set(re.findall(r"(\w+)Warning: ", errors)) - {"Deprecation", "PendingDeprecation", "Future"}, errors
    assert not list(tmp_path.iterdir())
