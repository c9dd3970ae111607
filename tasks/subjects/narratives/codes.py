"""Suggests each entry's ATA chapter and section from its words, as the project's own coded entries use them."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import sparse

from analytics.arrays import Floats, Ints
from analytics.text.classifier import FOLDS, Classifier, Suggestions, learn
from analytics.text.likeness import unit_rows
from schemas.feeds.logbook import Logbook
from schemas.feeds.sdr import Sdr
from schemas.results.narratives import NarrativeCodes
from tasks.analysis.declarations import Analysis, Results
from tasks.facts.inputs import Inputs
from tasks.subjects.narratives.terms import (
    LONGEST_TEXT,
    as_written,
    in_capitals,
    pairs_of,
    rarity,
    term_counts,
    words_of,
)

FEWEST_TO_LEARN_FROM = 100
_MOST_TO_LEARN_FROM, _MOST_TO_CODE, _AT_A_TIME = 12_000, 250_000, 25_000
_FEWEST_OF_A_CHAPTER = 40
_HEAVY_FROM = 10_000
_SURE_OF_A_SECTION, _SURE_OF_A_SLIP = 0.7, 0.9
# The fault is named in an entry's first words. What follows is mostly the fix, and weighs less.
_OPENING, _WEIGHT_OF_THE_WHOLE = 110, 0.5

_OF_AN_ENTRY = ("feed", "record_key", "tail", "date", "recorded_ata")
_FEEDS = {
    "logbook": """SELECT record_key, tail, date, ata, ata_section AS section, discrepancy, corrective_action
        FROM core.logbook""",
    "sdr": """SELECT record_key, tail, difficulty_date AS date, ata, jasc_code[3:4] AS section, discrepancy,
        NULL AS corrective_action FROM core.sdr WHERE superseded_by IS NULL""",
}


def _latest(inputs: Inputs, feed: str, condition: str, most: int) -> pl.DataFrame:
    """The texts are fetched last, so that those of earlier years never come into memory."""
    rows = f"FROM ({_FEEDS[feed]}) WHERE date <= $1 AND discrepancy IS NOT NULL AND {condition}"
    return inputs.frame(f"""
        SELECT '{feed}' AS feed, record_key, tail, date, ata AS recorded_ata, nullif(section, '00') AS section,
            concat_ws('. ', discrepancy, corrective_action)[:{LONGEST_TEXT}] AS text
        {rows} AND date >= (SELECT min(date) FROM (SELECT date {rows} ORDER BY date DESC LIMIT {most}))
        ORDER BY date DESC, record_key LIMIT {most}
    """)


def _blocks_of_terms(texts: pl.Series) -> list[sparse.csr_array]:
    """Of the opening, its words and pairs, and its runs of letters; and of the whole, its plain words and numbers."""

    def runs_of_letters(word: str) -> dict[str, float]:
        return {f" {word} "[start : start + 4]: 1.0 for start in range(max(len(word) - 1, 1))}

    whole = texts.to_frame("text").select(in_capitals(pl.col("text"))).to_series()
    opening = as_written(whole.str.slice(0, _OPENING))
    return [
        term_counts(pl.concat([opening, pairs_of(opening)]), len(texts)),
        term_counts(opening, len(texts), runs_of_letters),
        term_counts(pl.concat([words_of(whole), as_written(whole, r"\d+")]), len(texts)),
    ]


def _features(blocks: list[sparse.csr_array], rarities: list[Floats]) -> sparse.csr_array:
    weighted = []
    for counts, of_terms, weight in zip(blocks, rarities, (1.0, 1.0, _WEIGHT_OF_THE_WHOLE), strict=True):
        used = np.flatnonzero(of_terms)
        known = sparse.csr_array(counts[:, used].sign() @ sparse.diags_array(of_terms[used]))
        weighted.append(weight * unit_rows(known))
    return sparse.csr_array(sparse.hstack(weighted, format="csr"))


@dataclass(frozen=True)
class _Coder:
    rarities: list[Floats]
    chapters: Classifier
    sections: dict[int, tuple[Ints, Classifier]]

    def suggest(self, texts: pl.Series) -> pl.DataFrame:
        features = _features(_blocks_of_terms(texts), self.rarities)
        chapters = self.chapters.suggest(features)
        sections = Suggestions(np.zeros_like(chapters.code), np.zeros(len(texts)))
        for chapter, (terms, classifier) in self.sections.items():
            rows = chapters.code == chapter
            suggested = classifier.suggest(features[rows][:, terms])
            sections.code[rows], sections.confidence[rows] = suggested.code, suggested.confidence
        return _as_columns(chapters, sections, features)


def _as_columns(chapters: Suggestions, sections: Suggestions, features: sparse.csr_array) -> pl.DataFrame:
    """A text with no known term gets no suggestion."""
    both = pl.col("confidence") * pl.col("section_confidence")
    is_sure, has_terms = both >= _SURE_OF_A_SECTION, pl.lit(pl.Series(np.diff(features.indptr) > 0))
    suggestions = pl.DataFrame(vars(chapters) | {"section": sections.code, "section_confidence": sections.confidence})
    return suggestions.select(
        suggested_ata=pl.col("code").cast(pl.String).str.zfill(2),
        confidence="confidence",
        suggested_section=pl.when(is_sure).then(pl.col("section").cast(pl.String).str.zfill(2)),
        section_confidence=pl.when(is_sure).then(both),
    ).select(pl.when(has_terms).then(pl.all()))


def _learnt(lessons: pl.DataFrame) -> tuple[_Coder, pl.DataFrame] | None:
    """The coder, and what it suggests for each lesson without having seen that lesson's fold."""
    blocks = _blocks_of_terms(lessons["text"])
    rarities = [rarity(counts) for counts in blocks]
    features = _features(blocks, rarities)
    chapter, section = (
        lessons[name].cast(pl.Int64, strict=False).fill_null(-1).to_numpy() for name in ("recorded_ata", "section")
    )
    fold, count = lessons["fold"].to_numpy(), lessons["count"].to_numpy().astype(float)
    if (learnt := learn(features, chapter, fold, count)) is None:
        return None
    of_chapters, chapters = learnt
    of_sections, sections = {}, Suggestions(np.zeros_like(chapter), np.zeros(len(chapter)))
    for code in of_chapters.codes.tolist():
        rows = np.flatnonzero((chapter == code) & (section >= 0))
        terms = np.unique(features[rows].indices).astype(np.int64)
        if count[rows].sum() < _FEWEST_OF_A_CHAPTER or not len(terms):
            continue
        if own := learn(features[rows][:, terms], section[rows], fold[rows], count[rows]):
            of_sections[code], agrees = (terms, own[0]), chapters.code[rows] == code
            sections.code[rows], sections.confidence[rows] = own[1].code, own[1].confidence * agrees
    return _Coder(rarities, of_chapters, of_sections), _as_columns(chapters, sections, features)


