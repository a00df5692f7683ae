"""`import eosn` gives the same objects as `import pipeline`."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize("first", ["eosn", "pipeline"])
def test_both_names_give_the_same_objects_whichever_is_imported_first(first):
    code = f"""
import {first}, eosn, pipeline
from eosn import InputError
from eosn.tools.errors import InputWarning
assert (InputError, InputWarning) == (pipeline.InputError, pipeline.InputWarning)
assert (eosn.__all__, eosn.__version__) == (pipeline.__all__, pipeline.__version__)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
