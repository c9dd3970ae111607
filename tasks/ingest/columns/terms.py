"""Reads a header as terms of the vocabulary, whatever their order, case and spelling."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

from rapidfuzz import process
from rapidfuzz.distance import OSA, LCSseq

from schemas import vocabulary
from schemas.translations import LANGUAGES
from tasks.ingest.cells.header_units import BRACKETED, unit_named, without_brackets

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
# As Power BI and SQL Server write a column: `Defects[Log Ref]`.
_IN_A_TABLE = re.compile(r"(?:\w*|'[^']*')\[([^\[\]]+)\]")
_ENDING = re.compile(r"(?<=\w{4})(?:ations?|ions?|ings?|ments?|ungen|ung|ad[ao]s?|ees?|al|ed|en|es|e|s)$")
_LONGEST_PHRASE, _LONGEST_WORD = 4, 40
# A shorter word is one slip away from too many others.
_SHORTEST_MISSPELT = 6


@dataclass(frozen=True)
class Terms:
    """Those outside a header's brackets, and those within. A word that the vocabulary lacks stands for itself."""

    plain: frozenset[str]
    bracketed: frozenset[str]

    @property
    def all(self) -> frozenset[str]:
        return self.plain | self.bracketed


@cache
def _spellings() -> dict[str, tuple[str, ...]]:
    entries = (entry.split() for language in LANGUAGES for entry in language.split(";"))
    spellings = {word: () if terms == "-" else tuple(terms.split("+")) for terms, *words in entries for word in words}
    spellings |= dict.fromkeys(vocabulary.FILLERS.split(), ())
    spellings |= {word: (word,) for word in vocabulary.OTHER_TERMS.split()}
    spellings |= {word: (term,) for term, words in vocabulary.TERMS.items() for word in (term, *words.split())}
    return spellings | {
        word: tuple(terms.split()) for words, terms in vocabulary.SHORT_FORMS.items() for word in words.split()
    }


def is_known(term: str) -> bool:
    return term in _spellings()


@lru_cache(maxsize=8192)
def terms_of(header: str) -> Terms:
    if (qualified := _IN_A_TABLE.fullmatch(header)) and not unit_named(qualified[1]):
        header = qualified[1]
    bracketed = " ".join(BRACKETED.findall(header))
    return Terms(frozenset(_terms_in(without_brackets(header))), frozenset(_terms_in(bracketed)))


def has_any(header: str, terms: str) -> bool:
    return not terms_of(header).all.isdisjoint(terms.split())


def words_of(text: str) -> list[str]:
    """In lower case and without accents, as they are written."""
    signs = (
        re.sub(r"['\u2019]s\b", "", text)
        .replace("#", " no ")
        .replace("°", "o ")
        .replace("º", "o ")
        .replace("@", " at ")
        .replace("ß", "ss")
    )
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", signs) if not unicodedata.combining(letter))
    return [word.lower() for word in _WORD.findall(plain)]


def _terms_in(text: str) -> Iterator[str]:
    # Capitals may part a word wrongly, as in `LDGs`, so phrases are sought both before and after words are taken apart.
    words = [piece for word in _with_phrases_joined(words_of(text)) for piece in _pieces_of(word)]
    for word in _with_phrases_joined(words):
        yield from _spellings().get(word, (word,))


def _with_phrases_joined(words: list[str]) -> Iterator[str]:
    start = 0
    while start < len(words):
        ends = range(min(len(words), start + _LONGEST_PHRASE), start + 1, -1)
        end = next((end for end in ends if _is_a_phrase(words[start:end], words[end : end + 1])), start + 1)
        yield "".join(words[start:end])
        start = end


def _is_a_phrase(words: list[str], following: list[str]) -> bool:
    """`Unit S/N` has no units in it, and `de pose` is not `depose`."""
    takes_a_letter = len(words[-1]) == len("".join(following)) == 1 < len(words[0])
    return "".join(words) in _spellings() and not takes_a_letter and words[0] != "de"


@lru_cache(maxsize=16384)
def _pieces_of(word: str) -> tuple[str, ...]:
    """A known word; or one that is nearly that; or several that are run together, as in `FLTHRS`."""
    if word in _spellings() or not word.isalpha() or len(word) > _LONGEST_WORD:
        return (word,)
    pieces = _run_together(word)
    if pieces and len(pieces) <= 2:
        return pieces
    return _known_word_like(word) or pieces or (word,)


def _known_word_like(word: str) -> tuple[str, ...]:
    """By the first of these that finds just one meaning: a slip, another ending, a clipped end, or dropped vowels."""
    spellings = [spelling for spelling in _spellings() if spelling[0] == word[0] and len(spelling) > 3]
    slips = (
        process.extract(word, spellings, scorer=OSA.distance, score_cutoff=1) if len(word) >= _SHORTEST_MISSPELT else []
    )
    for alike in (
        [spelling for spelling, *_ in slips],
        [spelling for spelling in spellings if _stem_of(spelling) == _stem_of(word)],
        [spelling for spelling in spellings if spelling.startswith(word) and len(word) >= 4 + (len(spelling) > 6)],
        [spelling for spelling in spellings if _is_a_contraction(word, spelling)],
    ):
        if len({_spellings()[spelling] for spelling in alike}) == 1:
            return (alike[0],)
    return ()


def _stem_of(word: str) -> str:
    return _ENDING.sub("", word)


def _is_a_contraction(word: str, spelling: str) -> bool:
    """Such as `RGN` or `FINDG`: some of its letters in order, with the last, and most of its consonants."""
    consonants = re.sub("[aeiou]", "", spelling)
    has_its_letters = len(word) >= 4 and word[-1] == spelling[-1] and LCSseq.similarity(word, spelling) == len(word)
    return (
        has_its_letters
        and set(word[-2:]).isdisjoint("aeiou")
        and LCSseq.similarity(word, consonants) >= 0.7 * len(consonants)
    )


def _run_together(word: str) -> tuple[str, ...]:
    """The fewest known words that make it up. Many words are made of two-letter ones by chance."""
    best: dict[int, tuple[str, ...]] = {0: ()}
    for end in range(2, len(word) + 1):
        ways = [
            (*best[start], word[start:end]) for start in best if word[start:end] in _spellings() and end - start > 1
        ]
        if ways:
            best[end] = min(ways, key=len)
        if end - 1 in best and word[end - 1] == "s" and end - 1 > 5:  # a plural, or the joint of a German compound
            best.setdefault(end, best[end - 1])
    pieces = best.get(len(word), ())
    return pieces if sum(len(piece) == 2 for piece in pieces) <= 2 and not _has_a_stray_filler(pieces) else ()


def _has_a_stray_filler(pieces: Iterable[str]) -> bool:
    """`OF` joins two words, and neither begins nor ends one."""
    meanings = [_spellings()[piece] for piece in pieces]
    return bool(meanings) and not meanings[-1]
