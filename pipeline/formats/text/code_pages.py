"""Guessing the code page of text that is not UTF-8.

A table has only a few names in it, which is too little for a detector made for prose, such as charset-normalizer.
So each reading is charged for what names seldom hold: characters outside the language's everyday set, two scripts
within a word, and capitals in the middle of one. The cheapest reading wins.
"""

import codecs
import locale
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice, pairwise

# Python's name of each code page, and ours. Of readings that cost the same, the first is taken.
CODE_PAGES = {
    "cp1252": "Windows-1252",
    "gb18030": "GBK",
    "cp949": "CP949",
    "cp932": "Shift-JIS",
    "cp950": "Big5",
    "euc_jp": "EUC-JP",
    "cp1251": "Windows-1251",
    "koi8-r": "KOI8-R",
    "cp866": "CP866",
}
_SUPERSETS = {"gbk": "gb18030", "gb2312": "gb18030", "euc_kr": "cp949", "shift_jis": "cp932", "big5": "cp950"}
# Each national standard lists its everyday ideographs in one block: the standard, and the block's first and last code.
_EVERYDAY = {
    "gb18030": ("gb2312", b"\xb0\xa1", b"\xd7\xf9"),
    "cp950": ("big5", b"\xa4\x40", b"\xc6\x7e"),
    "cp932": ("euc_jp", b"\xb0\xa1", b"\xcf\xd3"),
    "euc_jp": ("euc_jp", b"\xb0\xa1", b"\xcf\xd3"),
    "cp949": ("euc_kr", b"\xb0\xa1", b"\xc8\xfe"),  # its syllables
}
# A Korean syllable has the same two bytes as an everyday Chinese character, so only usage tells them apart. These are
# the syllables of Korea's provinces and cities, and of the words and loanwords in the names of stations and tasks.
_USUAL_SYLLABLES = frozenset(
    "가각간감강개거건검경계고곡공과관광교구국군궁권귀규금기길김나날남내널네노논뉴능니다단달담당대더덕데도독동두드등디"
    "라란랑래러레력령로료루류르릉리린림립마만망매명모목무문물미민바반발방배백버번별보복본봉부북분브비사산삼상새생서석선설"
    "성세센소속송수순스시식신실심아악안암압앙야양어업에여역연영예오옥온완왕외요용우운울원월위유육은을음의이익인일임입"
    "자작장재저적전점정제조종주죽중지직진차창처천철청초촌촬최추축춘충측치칠카코크타탄태택터테토통트티파판평포표프피"
    "하학한함합항해행향현형호홍화환황회횡효흑흥희"
)
# Most other names have no doubled first consonant, and end in a vowel or in one of seven consonants.
_SIMPLE_SYLLABLE = re.compile(r"(?!GG|DD|BB|SS|JJ)[A-Z]?(?:[AEIOU]|EO|EU|AE|Y[AEOU]|YEO|W[AEI]|WEO)(?:[GNLMBS]|NG)?")
_QUOTATION_MARKS = frozenset("‘’“”–—")
_USUAL_SIGNS = frozenset("\u00a0°º′″№«»€\u3000、。・ー々（），：－")
_RARE_SIGNS = frozenset("±×·µ")
_RARE_CYRILLIC = frozenset("ъэюфщцжё")  # the last seven of Russian's letters by frequency
_WORD = re.compile(r"[A-Za-z]*[^\x00-\x7f](?:[A-Za-z]|[^\x00-\x7f])*")
_SAMPLE_WORDS = 500  # more do not change the choice

# The costs only rank readings. A wrong reading has several faults, so their exact sizes matter little.
_UNLIKELY = 1.0  # true of some names in a hundred
_STRANGE = 4.0  # true of hardly any
_SLIGHT = 0.2  # breaks a tie in favour of the usual
_HOME_ADVANTAGE = 1.0  # for the code page of the user's own system


