"""A function over many items, on a Dask cluster whose workers must have the same software as this computer."""

import importlib
import pickle
import platform
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import cache
from typing import Any

from pipeline.experiments.identity import code_key
from pipeline.experiments.workers import MEMORY_ADVICE
from pipeline.tools.errors import InputError
from pipeline.tools.progress import report

Versions = dict[str, str]

_OURS = "eosn-offload"
# A pickled run holds objects of these, and none promises to read what another version wrote.
# pandas keeps text in pyarrow's arrays wherever that is installed.
_PICKLED_LIBRARIES = ("numpy", "pandas", "pyarrow", "pydantic", "cloudpickle")
_CONNECT_S = 10
_POLL_S = 0.2


def on_cluster(
    function: Callable[[Any], Any], items: Sequence[Any], address: str, going: Callable[[], bool]
) -> Iterator[Any]:
    """Call a function on each item.

    Args:
        function: A function of this package.
        items: Its arguments, which must name no file.
        address: Where the Dask scheduler listens, as "tcp://127.0.0.1:8786".
        going: Once it is false, the items that are not finished are given up.

    Yields:
        The results, as they finish.

    Raises:
        InputError: If no scheduler answers, or a worker's software differs from ours.
        OSError: If the scheduler is lost, or one item ends every worker that tries it.
    """
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError("a scheduler needs Dask; install the extra: pip install '.[dask]'") from None
    try:
        with warnings.catch_warnings(record=True) as remarks:  # Dask's own on versions, which ours may make needless
            client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"no Dask scheduler answers at {address!r}; start one with `dask scheduler`") from None
    with client:
        while not client.nthreads():
            report("Waiting for a worker", 0)
            time.sleep(_POLL_S)
        _check_cluster(client)
        for remark in remarks:
            warnings.warn(" ".join(str(remark.message).split()), remark.category, stacklevel=2)
        # Items travel inside their tasks, so the scheduler can hand a lost worker's to another.
        futures = [client.submit(_call, versions(), pickle.dumps((function, item)), pure=False) for item in items]
        try:
            for future in as_completed(futures, loop=client.loop):
                yield future.result()
                if not going():
                    return
        except KilledWorker:
            raise OSError(f"one run ended every worker that tried it; {MEMORY_ADVICE}") from None
        except CancelledError:
            raise OSError(f"the scheduler at {address!r} was lost; start it, then run the sweep again") from None


@cache
def versions() -> Versions:
    """The versions in this process of all that must be alike, as plain text, which any Python can unpickle."""
    found = {
        "Python": f"{platform.python_implementation()} {sys.version_info.major}.{sys.version_info.minor}",
        _OURS: f"build {code_key()[:8]}",
    }
    for name in _PICKLED_LIBRARIES:
        with suppress(ImportError):
            found[name] = importlib.import_module(name).__version__
    return found


def _check_cluster(client: Any) -> None:
    """Refuse a cluster before anything runs on it. Each machine is asked by importing this module there."""
    advice = f"install the same build of {_OURS} on every machine, and restart Dask there"
    try:
        client.run_on_scheduler(_can_import)
    except (ImportError, AttributeError) as error:
        raise InputError(f"the scheduler cannot load this package ({error}); {advice}") from None
    for worker, answer in client.run(_versions_here, on_error="return").items():
        if isinstance(answer, OSError):  # it has gone, and so gets no work
            continue
        if isinstance(answer, Exception):
            raise InputError(f"the worker {worker} cannot load this package ({answer}); {advice}")
        _require_alike(versions(), answer, f"the worker {worker}")


def _can_import() -> None:
    """The scheduler unpickles `_call`, but none of the data."""


def _versions_here() -> Versions:
    return versions()


def _require_alike(sender: Versions, worker: Versions, who: str) -> None:
    differences = [
        f"{name} {worker.get(name, 'missing')} (here {version})"
        for name, version in sender.items()
        if worker.get(name) != version
    ]
    if differences:
        raise InputError(f"{who} has {', '.join(differences)}; install the same versions there, and restart it")


def _call(sender: Versions, packed: bytes) -> Any:
    """Run on a worker. It may have joined after `_check_cluster`, so it checks itself before it unpickles."""
    _require_alike(sender, versions(), f"a worker on {platform.node()}")
    function, item = pickle.loads(packed)
    return function(item)
