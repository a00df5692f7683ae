"""What a scenario calls its satellites and stations, which tells which is which in a report that does not say."""

from contextlib import suppress

from pipeline.formats.inputs.tasks import satellites_of_tasks
from pipeline.formats.reports.roles import OwnNames
from pipeline.formats.text.reading import Reading
from pipeline.scenarios.settings import Settings
from pipeline.tools.errors import InputError


def own_names(settings: Settings) -> OwnNames:
    """The names in the tasks and in the settings of single satellites and stations."""
    satellites = {*(settings.satellites or ()), *settings.link.satellites, *settings.spacecraft.satellites}
    if settings.tasks is not None:
        with suppress(InputError):  # it is reported when the tasks are needed
            satellites |= satellites_of_tasks(settings.tasks, Reading(settings.encoding, settings.start))
    return OwnNames(satellites, set(settings.link.stations))
