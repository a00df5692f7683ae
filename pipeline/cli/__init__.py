"""The `eosn` command: arguments, progress and messages. Heavy modules are imported only once a command runs."""

import atexit
import gc
import os
import sys

from pipeline.cli.commands import app
from pipeline.cli.options import warn_of_repeats
from pipeline.cli.terminal import messages, say
from pipeline.tools.errors import InputError, ScheduleError

_MOST_VIOLATIONS = 30  # about a screenful
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # at Python's default, importing the libraries takes 0.3 s longer


def main() -> None:
    """Run `eosn`. It exits with 0 when done, 1 for a failed check or run, and 2 for bad input."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # or Python spends half a second searching the libraries for garbage
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy console cannot show λ
    try:
        with messages():
            warn_of_repeats(sys.argv[1:])
            app(prog_name="eosn")
    except InputError as error:
        say(f"error: {error}")
        sys.exit(2)
    except ScheduleError as error:
        for violation in error.violations[:_MOST_VIOLATIONS]:
            say(violation)
        say(f"error: the check failed, with {len(error.violations):,} violation(s)")
        sys.exit(1)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except MemoryError as error:
        detail = f" ({error})" if str(error) else ""
        say(f"error: out of memory{detail}; use fewer tasks or satellites, a shorter horizon or a longer slot_s")
        sys.exit(1)
    except OSError as error:
        say(f"error: {str(error) or type(error).__name__}")
        sys.exit(1)
