# What type checkers see of `eosn`. It is installed as `eosn/__init__.pyi`.
from pipeline import *  # noqa: F403
