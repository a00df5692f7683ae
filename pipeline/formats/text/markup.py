"""What the readers of XML share."""

import re

from pipeline.formats.text.faults import fault, line_of
from pipeline.tools.errors import InputError


def without_declaration(text: str) -> str:
    """XML without its `<?xml ...?>`. The text is decoded already, whatever encoding that declares."""
    return re.sub(r"^(\s*)<\?xml[^>]*>", r"\1", text)


def entities_refused(text: str, source: object) -> InputError:
    """The error for XML that defines entities, which could swell without limit or read other files."""
    line = line_of(text, max(0, text.find("<!DOCTYPE")))
    return fault(source, line, "XML entities are not expanded; remove the DOCTYPE")
