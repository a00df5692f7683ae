"""What makes two runs the same: their data, settings and code, never a file's name or date."""

import hashlib
import site
import sys
import sysconfig
from functools import cache
from pathlib import Path
from types import ModuleType

import cloudpickle
import pandas as pd

from pipeline.model.problem import Problem
from pipeline.model.rules import Method
from pipeline.scenarios.settings import Settings
from pipeline.solvers.solve import Solver, solver_name
from pipeline.tools.errors import InputError
from pipeline.tools.resources import PACKAGE


def digest(*parts: object) -> str:
    """Of bytes, of tables by their contents, and of anything else by its repr."""
    whole = hashlib.sha256()
    for part in parts:
        if isinstance(part, pd.DataFrame):
            part = (
                repr(list(part)).encode()
                + pd.util.hash_pandas_object(part.astype(str), index=False).to_numpy().tobytes()
            )
        whole.update(hashlib.sha256(part if isinstance(part, bytes) else repr(part).encode()).digest())
    return whole.hexdigest()[:32]


@cache
def code_key() -> str:
    return digest(*(path.read_text("utf-8") for path in sorted(PACKAGE.rglob("*.py"), key=Path.as_posix)))


def settings_key(settings: Settings) -> str:
    """Equal for settings that give one problem, whatever solves it. Good within one process only."""
    return digest(*(value for name, value in settings if name == "seed" or name not in Method.model_fields))


def problem_key(problem: Problem) -> str:
    names = ("windows", "tasks", "grid", "rules", "antennas", "satellites", "stations")
    return digest(*(getattr(problem, name) for name in names))


def pack_solver(solver: Solver) -> bytes:
    """The function with the code of the user's own modules, so that workers need no files and an edit is noticed."""
    registered = cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for name, module in list(sys.modules.items())
        if name not in registered and _is_users(name, module, solver)
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(solver)
    except Exception as error:
        advice = "let it use only functions and plain data"
        raise InputError(f"the solver {solver_name(solver)} cannot be sent to workers ({error}); {advice}") from None
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _is_users(name: str, module: ModuleType, solver: Solver) -> bool:
    """The solver's own module, or any other that is neither installed nor ours."""
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    if not isinstance(file, str) or not file.endswith(".py") or module.__name__ != name or name == "__main__":
        return False
    installed = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages(), str(PACKAGE))
    return name == getattr(solver, "__module__", None) or not any(map(Path(file).is_relative_to, installed))
