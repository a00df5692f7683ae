"""Makes `import eosn` give the package `pipeline`, object for object. It is installed as `eosn/__init__.py`."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

import pipeline


class _SameModules:
    """Answers `import eosn.plots` with `pipeline.plots`. Python would otherwise load a second copy of it."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name.startswith("eosn.") else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes an empty module, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(module.__name__.replace("eosn", "pipeline", 1))


sys.meta_path.insert(0, _SameModules())
sys.modules[__name__] = pipeline
