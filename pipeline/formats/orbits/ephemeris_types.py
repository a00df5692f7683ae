"""What to do about element sets that were fitted to another theory than the SGP4 that we propagate with.

The ephemeris type of published sets is 0. Types 2 and 3 were fitted to a variant of SGP4, with another definition of
the mean motion. Any other, such as 4 for SGP4-XP, means nothing to SGP4.
"""

from collections.abc import Sequence

from pipeline.tools.errors import InputError, some, warn

SGP4_TYPES = ("0", "2", "3")
_ADVICE = "get SGP4 (GP) elements"


def report_left_out(sets: Sequence[tuple[str, str]], *, any_kept: bool) -> None:
    """Warn of the sets that cannot be propagated, or raise an error if the file has no others.

    Args:
        sets: For each, the satellite, and the place and reason as an error would give them.
        any_kept: Whether the file has sets that can be used.
    """
    if not sets:
        return
    first_reason = sets[0][1]
    if not any_kept:
        raise InputError(f"{first_reason}; {_ADVICE}")
    satellites = dict.fromkeys(satellite for satellite, _ in sets)
    warn(f"{first_reason}, so the elements of {some(satellites)} were left out; to use them, {_ADVICE}")


def warn_of_other_fits(sets: Sequence[tuple[str, str]], source: object) -> None:
    """Warn of the sets of type 2 or 3.

    Args:
        sets: The satellite and the ephemeris type of every set that is used.
        source: What messages call the file.
    """
    if others := [f"{satellite} has ephemeris type {kind}" for satellite, kind in dict.fromkeys(sets) if kind != "0"]:
        warn(
            f"{source}: {some(others)}; such elements are propagated as type 0, to which they were not fitted, "
            f"so windows may be many minutes off; {_ADVICE} of type 0"
        )
