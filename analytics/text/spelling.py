"""Brings the spellings of a word together."""

import re
from collections.abc import Iterator, Mapping

from analytics.text.lexicon import FILLER, SHORT_FORMS, SYMPTOMS

KNOWN = {*SHORT_FORMS, *SYMPTOMS, *FILLER, *(word for words in SHORT_FORMS.values() for word in words.split())}
# A slip is this many times rarer than the word that was meant, and only longer words can be told from their neighbours.
_RARER, _SHORTEST = 8, 4


def _with_a_letter_less(word: str) -> Iterator[str]:
    return (word[:place] + word[place + 1 :] for place in range(len(word)))


def corrections(counts: Mapping[str, int]) -> dict[str, str]:
    """For each word that looks like a slip, the far commoner word with the same initial that is one letter or one swap away."""
    meant: dict[str, str] = {}
    common = {word: max(count, _RARER) if word in KNOWN else count for word, count in counts.items()}
    common = dict.fromkeys(KNOWN, _RARER) | {word: count for word, count in common.items() if count >= _RARER}
    for word in sorted(common, key=lambda word: (common[word], word)):
        if len(word) >= _SHORTEST and word.isalpha():
            meant |= dict.fromkeys((word, *_with_a_letter_less(word)), word)
    corrected = {}
    for word, count in counts.items():
        if word in KNOWN or len(word) < _SHORTEST - 1 or not word.isalpha():
            continue
        shortened = _with_a_letter_less(word) if len(word) >= _SHORTEST else ()
        near = {meant[form] for form in (word, *shortened) if form in meant} - {word}
        if near := {other for other in near if common[other] >= _RARER * count and other[0] == word[0]}:
            corrected[word] = max(near, key=lambda other: (common[other], other))
    return corrected


def plain_words(word: str) -> list[str]:
    """What a word in capitals stands for: nothing for filler, and else one or more words in their usual form."""
    singular = word[:-1] if len(word) > 3 and word.endswith("S") and not word.endswith(("SS", "US")) else word
    form = word if word in KNOWN else singular
    words = SHORT_FORMS.get(form, form).split()
    is_a_mask = "XXX" in form
    return [SYMPTOMS.get(one, one) for one in words if one not in FILLER and len(one) > 1 and not is_a_mask]


def skeleton(word: str) -> str:
    """The first letter and the next consonants, which most short forms keep."""
    return re.sub(r"(.)\1", r"\1", word[0] + re.sub(r"[AEIOU]", "", word[1:]))[:3]
