"""What a user has said about how their files are written."""

from datetime import datetime
from typing import NamedTuple


class Reading(NamedTuple):
    """What a file cannot say of itself. Every reader is given this.

    Attributes:
        encoding: The code page of files that are not Unicode, such as "gbk". Without it, the code page is guessed.
        epoch: What times in seconds count from. It is the setting `start`.
    """

    encoding: str | None = None
    epoch: datetime | None = None


UNTOLD = Reading()  # for a user who has said nothing, and for the files that we write ourselves
