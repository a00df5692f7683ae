"""Installed fonts for the letters that Matplotlib's own font lacks, such as those of Chinese names."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from matplotlib import font_manager
from matplotlib.text import Text

from pipeline.tools.errors import some, warn

# Sans-serif fonts for Chinese, Japanese and Korean on Linux, Windows and macOS. Any other font is tried after them.
_PREFERRED = re.compile("Noto Sans (CJK|SC)|Source Han Sans|YaHei|PingFang|Hiragino Sans|WenQuanYi|Malgun|Yu Gothic")
_ONLY_BOXES = re.compile("Last ?Resort")  # it has every letter, each drawn as a box
_REGULAR_WEIGHT = 400


def fit_fonts(labels: Iterable[Text]) -> None:
    """Give each label further fonts for the letters that its own lacks, and warn of letters that no font has."""
    unreadable = []
    for label in labels:
        if label.get_text().isascii():
            continue
        missing = frozenset(label.get_text()) - _letters(font_manager.findfont(label.get_fontproperties())) - {"\n"}
        if not missing:
            continue
        families, still_missing = _families_for(missing)
        label.set_fontfamily(list(dict.fromkeys([*label.get_fontfamily(), *families])))
        if still_missing:
            unreadable.append(repr(label.get_text()))
    if unreadable:
        warn(
            f"no installed font has the letters of {some(dict.fromkeys(unreadable))}, so pictures show boxes; "
            "install one that has, such as Noto Sans CJK"
        )


@cache
def _families_for(letters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Families that have the letters between them, and the letters that none has."""
    families = []
    for family in _families():
        has = letters & _letters(font_manager.findfont(font_manager.FontProperties(family=[family])))
        if has:
            families.append(family)
            letters -= has
        if not letters:
            break
    return families, letters


def _families() -> Iterator[str]:
    """The installed families, the preferred ones first."""
    _add_new_fonts()
    regular = {
        font.name
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and not _ONLY_BOXES.search(font.name) and font.weight in (_REGULAR_WEIGHT, "normal")
    }
    others = {font.name for font in font_manager.fontManager.ttflist if _PREFERRED.search(font.name)}
    yield from sorted(regular | others, key=lambda name: (not _PREFERRED.search(name), "SC" not in name, name))


@cache
def _add_new_fonts() -> None:
    """Matplotlib lists the system's fonts once, and so misses any that was installed since."""
    known = {font.fname for font in font_manager.fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - known):
        with suppress(OSError, RuntimeError, ValueError):  # a bitmap font, or a damaged one
            font_manager.fontManager.addfont(path)


@cache
def _letters(font: str | Path) -> frozenset[str]:
    try:
        return frozenset(map(chr, font_manager.get_font(font).get_charmap()))
    except (OSError, RuntimeError):
        return frozenset()
