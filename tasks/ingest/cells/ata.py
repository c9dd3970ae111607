"""ATA codes, as chapters and sections. Whether `521` is 52-1 or 05-21 is decided per column, from evidence."""

import polars as pl

from schemas.codes import ATA_CHAPTERS
from schemas.feeds.feed import Feed
from tasks.ingest.cells.conventions import Conventions
from tasks.ingest.cells.words import as_text, parse_identifiers
from tasks.ingest.formats.text_table import Note
from tasks.runtime.wording import counted

_PREFIX = r"(?:ATA|JASC)?[-\s]*(?:CH(?:APTER|\.)?\s*)?"
_NAME = r"\s*[-:]?\s*[A-Z]{2}(?u:.*)|\s+[-:]?\s*[A-Z](?u:.*)"
_PARTS = r"(?:[-./ ]\d{1,3}[A-Z]?){0,5}"
# After two digits, letters or signs only blur the section, as in 31-X. After one, they blur the chapter, as in 3X.
_BLURRED = r"[-./ ]*[A-Z?*(](?u:.*)|[-./]+"
_ATA = rf"(?-u)^{_PREFIX}(?:(\d\d){_PARTS}(?:{_NAME}|{_BLURRED})?|(\d){_PARTS}(?:{_NAME})?|(\d{{3,6}})(?:{_NAME}|X+)?)$"
_SECTION = r"^\D*(?:\d\d?[-/ ]|\d\d\.?)(\d\d)(?:\d\d)?(?:\D|$)"
_ALL_CHAPTERS = r"(?i)^(?:\*|total|fleet|overall|all(?: (?:ata|chapters|systems))*)$"
_LOST, _WHOLE = "lost a zero", "are whole"
# Three digits are a chapter and its subsystem in many logbooks. Five are no usual form.
_USUALLY = {3: _WHOLE, 5: _LOST}
_CODES_SHOWN = 5

_DIGITS = pl.col("digits")
_AFTER_A_ZERO = "0" + _DIGITS.str.head(1)
_MAY_HAVE_LOST = _AFTER_A_ZERO.is_in(list(ATA_CHAPTERS))
_MAY_BE_WHOLE = _DIGITS.str.head(2).is_in(list(ATA_CHAPTERS))


def parse_ata(text: pl.Series, conventions: Conventions) -> tuple[pl.Series, list[Note]]:
    """Chapters, NULL where the text is no code."""
    counts = text.drop_nulls().to_frame("text").group_by("text", maintain_order=True).len("rows")
    written = counts["text"]
    code = _plain(written)
    codes = code.str.extract_groups(_ATA).struct.rename_fields(["two", "one", "digits"]).struct.unnest()
    codes = codes.with_columns(width=code.str.extract(r"\d[-./\d]*", 0).str.count_matches(r"\d"), rows=counts["rows"])
    has_lost_zero, notes = pl.lit(False), []
    for width in _USUALLY:
        answer, doubts = _form_of(codes, width, conventions)
        notes += doubts
        has_lost_zero |= (pl.col("width") == width) & _MAY_HAVE_LOST & (~_MAY_BE_WHOLE | (answer == _LOST))
    from_digits = pl.when(has_lost_zero).then(_AFTER_A_ZERO).otherwise(_DIGITS.str.head(2))
    chapters = codes.select(pl.coalesce("two", "0" + pl.col("one"), from_digits)).to_series()
    return text.replace_strict(written, chapters, default=None, return_dtype=pl.String), notes


def _plain(text: pl.Series) -> pl.Series:
    code = parse_identifiers(text).str.normalize("NFKC").str.to_uppercase()
    return code.str.replace_all(r"[_\p{Pd}]", "-")


def _form_of(codes: pl.DataFrame, width: int, conventions: Conventions) -> tuple[str, list[Note]]:
    """Whether the codes of an odd `width` are whole, or are one digit longer and were stored as numbers."""
    question = f"ATA codes of {width} digits"
    odd = codes.filter(_DIGITS.str.len_chars() == width)
    whole = odd.filter(~_MAY_HAVE_LOST, _MAY_BE_WHOLE).height
    lost = codes.filter(pl.col("width") == width + 1, pl.coalesce("two", "digits").is_not_null()).height
    doubtful = odd.filter(_MAY_HAVE_LOST, _MAY_BE_WHOLE)
    answer = None
    if whole or lost:
        answer = _WHOLE if whole > lost else _LOST
        conventions.show(question, answer)
    elif len(doubtful):
        answer = conventions.ask(question)
    is_settled = answer is not None and not (whole and lost)
    answer = answer or _USUALLY[width]
    if is_settled or doubtful.is_empty():
        return answer, []
    code = doubtful["digits"][0]
    taken, other = (f"0{code[0]}", code[:2]) if answer == _LOST else (code[:2], f"0{code[0]}")
    reason = (
        f"ATA codes such as {code!r} were read as chapter {taken}, but could be chapter {other}, and the other codes do "
        f"not settle it; if that is wrong, export them with hyphens, as in {other}-10, or map them under [values] in onwing.toml"
    )
    return answer, [Note("ata_form_assumed", reason, records=int(doubtful["rows"].sum()))]


def sections_of(text: pl.Series, chapters: pl.Series) -> pl.Series:
    """The two digits after the chapter that each code was read as, where it has them."""
    codes = pl.DataFrame({"text": text, "chapter": chapters})
    codes = codes.filter(text.is_first_distinct()).drop_nulls()
    code = pl.lit(_plain(codes["text"]))
    has_lost_zero = pl.col("chapter").str.starts_with("0") & code.str.contains(r"^\D*[1-9]\d\d")
    restored = pl.when(has_lost_zero).then(code.str.replace(r"^\D*", "0")).otherwise(code)
    sections = codes.select(restored.str.extract(_SECTION).replace("00", None)).to_series()
    return text.replace_strict(codes["text"], sections, default=None, return_dtype=pl.String)


def spare_records(unknown: pl.DataFrame, name: str, feed: Feed) -> tuple[pl.DataFrame, list[Note]]:
    """Of the rows of text whose code is unknown, those that cannot do without a chapter; and a warning for the others."""
    if feed.name == "actions":  # without its chapter, an action would answer the alerts of every chapter
        return unknown, []
    if feed.name == "targets":  # a chapter's level would become the fleet's, which is meant only by these words
        return unknown.filter(~pl.col(name).str.contains(_ALL_CHAPTERS)), []
    others = [other for other in feed.one_of if other != name and other in unknown.columns]
    says_more = pl.any_horizontal(pl.lit(name not in feed.one_of), *(pl.col(other).is_not_null() for other in others))
    spared = unknown.filter(says_more)
    if spared.is_empty():
        return unknown, []
    codes = as_text(spared[name].unique(maintain_order=True)).str.head(20)
    shown = ", ".join(map(repr, codes.head(_CODES_SHOWN))) + (" and others" if len(codes) > _CODES_SHOWN else "")
    reason = (
        f"{name} is no ATA code in {counted(spared.height, 'row')} ({shown}), so the chapter was left empty; correct it, "
        f'or map each to its chapter, or to "" for none, under [values.{feed.name}.{name}] in onwing.toml'
    )
    return unknown.filter(~says_more), [Note("unknown_ata", reason, spared["line"][0], spared.height)]
