"""The README, the docs and the figure scripts do what they show."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from helpers import ROOT, write

import pipeline as eosn
from pipeline.scenarios.settings import Settings
from pipeline.tools import limits
from pipeline.tools.validated import keys_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def local_form(arguments, request):
    """A command that needs no network, and no minute of work."""
    if arguments[0] == "fetch":
        return [*arguments, "--url", request.getfixturevalue("server").url]
    if "--scheduler" in arguments:
        return [request.getfixturevalue("cluster")[0] if "://" in word else word for word in arguments]
    if arguments[0] == "reproduce":
        return [*arguments, "--quick", "--seeds", "1"]
    return arguments


@pytest.mark.slow
@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_a_pages_examples_run(path, cli, request):
    text, names = path.read_text("utf-8"), {"__name__": "__main__"}
    for language, code in BLOCK.findall(text):
        if language == "python":
            exec(compile(code, path.name, "exec"), names)
        elif language in ("toml", "csv"):
            write(code.split()[1], code)  # its first line names the file
        for command in re.findall(r"(?:^|(?<=&& ))eosn (.*?)(?= &&|$)", code, re.M) if language == "sh" else ():
            outcome = cli(*local_form(shlex.split(command, comments=True), request))
            assert (outcome.status, "warning" in outcome.err) == (0, False), (command, outcome.err)
    plt.close("all")


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_a_pages_links_lead_somewhere(path):
    links = re.findall(r"\]\((?!http)([^)#]+)", path.read_text("utf-8"))
    assert [link for link in links if not (path.parent / link).exists()] == []


def test_the_manual_names_every_setting_limit_page_and_public_name():
    keys = {key.rpartition(".")[2] for key in keys_of(Settings) if not key.startswith(("tle.", "stations."))}
    assert [key for key in keys if not re.search(rf"`\[?{key}\b", page("scenarios"))] == []
    refusals = {name: value for name, value in vars(limits).items() if name.isupper() and name != "MILP_ENTRIES"}
    assert [name for name, value in refusals.items() if not re.search(rf" {value:,}[; ]", page("inputs"))] == []
    assert [name for name in eosn.__all__ if f"`{name}`" not in page("architecture")] == []
    assert [name for name in eosn.plots.__all__ if f"`{name}" not in page("pictures")] == []
    assert [path.name for path in PAGES[1:] if f"docs/{path.name}" not in PAGES[0].read_text("utf-8")] == []


@pytest.mark.slow
@pytest.mark.parametrize(("script", "count"), [("redraw.py", 7), ("from_scratch.py", 5)])
def test_a_figure_script_draws_from_the_committed_tables(script, count, monkeypatch):
    monkeypatch.setattr(sys, "argv", [script, "drawn"])
    runpy.run_path(str(ROOT / "figures" / script))
    plt.close("all")
    assert len(list(Path("drawn").glob("*.png"))) == count
