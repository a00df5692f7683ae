"""Plan Earth-observation downlinks: elements and stations in, a checked schedule and its bound out."""

import lazy_loader

__version__ = "0.1.0"

# The names in `__init__.pyi` load on first use, so that `eosn --help` does not wait for pandas and numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
