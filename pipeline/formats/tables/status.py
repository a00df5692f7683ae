"""Rows that a column `status` calls off."""

import re

from pipeline.formats.tables.cells import Table
from pipeline.formats.tables.headings import squeeze
from pipeline.tools.display import count
from pipeline.tools.errors import some, warn

CANCELLED = (
    r"cancel\w*|cxl|ca?nx|void\w*|deleted|removed|withdrawn|rejected|declined|denied|revoked|dropped|scrubbed|"
    r"called off|superseded|inactive|disabled|invalid|annul\w+|storniert|abgesagt|\w*取消\w*|作废"
)
_IN_FORCE = (
    r"(re)?schedul\w+|confirmed|committed|booked|reserved|available|(un)?planned|predicted|accepted|approved|active|"
    r"valid|ok|open|free|good|future|upcoming|tentative|pending|requested|new|queued|waiting|ready|todo|ongoing|"
    r"正常|已确认|可用"
)
_SWITCH = re.compile(r"(is)?(?:(?P<off>cancell?ed|deleted|disabled)|active|enabled|valid|available)")
_ANSWERS = dict.fromkeys(["true", "yes", "y", "x", "1", "是"], True) | dict.fromkeys(
    ["false", "no", "n", "0", "否"], False
)


def status_words(cell: str) -> str:
    """A status in lower case and with spaces between its words, be it `AWS_CANCELLED` or `providerCancelled`."""
    return " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", cell).lower()))


def calls_off(cell: str, cancelled: str = CANCELLED) -> bool:
    """Whether a status has one of the words in the regular expression `cancelled`."""
    return bool(re.search(rf"(?<!not )\b({cancelled})\b", status_words(cell)))


def yes_or_no(cell: str) -> bool | None:
    """What a cell such as `TRUE`, `n` or `1` answers. None for any other."""
    return _ANSWERS.get(cell.lower())


def as_status(heading: str, cells: list[str]) -> list[str] | None:
    """A column under another heading as statuses, if it is a switch such as `cancelled`, or its heading ends so."""
    if squeeze(heading).endswith("status") and any(map(calls_off, set(cells))):
        return cells
    switch = _SWITCH.fullmatch(squeeze(heading))
    if not switch or any(yes_or_no(cell) is None for cell in set(cells) if cell):
        return None
    return ["cancelled" if yes_or_no(cell) == bool(switch["off"]) else "" for cell in cells]


def without_cancelled(table: Table, kind: str, cancelled: str = CANCELLED, in_force: str = "") -> Table:
    """Leave out the rows that are called off, with a warning. A status that is not understood gets one too.

    Args:
        table: A table that may have the column `status`.
        kind: What one row is, for messages.
        cancelled: A regular expression for the words that call a row off.
        in_force: One for the words that leave a row of this kind in force, beyond the usual ones.

    Returns:
        The other rows.
    """
    if "status" not in table.cells:
        return table
    cells = table.cells["status"]
    statuses = [cell for cell in dict.fromkeys(cells) if cell]
    off = [cell for cell in statuses if calls_off(cell, cancelled)]
    understood = re.compile(f"{_IN_FORCE}|{in_force}")
    unclear = [cell for cell in statuses if cell not in off and not understood.fullmatch(status_words(cell))]
    heading = table.headings["status"]
    if unclear:
        warn(
            f"{table.source}: a {kind} whose {heading} is {some(map(repr, unclear))} is used like any other; "
            "to leave one out, remove its row or write 'cancelled'"
        )
    if not off:
        return table
    kept = [row for row, cell in enumerate(cells) if cell not in off]
    is_switch = _SWITCH.fullmatch(squeeze(heading))
    reason = f"that the column {heading!r} calls off" if is_switch else f"whose {heading} is {some(map(repr, off))}"
    warn(f"{table.source}: left out {count(len(table) - len(kept), kind)} {reason}")
    return table.take(kept)
