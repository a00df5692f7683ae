"""Each notebook runs away from the project, and is stored fit to be read."""

import json
import re

import nbformat
import pytest
from helpers import ROOT
from nbclient import NotebookClient

every_notebook = pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
PICTURES = {"image/png", "application/vnd.jupyter.widget-view+json"}  # a panel is stored as a picture
FINDINGS = {  # what a notebook's text says of its results, in its own variables
    "2_other_satellites": "results[24].tasks_sent < 0.9 * 24 * 150 and results[24].gap < 0.1",
    "3_explore_live": "panel.messages == []",
    "4_your_algorithm": "table.set_index('solver').loc['Search'].difference_low > 0",
    "5_your_model": "runs.mean_latency_s[3] < runs.mean_latency_s[0] and runs.energy_j[3] > runs.energy_j[0]",
    "6_tasks_that_arrive": "table.set_index('solver').loc['learned'].difference_low > 0",
}


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def pictures(notebook):
    return sum(bool(PICTURES & output.get("data", {}).keys()) for output in outputs(notebook))


@every_notebook
def test_a_notebook_is_stored_small_with_its_outputs_and_no_path(path):
    notebook = nbformat.read(path, 4)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert pictures(notebook) > 0
    assert path.stat().st_size < 300_000
    assert re.findall(r"(?<![\w/+])(?:/tmp/|/home/|/Users/|\.\./)\S*", json.dumps(notebook)) == []


@pytest.mark.notebooks
@every_notebook
def test_a_notebook_runs_in_an_empty_folder_without_a_warning(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, 4)
    stored = pictures(notebook)
    if path.stem in FINDINGS:
        notebook.cells.append(nbformat.v4.new_code_cell(f"assert {FINDINGS[path.stem]}"))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert pictures(notebook) == stored
    assert [output.text for output in outputs(notebook) if "Warning" in output.get("text", "")] == []
