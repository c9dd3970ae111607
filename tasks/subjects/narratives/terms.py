"""Turns texts into words, places and sparse rows of terms. Python sees each distinct word once; Polars does the rest."""

import zlib
from collections.abc import Callable

import numpy as np
import polars as pl
from scipy import sparse

from analytics.arrays import Floats
from analytics.text.lexicon import FIXES, KINDRED_SYMPTOMS, ROUTINE, SYMPTOMS
from analytics.text.likeness import Wordings, without_slight_terms
from analytics.text.spelling import KNOWN, corrections, plain_words, skeleton
from tasks.modelling.verdicts import first_that_holds

TERMS = 2**20
LONGEST_TEXT, _LONGEST_COMPLAINT, _ROUTINE_WITHIN = 1000, 240, 70
_SYMPTOM_WEIGHT, _SKELETON_WEIGHT, _LEAST_WEIGHT = 0.5, 0.45, 0.05
_FEW_USES, _TELLING_IF_UNKNOWN = 5, 0.6
_STOCK_PHRASES = (
    r"AIRCRAFT WAS (?:NOT )?GROUNDED:?|AN EMERGENCY WAS (?:NOT )?DECLARED(?: DUE TO)?:?|\*\*SUPPLEMENTAL[^:*]*"
)
_PHRASES = {
    r"\bU/S\b|\b(?:NOT|NO) (?:WORK|OPERAT|FUNCTION)\w*": " FAIL ",
    r"\bA/P\b|\bAUTO[ -]PILOT": " AUTOPILOT ",
    r"\bA/T\b|\bAUTO[ -]THROTTLE": " AUTOTHROTTLE ",
    r"\bT/R\b": " THRUST REVERSER ",
    r"\bFLIGHT DECK|\bFLT DECK": " COCKPIT ",
    r"\b([A-Z])/([A-Z])\b": "${1}${2}",
}
_LEFT = r"LEFT|LH|L|LFT|PORT SIDE|CAPT|CAPTAINS?|CPT|\dL|L\d"
_RIGHT = r"RIGHT|RH|R|RT|RGT|STBD|STARBOARD|FO|FIRST OFFICERS?|\dR|R\d"
_NUMBERED = r"ENG|ENGINE|PACK|GEN|GENERATOR|IDG|VHF|HF|BLEED|PUMP|SYS|SYSTEM|BRAKE|WHEEL|TIRE|TYRE|DOOR|LOOP|ADC|IRS|FMC|AUTOPILOT"
_NUMBER = rf"(?:#|\bNO\b\.?|\bNO|\bNR\.?|\bNUMBER|\b(?:{_NUMBERED})) ?([1-9])\b"
_STARTS_THE_FIX = rf"\b(?:REMOVED?|COMPLIED|PERFORMED|ACCOMPLISHED|TROUBLESHO\w+|{'|'.join(FIXES.values())})\b"


def in_capitals(text: pl.Expr) -> pl.Expr:
    """Without the stock phrases of SDRs."""
    without_stock_phrases = text.str.to_uppercase().str.replace_all(_STOCK_PHRASES, " ")
    # A single space is left alone: replacing each with itself would be most of the work.
    return without_stock_phrases.str.replace_all(r"\s{2,}|[^\S ]", " ").str.strip_chars(" :.")


def spelt_out(texts: pl.Series) -> pl.Series:
    """Texts in capitals, with their phrases and slashed short forms as single words."""
    for pattern, plain in _PHRASES.items():
        texts = texts.str.replace_all(pattern, plain)
    return texts


def with_complaint_and_fix(entries: pl.DataFrame) -> pl.DataFrame:
    """An SDR tells both in one `text`; the fix starts at the first word of one, some way in. `action` is a logbook's own."""
    written = entries.select(in_capitals(pl.col("text")), in_capitals(pl.col("action")))
    telling_both = written.select(pl.when(pl.col("action").is_null()).then("text")).to_series()
    parts = telling_both.str.extract_groups(rf"^(.{{15,}}?)({_STARTS_THE_FIX}.*)?$")
    complaint, fix = parts.struct.unnest().get_columns()
    return entries.with_columns(
        complaint=complaint.fill_null(written["text"]).str.slice(0, _LONGEST_COMPLAINT),
        fix=written["action"].fill_null(fix),
    )