def best_reading(data: bytes) -> tuple[str, str] | None:
    """Decode bytes by the code page in which they look most like names.

    Args:
        data: Text that is not UTF-8.

    Returns:
        Python's name of the code page, and the text. None if the bytes are valid in none of them.
    """
    readings = dict(_readings(data))
    if not readings:
        return None
    home = canonical(locale.getencoding())
    costs = {page: oddness(text, page) - _HOME_ADVANTAGE * (page == home) for page, text in readings.items()}
    if "cp949" in costs:
        costs["cp949"] += _UNLIKELY  # one usual syllable is not yet evidence
    best = min(costs, key=costs.__getitem__)
    return best, readings[best]


def _readings(data: bytes) -> Iterator[tuple[str, str]]:
    for page in CODE_PAGES:
        try:
            yield page, data.decode(page)
        except UnicodeDecodeError:
            continue


def canonical(encoding: str) -> str:
    """Python's name for an encoding, or for the larger one that Windows writes under that name."""
    name = codecs.lookup(encoding).name
    return _SUPERSETS.get(name, name)


def oddness(text: str, page: str) -> float:
    """How little the words of `text` look like names, given that it was read in the code page `page`."""
    words = {found[0] for found in islice(_WORD.finditer(text), _SAMPLE_WORDS)}
    cost = 0.0
    for word in sorted(words):
        cost += sum(_cost_of_character(character, page) for character in word if not character.isascii())
        cost += sum(_cost_of_neighbours(first, second) for first, second in pairwise(word))
        if len(word) == 1 and word.isalpha() and word not in _USUAL_SIGNS:
            cost += _SLIGHT
    return cost


def _script(character: str) -> str:
    """LATIN, CYRILLIC, CJK, HANGUL and so on for a letter, and nothing for a sign."""
    if not character.isalpha() or character in _USUAL_SIGNS:
        return ""
    return unicodedata.name(character, "UNKNOWN").split()[0]


def _cost_of_character(character: str, page: str) -> float:
    script = _script(character)
    if character in _QUOTATION_MARKS:  # in Windows-1252, they have the first bytes of the everyday kanji
        return _SLIGHT
    if character in _USUAL_SIGNS or "！" <= character <= "～":
        return 0.0
    if character in _RARE_SIGNS:
        return _UNLIKELY
    if script == "LATIN":
        return 0.0 if character < "ƀ" else _STRANGE  # beyond it lie phonetic and African letters
    if script == "CYRILLIC" and page not in _EVERYDAY:
        if not "а" <= character.lower() <= "я" and character.lower() not in "ёіїє":
            return _UNLIKELY
        return _SLIGHT * (character.lower() in _RARE_CYRILLIC)
    if script in ("HIRAGANA", "KATAKANA"):
        return 0.0 if page in ("cp932", "euc_jp", "utf-8") else _UNLIKELY
    if script == "HANGUL":
        return _cost_of_syllable(character)
    if script == "CJK" and page != "cp949":
        return _SLIGHT / 2 if page == "utf-8" or _is_everyday(character, page) else 2 * _UNLIKELY
    return _STRANGE


def _cost_of_syllable(syllable: str) -> float:
    if syllable in _USUAL_SYLLABLES:
        return -_UNLIKELY  # a credit, since other text has few of them by chance
    if not _is_everyday(syllable, "cp949"):
        return _STRANGE
    is_simple = _SIMPLE_SYLLABLE.fullmatch(unicodedata.name(syllable).removeprefix("HANGUL SYLLABLE "))
    return _SLIGHT if is_simple else 2 * _UNLIKELY


def _is_everyday(character: str, page: str) -> bool:
    standard, first, last = _EVERYDAY.get(page, _EVERYDAY["gb18030"])
    code = character.encode(standard, errors="ignore")
    return len(code) == 2 and first <= code <= last


def _cost_of_neighbours(first: str, second: str) -> float:
    scripts = {_script(first), _script(second)}
    if "" in scripts or (first + second).isascii():
        return 0.0
    if first.islower() and second.isupper():
        return _STRANGE
    if scripts == {"LATIN"}:
        return 0.0 if first.isascii() or second.isascii() else _UNLIKELY  # accents seldom come in a row
    if scripts == {"LATIN", "CYRILLIC"}:
        return _STRANGE
    if "LATIN" in scripts:
        return _UNLIKELY
    if scripts == {"CYRILLIC"} and first.isupper() and second.isupper():
        return 2 * _SLIGHT
    return 0.0
