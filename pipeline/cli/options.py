"""Flags that several commands share."""

import functools
import inspect
import tomllib
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pipeline.tools.errors import InputError, warn


def _geometry(metavar: str, text: str, *flags: str) -> Any:
    return Option(*flags, metavar=metavar, help=text, rich_help_panel="Geometry")


Command = Callable[..., None]
Out = Annotated[Path, Option(metavar="DIR", help="Where to write.")]
TableOut = Annotated[Path | None, Option(metavar="FILE", help="By default, standard output.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Processes to use; by default, one for each core.")]


def _scenario_flags(
    scenario: Annotated[
        str | None,
        Argument(
            help="paper (the default), literal, heavy, xband, fleet, cubesats, sentinel, a TOML file or a result."
        ),
    ] = None,
    tle: Annotated[
        str | None,
        _geometry(
            "FILES", "TLE, OMM, OEM or .e. FILES may be a.txt,b.txt, a 'pattern*' or a folder.", "--tle", "--orbits"
        ),
    ] = None,
    satellites: Annotated[str | None, _geometry("LIST", "Catalogue numbers or names, as 31113,32382.")] = None,
    stations: Annotated[str | None, _geometry("FILES", "Ground stations, as CSV, Excel, JSON or GeoJSON.")] = None,
    windows: Annotated[
        str | None, _geometry("FILES", "Ready-made windows, as a table or a report of STK or GMAT.")
    ] = None,
    station_first: Annotated[
        bool | None,
        Option(
            "--station-first/--satellite-first",
            help="Which end A-To-B names first, in a report that does not say.",
            show_default=False,
            rich_help_panel="Geometry",
        ),
    ] = None,
    start: Annotated[
        str | None, _geometry("TIME", "As 2026-03-04T15:00Z; by default, just after the newest epoch.")
    ] = None,
    hours: Annotated[float | None, _geometry("H", "The length of the horizon.")] = None,
    min_elevation: Annotated[
        float | None, _geometry("DEG", "The mask of stations that have none of their own.")
    ] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The code page of files that are not Unicode, as gbk.")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Any setting, as link.max_power_w=50. May be repeated."),
    ] = None,
) -> dict[str, Any]:
    flags = given(tle=tle, satellites=satellites, stations=stations, windows=windows)
    flags |= given(start=start, hours=hours, min_elevation_deg=min_elevation)
    flags |= given(station_first=station_first, encoding=encoding)
    changes = {}
    for assignment in assignments or []:
        key, text = split_assignment(assignment, "--set")
        changes[key] = none_as_default(parse_value(text))
    return given(source=scenario) | changes | flags


def _problem_flags(
    tasks: Annotated[
        list[str] | None, Option(metavar="FILES", help="Your own tasks, as CSV, Excel or JSON. May be repeated.")
    ] = None,
    num_tasks: Annotated[int | None, Option(metavar="N", help="How many tasks to generate.")] = None,
    lam: Annotated[
        float | None, Option("--lambda", metavar="X", help="From 0 to below 1: how much energy counts.")
    ] = None,
    time_limit: Annotated[float | None, Option(metavar="S", help="Stop solving after so many seconds.")] = None,
    iterations: Annotated[
        int | None, Option(metavar="N", help="Moves of search, or generations, in place of a time limit.")
    ] = None,
    gap: Annotated[float | None, Option(metavar="X", help="Stop at this proven gap; 0.01 is 1 %.")] = None,
    delivery: Annotated[
        str | None, Option(metavar="KIND", help="whole (the default); or split or partial, to send tasks in pieces.")
    ] = None,
    outages: Annotated[
        Path | None, Option(metavar="FILE", help="When stations, antennas or satellites cannot be used.")
    ] = None,
    bookings: Annotated[
        Path | None, Option(metavar="FILE", help="Contacts that are confirmed, refused or failed.")
    ] = None,
    keep: Annotated[Path | None, Option(metavar="DIR", help="Replan: continue the plan in this result folder.")] = None,
    keep_until: Annotated[
        str | None, Option(metavar="TIME", help="What that plan began before this time stays, and nothing new does.")
    ] = None,
    add_tasks: Annotated[
        list[str] | None, Option(metavar="FILES", help="Tasks to add to those still waiting. May be repeated.")
    ] = None,
) -> dict[str, Any]:
    flags = given(tasks=_all_files(tasks), add_tasks=_all_files(add_tasks), num_tasks=num_tasks)
    flags |= given(lam=lam, time_limit=time_limit, iterations=iterations, gap=gap)
    return flags | given(delivery=delivery, outages=outages, bookings=bookings, keep=keep, keep_until=keep_until)


