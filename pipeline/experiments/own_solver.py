"""Sending a user's own solver to other processes."""

import site
import sys
import sysconfig
from pathlib import Path
from types import ModuleType

import cloudpickle

from pipeline.solvers.solve import Solver, solver_name
from pipeline.tools.errors import InputError
from pipeline.tools.resources import PACKAGE


def pack_solver(solver: Solver) -> bytes:
    """Pickle a function with the code of the user's own modules, so that workers need no files and an edit shows.

    Args:
        solver: A function, as for `solve()`.

    Returns:
        Bytes for `pickle.loads`.

    Raises:
        InputError: If it uses something that cannot be pickled, such as an open file.
    """
    registered = cloudpickle.list_registry_pickle_by_value()
    users_modules = [
        module
        for name, module in list(sys.modules.items())
        if name not in registered and _is_users(name, module, solver)
    ]
    for module in users_modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(solver)
    except Exception as error:
        advice = "let it use only functions and plain data"
        raise InputError(f"the solver {solver_name(solver)} cannot be sent to workers ({error}); {advice}") from None
    finally:
        for module in users_modules:
            cloudpickle.unregister_pickle_by_value(module)


def _is_users(name: str, module: object, solver: Solver) -> bool:
    """Whether it is the solver's own module, or another that is neither installed nor ours."""
    if not isinstance(module, ModuleType) or module.__name__ != name:
        return False
    if name == "__main__":  # cloudpickle sends its code in any case
        return False
    file = vars(module).get("__file__")
    if not isinstance(file, str) or not file.endswith(".py"):
        return False
    if name == getattr(solver, "__module__", None):
        return True
    installed = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages(), str(PACKAGE))
    return not any(Path(file).is_relative_to(folder) for folder in installed)
