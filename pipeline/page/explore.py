"""The page in a notebook."""

from dataclasses import dataclass
from html import escape
from pathlib import Path

from pipeline.formats.export.write import protect, replacing
from pipeline.model.result import Result
from pipeline.page.document import page_html
from pipeline.tools.errors import InputError, expect


@dataclass(frozen=True, repr=False)
class Page:
    """A plan to explore. Jupyter shows it when it is the last value of a cell.

    Attributes:
        html: The whole page, as in `plan.html`.
        height: Its height in a notebook, in pixels.
    """

    html: str
    height: int

    def save(self, path: str | Path) -> None:
        """Write the page, to open in a browser.

        Args:
            path: A file whose name ends in `.html`. One that exists is replaced.

        Raises:
            InputError: If the name ends otherwise, or the file cannot be written.
        """
        path = Path(path)
        if path.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{path} would not open in a browser; give a name that ends in .html")
        protect([], [path])
        with replacing(path) as draft:
            draft.write_text(self.html, encoding="utf-8")

    def __repr__(self) -> str:
        return "<A plan to explore: Jupyter shows it, and .save('plan.html') writes it for a browser>"

    def _repr_html_(self) -> str:
        # In a frame of its own, the page and the notebook cannot disturb each other's styles and scripts.
        return (
            f'<iframe title="Downlink plan" sandbox="allow-scripts allow-forms" '
            f'style="width: 100%; height: {self.height}px; border: 0" srcdoc="{escape(self.html)}"></iframe>'
        )


def explore(result: Result, *, height: int = 820) -> Page:
    """Show a result in Jupyter as `plan.html` shows it in a browser, with no network.

    Args:
        result: What `solve()` or `load_result()` returns.
        height: The height of the view in a notebook, in pixels. The rest of the page scrolls within it.

    Returns:
        The page. Leave it as the last value of a cell to see it, or call its `save("plan.html")`.
    """
    expect(result, Result, "what solve() returns")
    if not isinstance(height, int) or height <= 0:
        raise InputError(f"height = {height!r}: give a whole number of pixels, such as 820")
    return Page(page_html(result), height)
