import re
import signal
import sys
from pathlib import Path
from typing import NamedTuple

import matplotlib as mpl
import pytest
from hypothesis import HealthCheck, settings
from servers import cluster, server  # noqa: F401 (fixtures)

import pipeline as eosn
from pipeline.cli import main

mpl.use("Agg")
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell turns Ctrl-C off for a job in the background
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / ".cache"))


@pytest.fixture(scope="session")
def shared():
    """Other people's files, which are kept beside the project and never in it."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "stk").is_dir():
        pytest.skip("the folder of outside files is absent")
    return folder


@pytest.fixture(scope="session")
def paper():
    return eosn.load_scenario("paper")


@pytest.fixture(scope="session")
def xband():
    return eosn.load_scenario("xband")


@pytest.fixture
def cli(monkeypatch, capfd):
    """Run `eosn` in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["eosn", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capfd.readouterr()
        err = re.sub(r"Compiling.*\n", "", err)  # which test compiles first depends on their order
        return Outcome(stopped.value.code or 0, out, err)

    return run