def given(**values: Any) -> dict[str, Any]:
    """The flags that the user gave, so that the rest follow the scenario."""
    return {name: value for name, value in values.items() if value is not None}


def _all_files(values: list[str] | None) -> list[Path] | None:
    """The files of a flag that may be repeated, and may name several each time."""
    from pipeline.formats.text.paths import listed

    return [path for value in values for path in listed(value)] if values else None


def _with_replan(arguments: dict[str, Any]) -> dict[str, Any]:
    """A result folder needs naming only once: as the scenario, or as the plan to keep. It then serves as both."""
    if "source" not in arguments and "keep" in arguments:
        folder = Path(str(arguments["keep"])).expanduser()
        if _holds_plan(folder):
            return arguments | {"source": folder}
    if "source" in arguments and "keep" not in arguments and "keep_until" in arguments:
        folder = Path(arguments["source"]).expanduser()
        if _holds_plan(folder):
            return arguments | {"keep": folder}
    return arguments


def _holds_plan(folder: Path) -> bool:
    return (folder / "scenario.toml").is_file() and (folder / "schedule.csv").is_file()


def with_scenario(command: Command) -> Command:
    """Give a command the scenario's flags. Its first parameter gets them as arguments for `load_scenario`."""
    return _with_flags(command, _scenario_flags)


def with_problem(command: Command) -> Command:
    """As `with_scenario`, and add the flags of tasks, solving and operations."""
    return _with_flags(command, _scenario_flags, _problem_flags)


def _with_flags(command: Command, *groups: Callable[..., dict[str, Any]]) -> Command:
    shared = {group: inspect.signature(group).parameters for group in groups}

    @functools.wraps(command)
    def run(**values: Any) -> None:
        arguments: dict[str, Any] = {}
        for group, names in shared.items():
            arguments |= group(**{name: values.pop(name) for name in names})
        command(_with_replan(arguments), **values)

    # Typer finds a command's flags in its signature.
    _, *own = inspect.signature(command).parameters.values()
    parameters = [*(parameter for group in shared.values() for parameter in group.values()), *own]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def warn_of_repeats(arguments: list[str]) -> None:
    """Point out a flag that is given twice, since the parser silently keeps the last."""
    names = (argument.partition("=")[0] for argument in arguments if argument.startswith("--"))
    flags = Counter("--tle" if name == "--orbits" else name for name in names)
    for flag, times in flags.items():
        if times > 1 and flag not in ("--set", "--vary", "--tasks", "--add-tasks"):
            warn(f"{flag} is given {times} times, and only the last counts; give several values or files as a,b")


def split_assignment(text: str, flag: str) -> tuple[str, str]:
    """The two sides of KEY=VALUE."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise InputError(f"{flag} {text!r}: write KEY=VALUE, with no spaces")
    return key, value


def parse_value(text: str) -> Any:
    """A value written as in TOML, except that text needs no quotation marks."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def none_as_default(value: Any) -> Any:
    """None for the word "none", which restores a setting's default."""
    return None if isinstance(value, str) and value.lower() == "none" else value


def parse_values(text: str) -> list[Any]:
    """Values separated by commas."""
    values = parse_value(f"[{text}]")
    return values if isinstance(values, list) else [parse_value(part.strip()) for part in text.split(",")]