def as_written(texts: pl.Series, pattern: str = r"[\p{L}\d]{2,}") -> pl.DataFrame:
    """`row` and `word`, in order."""
    return texts.str.extract_all(pattern).to_frame("word").with_row_index("row").explode("word").drop_nulls()


def words_of(texts: pl.Series, *, splits_compounds: bool = True) -> pl.DataFrame:
    """Of texts in capitals, `row` and `word`, in order: spelt right, written out, and without filler or numbers."""
    written = as_written(spelt_out(texts), r"\p{L}[\p{L}\d]+").rename({"word": "written"})
    counts: dict[str, int] = dict(written["written"].value_counts().iter_rows())
    meant, compounds = corrections(counts), _compounds(written) if splits_compounds else {}

    def plain_of(word: str) -> list[str]:
        whole = word if word in compounds else meant.get(word, word)
        return [plain for part in compounds.get(whole, [whole]) for plain in plain_words(part)]

    plain = pl.DataFrame(
        {"written": list(counts), "word": [plain_of(word) for word in counts]},
        {"written": pl.String, "word": pl.List(pl.String)},
    )
    return written.join(plain, on="written", maintain_order="left").explode("word").select("row", "word").drop_nulls()


def _compounds(written: pl.DataFrame) -> dict[str, list[str]]:
    """The words that other entries write as two, such as "jumpseat", with those two."""
    pairs = written.select(
        first="written", second=pl.when(pl.col("row") == pl.col("row").shift(-1)).then(pl.col("written").shift(-1))
    )
    used = pairs.drop_nulls().group_by("first", "second").len().filter(pl.col("len") > 1).sort("len", "first")
    joined = used.with_columns(joined=pl.col("first") + pl.col("second")).filter(
        pl.col("joined").is_in(written["written"].unique().implode())
    )
    return {word: [first, second] for first, second, _, word in joined.iter_rows() if word not in KNOWN}


def pairs_of(words: pl.DataFrame) -> pl.DataFrame:
    """Each two words that follow each other, as one `word`."""
    is_same_text = pl.col("row") == pl.col("row").shift(-1)
    return words.with_columns(
        word=pl.when(is_same_text).then(pl.col("word") + " " + pl.col("word").shift(-1))
    ).drop_nulls()


def term_counts(
    words: pl.DataFrame, rows: int, terms_of: Callable[[str], dict[str, float]] = lambda word: {word: 1.0}
) -> sparse.csr_array:
    """(rows, TERMS): the weights of each word's terms, added up. A term's column is its hash, the same on every night."""
    distinct = words["word"].unique().sort()
    entries = [
        (place, zlib.crc32(term.encode()) % TERMS, weight)
        for place, word in enumerate(distinct)
        for term, weight in terms_of(word).items()
    ]
    place, term, weight = np.array(entries).reshape(-1, 3).T
    by_word = sparse.csr_array((weight, (place.astype(np.int32), term.astype(np.int32))), shape=(len(distinct), TERMS))
    where = (
        words["row"].to_numpy().astype(np.int32),
        words["word"].cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.int32),
    )
    return sparse.csr_array(sparse.csr_array((np.ones(words.height), where), shape=(rows, len(distinct))) @ by_word)


def rarity(counts: sparse.csr_array) -> Floats:
    """Each term's inverse document frequency; 0 for one that no row has."""
    having = np.bincount(counts.indices, minlength=counts.shape[1])
    return np.where(having > 0, 1 + np.log((1 + counts.shape[0]) / (1 + having)), 0.0)


