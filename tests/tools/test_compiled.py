"""Compiling and its cache. These lean on private parts of numba, so they are the first to fail with a new version."""

import gc
import importlib
import logging
import os
import pickle
import shutil
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import numba
import numpy as np
import pytest
from helpers import ROOT, write

import pipeline as eosn
from pipeline.tools import compiled, inlining
from pipeline.tools.compiled import inlined, kernel
from pipeline.tools.compiling_ahead import CompilingAhead

FILES = {
    "__init__": "",
    "constants": "OFFSET = 100\nFACTOR = 2\n",
    "inner": """
from pipeline.tools.compiled import inlined
from toy.constants import FACTOR

@inlined
def scaled(x, extra=0):
    return FACTOR * x + extra + 1
""",
    "outer": """
from pipeline.tools.compiled import inlined, kernel
from toy import constants
from toy.inner import scaled

@inlined
def shifted(x):
    return scaled(x) + constants.OFFSET

@kernel
def run(x):
    return shifted(x)

UNUSED = 7
""",
}


@pytest.fixture
def toy(monkeypatch):
    """Import a small package afresh, and return its kernel's value at 10 and whether that came from the cache."""
    Path("toy").mkdir()
    for name, text in FILES.items():
        write(f"toy/{name}.py", text)
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def call():
        try:
            run = importlib.import_module("toy.outer").run
            return run(10), bool(run.stats.cache_hits)
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
                del sys.modules[name]

    return call


def edit(name, old, new):
    path = Path(f"toy/{name}.py")
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("inner", "+ 1", "- 1", (119, False)),
        ("inner", "extra=0", "extra=5", (126, False)),
        ("constants", "FACTOR = 2", "FACTOR = 3", (131, False)),
        ("constants", "OFFSET = 100", "OFFSET = 200", (221, False)),
        ("outer", "UNUSED = 7", "UNUSED = 8", (121, True)),
    ],
)
def test_an_edit_refreshes_the_kernels_that_it_reaches(toy, name, old, new, expected):
    assert [toy(), toy()] == [(121, False), (121, True)]
    edit(name, old, new)
    assert toy() == expected
    assert len(list(Path("toy/__pycache__").iterdir())) == 1


def test_a_damaged_file_is_compiled_again(toy):
    toy()
    (stored,) = Path("toy/__pycache__").iterdir()
    stored.write_bytes(stored.read_bytes()[:-100])
    assert [toy(), toy()] == [(121, False), (121, True)]


def test_what_older_code_left_is_never_unpickled(toy):
    names_a_lost_module = b"cmoved_away\nNetwork\n."
    toy()
    (stored,) = Path("toy/__pycache__").iterdir()
    stored.write_bytes(b"another seal\n" + names_a_lost_module)
    numbas_index = f"toy/__pycache__/outer.run-10.py{sys.version_info.major}{sys.version_info.minor}.nbi"
    write(numbas_index, pickle.dumps(numba.__version__) + names_a_lost_module)
    assert toy() == (121, False)


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the user's cache on Linux only")
def test_a_read_only_install_uses_the_users_cache(toy):
    write("toy/__pycache__", "")  # a file in the folder's place stops even an administrator
    assert [toy(), toy()] == [(121, False), (121, True)]
    assert len(list(Path(".cache").rglob("*.nbc"))) == 1


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the user's cache on Linux only")
def test_a_command_works_with_nowhere_to_write_and_says_why_it_is_slow(cli):
    for name in ("pipeline", "data"):
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, name, ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(Path("pipeline").rglob("__init__.py")):
        write(package.with_name("__pycache__"), "")
    nowhere = str(write("home", "").absolute() / "user")
    environment = os.environ | {"HOME": nowhere, "XDG_CACHE_HOME": nowhere, "NUMBA_CACHE_DIR": ""}
    arguments = ["run", "--solver", "random", "--num-tasks", "5", "--no-pictures"]
    done = subprocess.run(
        [sys.executable, "-m", "pipeline", *arguments], env=environment, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.count("Compiling")) == (0, 1), done.stderr
    assert "NUMBA_CACHE_DIR" in done.stderr
    assert cli("check", "results").status == 0


def test_only_the_first_run_says_that_it_is_compiling(toy, caplog, monkeypatch):
    for notices in (1, 0):
        monkeypatch.setattr(compiled._while_compiling, "_announced", False)  # as in a new process
        caplog.clear()
        with caplog.at_level(logging.INFO, "pipeline"):
            toy()
        assert caplog.text.count("Compiling for this computer") == notices
        assert gc.isenabled()


def test_a_sweep_speaks_for_its_workers(caplog, monkeypatch, tmp_path):
    eosn.solve(eosn.load_scenario().problem(num_tasks=5), "edo", iterations=1)
    for cache_folder, notices in ((numba.config.CACHE_DIR, 0), (str(tmp_path), 1)):
        monkeypatch.setattr(numba.config, "CACHE_DIR", cache_folder)  # as this process sees it, it is then empty
        monkeypatch.setattr(compiled._while_compiling, "_announced", False)
        caplog.clear()
        with caplog.at_level(logging.INFO, "pipeline"):
            eosn.sweep(eosn.load_scenario(num_tasks=5, iterations=1), seeds=2, jobs=2)
        assert caplog.text.count("Compiling") == notices


def test_a_helper_is_translated_once_and_gets_no_machine_code_of_its_own(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    helpers, translate = [], inlining._translate
    monkeypatch.setattr(inlining, "_translate", lambda *given: helpers.append(translate(*given)) or helpers[-1])

    @inlined
    def product(left, right):
        return left * right

    @kernel
    def total(small, large):
        return product(small[0], small[0]) + product(large, 3) + product(right=small[0], left=2)

    assert total(np.array([2**30], np.int32), 5) == 2**60 + 15 + 2**31
    (helper,) = helpers
    assert helper.library.get_pointer_to_function(helper.fndesc.mangled_name) == 0


def test_a_helper_reads_nested_tuples_by_their_address(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    inner, outer = namedtuple("Inner", "numbers scale"), namedtuple("Outer", "offset inner nothing")

    @inlined
    def scale_first(given):
        given.numbers[0] *= given.scale

    @inlined
    def shifted(given):
        scale_first(given.inner)
        return min(given.inner.numbers[0], 100) + max(given.offset, 0.5)

    @kernel
    def run(given):
        return shifted(given)

    numbers = np.array([7])
    assert (run(outer(0, inner(numbers, 3), None)), numbers[0]) == (21.5, 21)


@pytest.mark.slow
@pytest.mark.parametrize("damage", [False, True])
def test_a_newer_numba_is_tried_and_without_the_short_cuts_all_still_works(toy, damage):
    program = f"""
import numba
numba.version_info = numba.version_info._replace(short=(99, 0))
import pipeline.tools.inlining
if {damage}:
    pipeline.tools.inlining.LeanCompiler.define_pipelines = None
from toy.outer import run
print(run(10), hasattr(run, "own_cache"))
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": "compiled"}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert done.stdout.split() == ["121", str(not damage)], done.stderr


def test_another_process_compiles_ahead(toy):
    run = importlib.import_module("toy.outer").run
    with CompilingAhead([(run, (10,))], spare_cores=1) as ahead:
        ahead.wait()
    assert toy() == (121, True)
