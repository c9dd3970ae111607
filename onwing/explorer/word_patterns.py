"""Turns typed words into a regular expression that finds them however they are written. DuckDB and Polars both read it.

The pattern holds every variant of each letter, so millions of texts are searched as they are stored, with no index.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import product

from tasks.warehouse.database import literal

# Accents, the vowel points of Hebrew and Arabic, the nukta, and what cannot be seen. Other marks make other letters.
_IGNORED = "\u0300-\u036f\u05b0-\u05bd\u064b-\u0652\u093c\u09bc\u0a3c\u0b3c\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff"
# What goes on a word. Thai, Japanese, Chinese and their like are absent: they put no space between words, nor does
# Korean before a particle. These are ranges, since a Unicode class takes longer to compile than most searches to run.
_IN_A_WORD = (
    "0-9A-Za-z\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u02af\u0370-\u0588\u05d0-\u05f2\u0620-\u0669\u066e-\u06d3\u06d5-\u0963"
    f"\u0966-\u0dff\u10a0-\u135f\u1e00-\u1fff\ufb00-\ufb06\uff10-\uff19\uff21-\uff3a\uff41-\uff5a{_IGNORED}"
)
# What Unicode does not take apart into a plain letter or sign.
_ALIKE = {
    '"': "“”„‟«»″〝〞「」『』",
    "'": "‘’‚‛‹›′´`ʼ",  # noqa: RUF001
    "-": "\u2010\u2012\u2013\u2014\u2015\u2212",
    "ae": "æ",
    "oe": "œ",
    "d": "đð",
    "h": "ħ",
    "i": "\u0131",
    "l": "ł",
    "o": "ø",
}
_PLAIN = str.maketrans({variant: plain for plain, variants in _ALIKE.items() for variant in variants})
_FOLDED = range(0x10000)  # the scripts in everyday use
_LIGATURES = ("ss", "ae", "oe", "ij", "fi", "fl")
_PIECE = re.compile(rf"[ -]+|{'|'.join(_LIGATURES)}|.")
_SPACE = r"\s\x0b\x85\p{Z}"
_EDGE = f"[^{_IN_A_WORD}]"


def folded(text: str) -> str:
    """In lower case, without accents, and with plain quote marks, hyphens and spaces."""
    return "".join(map(_folded_letter, unicodedata.normalize("NFC", text)))


def _folded_letter(letter: str) -> str:
    apart = unicodedata.normalize("NFKD", letter.translate(_PLAIN)).casefold()
    plain = unicodedata.normalize("NFC", re.sub(f"[{_IGNORED}]", "", apart)).translate(_PLAIN)
    is_one_letter = (len(plain) < 2 or plain in _LIGATURES) and plain.isspace() == letter.isspace()
    return plain if is_one_letter and ord(letter) in _FOLDED else letter


@cache
def _variants() -> dict[str, str]:
    """For each folded letter, the others that fold to it."""
    variants: dict[str, str] = defaultdict(str)
    for letter in map(chr, _FOLDED):
        may_differ = letter.casefold() != letter or unicodedata.decomposition(letter) or ord(letter) in _PLAIN
        if may_differ and (plain := _folded_letter(letter)) != letter:
            variants[plain] += letter
    return dict(variants)


def pattern_of(spellings: Sequence[str], *, is_a_beginning: bool = False) -> str:
    """Finds any of them, as whole words in their order. A sign stands for itself, but spaces and hyphens come and go."""
    patterns = []
    for words in dict.fromkeys(map(folded, spellings)):
        before = f"(?:^|{_EDGE})[{_IGNORED}]*" if re.match(f"[{_IN_A_WORD}]", words[:1]) else ""
        after = f"(?:$|{_EDGE})" if re.match(f"[{_IN_A_WORD}]", words[-1:]) and not is_a_beginning else ""
        patterns.append(before + _run_of(_PIECE.findall(words)) + after)
    return "|".join(patterns)


def sql_finding(columns: Sequence[str], spellings: Sequence[str], *, is_a_beginning: bool = False) -> str:
    """SQL that holds where one of the columns has one of the spellings.

    The pattern is slow, so it sees only the rows that have a spelling's letters in their order, or are not plain ASCII.
    """
    hints = []
    for column, letters in product(columns, sorted({"".join(filter(str.isalnum, folded(one))) for one in spellings})):
        has_the_letters = f"{column} ILIKE {literal('%'.join(['', *letters, '']))}"
        hints.append(
            f"strlen({column}) >= {len(letters)} AND (strlen({column}) > length({column}) OR {has_the_letters})"
        )
    pattern = pattern_of(spellings, is_a_beginning=is_a_beginning)
    has_it = f"regexp_matches(concat_ws(chr(31), {', '.join(columns)}), {literal(pattern)})"
    return f"CASE WHEN {' OR '.join(hints)} THEN {has_it} END"


def _run_of(pieces: list[str]) -> str:
    hyphens = _escaped("-" + _variants()["-"])
    patterns = []
    for before, piece, after in zip(["", *pieces], pieces, [*pieces[1:], ""], strict=False):
        # 1-2 is not 12, but pre-cooler is precooler.
        if piece[0] in " -":
            is_needed = not (before and after) or (before + after).isdigit()
            patterns.append(f"[{_SPACE if before and after else ''}{hyphens}]{'+' if is_needed else '*'}")
            continue
        if before.isalnum() and piece.isalnum() and not (before + piece).isdigit():
            patterns.append(f"[{hyphens}]?")
        patterns.append(f"(?:{'|'.join(_ways_to_write(piece))})[{_IGNORED}]*")
    return "".join(patterns)


def _ways_to_write(piece: str) -> list[str]:
    variants = _escaped(_variants().get(piece, ""))
    if len(piece) > 1:
        return [_run_of(list(piece)), f"[{variants}]"]
    apart = unicodedata.normalize("NFD", piece)
    return [f"[{_escaped(piece)}{variants}]", *([_escaped(apart)] if apart != piece else [])]


def _escaped(letters: str) -> str:
    return "".join(rf"\x{{{ord(letter):x}}}" for letter in letters)
