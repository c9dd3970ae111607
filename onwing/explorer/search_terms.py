"""Reads what is typed into the search box as terms: words and phrases, and the aircraft or chapter that each may name."""

import re
import unicodedata
from dataclasses import dataclass

import polars as pl

from onwing.explorer.directory import Directory
from onwing.explorer.word_patterns import folded
from tasks.ingest.cells.ata import sections_of
from tasks.report.things import Thing

LONGEST_SEARCH, MOST_WORDS = 200, 8
# A quote mark opens only before a word and closes only after one, so 2" and won't are words.
_TERM = re.compile(r"""(?<![a-z\d])(["'])(?! ?\1)(?P<phrase>.+?)\1(?![a-z\d])\*?|(?P<word>[^ ]+)""")
# The input takes nearly any number for a chapter, since its column says that it is one. Here 737 is more likely a model.
_LOOKS_LIKE_A_CHAPTER = re.compile(r"\d\d(?:\d\d|(?:-\d+)+)?")
# The words before it keep a phrase's last word to its sense, so it may go on: "during climb" finds DURING CLIMBOUT.
# A number or a short word may not, or "row 1" would find row 12, and "bleed air" any aircraft.
_MAY_GO_ON = re.compile(r" [^\W\d_]{4,}$")
_NAME_IN_WORDS = 3  # ATA chapter 32
# N1 and N2 are also an engine's speeds, so a short registration is looked for in a text only if it was typed.
_SHORTEST_IN_A_TEXT = 4


@dataclass(frozen=True)
class Term:
    """A record matches if it has the words, or is of the `tail` or the `chapter` that they name."""

    words: str
    is_a_beginning: bool = False
    tail: Thing | None = None
    chapter: Thing | None = None
    section: str = ""

    @property
    def things(self) -> list[Thing]:
        return [thing for thing in (self.tail, self.chapter) if thing]

    @property
    def spellings(self) -> list[str]:
        tails = [self.tail.key, *self.tail.also] if self.tail else []
        return [self.words, *(tail for tail in tails if len(tail) >= _SHORTEST_IN_A_TEXT)]

    @property
    def reading(self) -> str:
        """What else it matches, where that is more than was typed."""
        tails = [Thing("tails", key).name for key in (self.tail.key, *self.tail.also)] if self.tail else []
        chapters = ["-".join(filter(None, (self.chapter.name, self.section)))] if self.chapter else []
        others = [name for name in (*tails, *chapters) if folded(name) != self.words]
        return f"{self.words.upper()} also as {', '.join(others)}" if others else ""


def on_one_line(asked: str) -> str:
    return " ".join("".join(" " if unicodedata.category(one) in ("Cc", "Cs") else one for one in asked).split())


def terms_in(directory: Directory, asked: str) -> list[Term] | None:
    """None if there is more than a search takes."""
    wanted = on_one_line(asked)
    if len(wanted) > LONGEST_SEARCH:
        return None
    typed = [(words, is_quoted) for words, is_quoted in map(_as_typed, _TERM.finditer(folded(wanted))) if words]
    if len(typed) > MOST_WORDS:
        return None
    terms = []
    while typed:
        term, length = _first_term(directory, typed)
        terms.append(term)
        typed = typed[length:]
    return terms


def _as_typed(match: re.Match[str]) -> tuple[str, bool]:
    """The words, and whether they were quoted. A word sheds a sentence's punctuation, and a stray quote mark."""
    if match["phrase"]:
        return match["phrase"].strip() + ("*" if match[0].endswith("*") else ""), True
    word = match["word"]
    if word in ("-", '""'):
        return "", False
    return re.sub(r'^"|(?<!\d)"$', "", word.rstrip(",;:.")) or word, False


def _first_term(directory: Directory, typed: list[tuple[str, bool]]) -> tuple[Term, int]:
    """With the number of words that it takes up: ATA 32 and EI NAF are each one name."""
    for length in range(min(_NAME_IN_WORDS, len(typed)), 1, -1):
        run = [word for word, _ in typed[:length]]
        if "".join(run[:-1]).replace(".", "").isalpha() and (term := _term(directory, " ".join(run))).things:
            return term, length
    words, is_quoted = typed[0]
    return _term(directory, words, is_quoted=is_quoted), 1


def _term(directory: Directory, words: str, *, is_quoted: bool = False) -> Term:
    if re.search(r"\w\*+$", words):
        return Term(words.rstrip("*"), is_a_beginning=True)
    may_go_on = bool(_MAY_GO_ON.search(words))
    if is_quoted and not words[0].isalpha():
        return Term(words, is_a_beginning=may_go_on)
    tail = directory.find(Thing("tails", words)) if re.fullmatch(r"[\w -]+", words) else None
    is_a_code = (words[0].isalpha() and words[-1].isdigit()) or _LOOKS_LIKE_A_CHAPTER.fullmatch(words)
    system = directory.find(Thing("systems", words)) if is_a_code else None
    section = sections_of(pl.Series([words]), pl.Series([system[0].key]))[0] if system else None
    return Term(
        words,
        is_a_beginning=may_go_on and not tail,
        tail=directory.analysed_as(tail[0]) if tail else None,
        chapter=system[0] if system else None,
        section=section or "",
    )
