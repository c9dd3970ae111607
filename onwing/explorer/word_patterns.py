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

# Accents, the vowel points of Hebrew and Arabic, and what cannot be seen. Other scripts' marks make other letters.
_IGNORED = "\u0300-\u036f\u05b0-\u05bd\u064b-\u0652\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff"
# Thai, Lao, Burmese, Khmer, Japanese and Chinese put no space between words, and Korean none before a particle.
_UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af\uff66-\uff9f"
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
_LIGATURES = ("ss", "ae", "oe", "ij", "fi", "fl")
_PIECE = re.compile(rf"[ -]+|{'|'.join(_LIGATURES)}|.")
_SPACE = r"\s\x0b\x85\p{Z}"
_EDGE = rf"[^\pL\pN\pM{_IGNORED}]|[{_UNSPACED}]"


def folded(text: str) -> str:
    """In lower case, without accents, and with plain quote marks, hyphens and spaces."""
    return "".join(map(_folded_letter, unicodedata.normalize("NFC", text)))


def _folded_letter(letter: str) -> str:
    apart = unicodedata.normalize("NFKD", letter.translate(_PLAIN)).casefold()
    plain = unicodedata.normalize("NFC", re.sub(f"[{_IGNORED}]", "", apart)).translate(_PLAIN)
    return plain if len(plain) < 2 or plain in _LIGATURES else letter


@cache
def _variants() -> dict[str, str]:
    """For each folded letter, the others that fold to it."""
    variants: dict[str, str] = defaultdict(str)
    for letter in map(chr, range(0x10000)):
        may_differ = letter.casefold() != letter or unicodedata.decomposition(letter) or ord(letter) in _PLAIN
        if may_differ and (plain := _folded_letter(letter)) != letter:
            variants[plain] += letter
    return dict(variants)


def pattern_of(spellings: Sequence[str], *, is_a_beginning: bool = False) -> str:
    """Finds any of them, as whole words in their order. A sign stands for itself, but spaces and hyphens come and go."""
    patterns = []
    for words in dict.fromkeys(map(folded, spellings)):
        before = f"(?:^|{_EDGE})[{_IGNORED}]*" if _is_in_a_word(words[:1]) else ""
        after = f"(?:$|{_EDGE})" if _is_in_a_word(words[-1:]) and not is_a_beginning else ""
        patterns.append(before + _run_of(_PIECE.findall(words)) + after)
    return "|".join(patterns)


def sql_finding(columns: Sequence[str], spellings: Sequence[str], *, is_a_beginning: bool = False) -> str:
    """SQL that holds where one of the columns has one of the spellings.

    The pattern is slow, so it sees only the rows that are not plain ASCII, or have the longest word's letters in a row.
    """
    longest = {max(re.findall(r"[^\W_]+", folded(words)), key=len, default="") for words in spellings}
    hints = [f"strlen({column}) > length({column})" for column in columns]
    for column, word in product(columns, sorted(longest)):
        like = f"ILIKE {literal(f'%{word}%')}"
        hints += [f"{column} {like}", f"CASE WHEN contains({column}, '-') THEN replace({column}, '-', '') {like} END"]
    pattern = pattern_of(spellings, is_a_beginning=is_a_beginning)
    has_it = f"regexp_matches(concat_ws(chr(31), {', '.join(columns)}), {literal(pattern)})"
    return f"CASE WHEN {' OR '.join(hints)} THEN {has_it} END"


def _is_in_a_word(letter: str) -> bool:
    return bool(letter) and unicodedata.category(letter)[0] in "LNM" and not re.match(f"[{_UNSPACED}]", letter)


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