def _with_folds(coded: pl.DataFrame) -> pl.DataFrame:
    """One check's entries are much alike, so a tail's week stays in one fold."""
    weeks = coded.select(pl.concat_str(pl.coalesce("tail", "record_key"), pl.col("date").dt.truncate("1w"))).to_series()
    return coded.with_columns(
        fold=pl.Series([zlib.adler32(week.encode()) * 2654435761 // 2**16 % FOLDS for week in weeks])
    )


def _coded_in_batches(coder: _Coder, uncoded: pl.DataFrame) -> Iterator[pl.DataFrame]:
    for batch in uncoded.iter_slices(_AT_A_TIME):
        texts = batch["text"].unique(maintain_order=True)
        yield batch.join(coder.suggest(texts).with_columns(texts), on="text", maintain_order="left").drop("text")


def compute(inputs: Inputs) -> Results:
    coded = pl.concat(_latest(inputs, feed, "ata IS NOT NULL", _MOST_TO_LEARN_FROM) for feed in _FEEDS)
    uncoded = pl.concat(_latest(inputs, feed, "ata IS NULL", _MOST_TO_CODE) for feed in _FEEDS)
    alike, learnt = ["text", "recorded_ata", "section", "fold"], None
    if coded.height >= FEWEST_TO_LEARN_FROM:
        coded = _with_folds(coded)
        lessons = coded.group_by(alike).agg(count=pl.len()).sort(alike)
        (learnt,) = inputs.in_parallel("Learning codes", _learnt, [lessons], is_heavy=coded.height >= _HEAVY_FROM)
    if learnt is None:
        entries = pl.concat(rows.select(_OF_AN_ENTRY) for rows in (uncoded, coded))
        return {NarrativeCodes: entries.with_columns(status=pl.lit("too_little_to_learn"))}
    coder, held_out = learnt
    checked = coded.join(lessons.hstack(held_out), on=alike, nulls_equal=True, maintain_order="left").drop("text")
    rows = pl.concat([*_coded_in_batches(coder, uncoded), checked], how="diagonal").drop("section", "fold", "count")
    differs = pl.col("recorded_ata") != pl.col("suggested_ata")
    return {
        NarrativeCodes: rows.with_columns(
            is_likely_miscoded=differs & (pl.col("confidence") >= _SURE_OF_A_SLIP),
            status=pl.when(pl.col("suggested_ata").is_null()).then(pl.lit("too_little_to_learn")),
        )
    }


ANALYSIS = Analysis("narrative_codes", compute, (NarrativeCodes,), ("logbook", "sdr"), reads=(Logbook, Sdr))
