"""Rows that a column `status` calls off."""

import re

from pipeline.formats.tables.cells import Table
from pipeline.tools.display import count
from pipeline.tools.errors import some, warn

CANCELLED = r"cancel\w*|cxl|void\w*|deleted|removed|withdrawn|rejected|declined|denied|\w*取消\w*|作废"
_IN_FORCE = (
    r"(re)?schedul\w+|confirmed|committed|booked|reserved|available|planned|predicted|accepted|approved|active|valid|"
    r"ok|open|free|good|future|upcoming|tentative|pending|requested|new|queued|waiting|ready|todo|"
    r"(un)?planned|ongoing|正常|已确认|可用"
)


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
    words = {cell: " ".join(re.split(r"[\W_]+", cell.lower())).strip() for cell in dict.fromkeys(cells) if cell}
    off = [cell for cell in words if re.search(rf"(?<!not )\b({cancelled})\b", words[cell])]
    unclear = [cell for cell in words if cell not in off and not re.fullmatch(f"{_IN_FORCE}|{in_force}", words[cell])]
    heading = table.headings["status"]
    if unclear:
        warn(
            f"{table.source}: a {kind} whose {heading} is {some(map(repr, unclear))} is used like any other; "
            "to leave one out, remove its row or write 'cancelled'"
        )
    if not off:
        return table
    kept = [row for row, cell in enumerate(cells) if cell not in off]
    warn(f"{table.source}: left out {count(len(table) - len(kept), kind)} whose {heading} is {some(map(repr, off))}")
    return table.take(kept)