def _telling(words: pl.DataFrame, chapters: pl.Series) -> dict[str, float]:
    """How far each word keeps to one chapter, from 0 to 1. Names of things do; an airline's own filler does not."""
    used = words.with_columns(ata=chapters.gather(words["row"])).drop_nulls("ata")
    if used["ata"].n_unique() < 3:
        return {}
    usual = used.group_by("ata").agg(usual=pl.col("row").n_unique() / used["row"].n_unique())
    beyond_usual = (pl.col("len") / pl.col("len").sum() - pl.col("usual")) / (1 - pl.col("usual"))
    by_word = (
        used.group_by("word", "ata")
        .len()
        .join(usual, on="ata")
        .group_by("word")
        .agg(pl.col("len").sum(), kept=beyond_usual.max())
    )
    shrunk = (pl.col("kept") * pl.col("len") + _FEW_USES * _TELLING_IF_UNKNOWN) / (pl.col("len") + _FEW_USES)
    return dict(by_word.select("word", shrunk.round(6)).iter_rows())


def wordings_of(complaints: pl.Series, words: pl.DataFrame, chapters: pl.Series) -> Wordings:
    symptoms, words = set(SYMPTOMS.values()), words.unique(maintain_order=True)
    telling = _telling(words, chapters)

    def terms_of(word: str) -> dict[str, float]:
        if word in symptoms:
            return {word: _SYMPTOM_WEIGHT}
        weight = min(_LEAST_WEIGHT + 1.5 * telling.get(word, _TELLING_IF_UNKNOWN), 1.0)
        return {word: weight, f"~{skeleton(word)}": weight * _SKELETON_WEIGHT}

    counts = term_counts(words, len(complaints), terms_of)
    having = np.bincount(counts.indices, minlength=TERMS)
    # A word of one entry alone ties it to nothing, and would only dilute the rest.
    used = np.flatnonzero(having > 1)
    weighted = counts[:, used] @ sparse.diags_array(np.sqrt(rarity(counts)[used]))
    places = (
        spelt_out(complaints)
        .to_frame("text")
        .select(place.rank("dense").fill_null(0).alias(name) for name, place in PLACES.items())
    )
    # "Failed" is said of any fault, so another symptom comes before it.
    named = (
        words.filter(pl.col("word").is_in(symptoms))
        .sort(pl.col("word") == "FAIL", maintain_order=True)
        .unique("row", keep="first")
    )
    symptom = np.zeros(len(complaints), dtype=np.int64)
    symptom[named["row"].to_numpy()] = named["word"].replace(KINDRED_SYMPTOMS).rank("dense").to_numpy()
    return Wordings(without_slight_terms(sparse.csr_array(weighted)), places.to_numpy().astype(np.int64), symptom)


def _places() -> dict[str, pl.Expr]:
    text = pl.col("text")
    named = text.str.extract(rf"\b({_LEFT}|{_RIGHT})\b")
    number = text.str.extract(_NUMBER)
    side = first_that_holds(left=named.str.contains(f"^(?:{_LEFT})$"), right=named.is_not_null())
    # On a twin, number 1 is on the left. It is a place of its own only beyond 2, or beside a side.
    of_a_pair = pl.when(named.is_null()).then(number.replace_strict({"1": "left", "2": "right"}, default=None))
    end = text.str.extract(r"\b(FWD|FORWARD|FRONT|AFT|REAR|MID)\b")
    return {
        "side": pl.coalesce(side, of_a_pair),
        "number": pl.when(of_a_pair.is_null()).then(number),
        "end": end.replace({"FWD": "FORWARD", "FRONT": "FORWARD", "REAR": "AFT"}).str.to_lowercase(),
        "seat": pl.coalesce(text.str.extract(r"\b(\d{1,2}[A-HJK])\b"), text.str.extract(r"\bROW (\d{1,2})\b")),
        "letter": text.str.extract(r"\b(?:SYS|SYSTEM|HYD|LAV|LAVATORY|LOOP|CHANNEL)[ -]([A-E]|GREEN|BLUE|YELLOW)\b"),
    }


PLACES = _places()


def is_routine(entries: pl.DataFrame, words: pl.DataFrame) -> pl.Series:
    """Whether each entry's `text` records work or a check, and its complaint's `words` name no symptom."""
    with_symptom = words.filter(pl.col("word").is_in(set(SYMPTOMS.values())))["row"]
    has_symptom = pl.int_range(pl.len()).is_in(with_symptom.implode())
    return (
        entries.select(pl.col("complaint").str.slice(0, _ROUTINE_WITHIN).str.contains(ROUTINE) & ~has_symptom)
        .to_series()
        .fill_null(False)
    )
