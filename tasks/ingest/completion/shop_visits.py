"""Tells engines on wing from finished runs, in a file that has no column for the day of removal.

Neither mistake is safe. An installed engine taken for a removal is never seen to near its limit, and a removal taken
for an installed engine lengthens the fitted life. So a file that could be either is refused.
"""

import polars as pl

from schemas.feeds.feed import plain_serial
from schemas.table import IS_YES
from tasks.ingest.cells.words import token
from tasks.ingest.columns.terms import terms_of, words_of
from tasks.ingest.completion.origin import Origin
from tasks.ingest.formats.text_table import Note
from tasks.runtime.errors import RefusedError
from tasks.runtime.wording import counted

# Whether the run has ended, by the words of a status column. A spare's has not.
_STATUSES = {
    **dict.fromkeys(
        ("onwing", "installed", "fitted", "inservice", "onaircraft", "flying", "operating", "spare"), False
    ),
    **dict.fromkeys(("active", "running", "inoperation", "operational"), False),
    **dict.fromkeys(("removed", "offwing", "inshop", "shop", "shopvisit", "inrepair", "failed", "scrapped"), True),
}
# Words in the headers of columns that are not loaded.
_OF_LIFE_LEFT = {"remaining", "remain", "left", "go", "next"}
_OF_A_REMOVAL = {"removal", "removed", "reason", "cause", "induction", "inducted", "failure", "workscope"}
_OF_A_VISIT = {"shop", "visit", "sv", "off"}
_OF_ANOTHER_RUN = {"last", "previous", "prev", "since", "planned", "forecast", "expected", "projected", "estimated"}
_MOST_ENGINES_A_TAIL = 4

_ENGINE = plain_serial("engine_serial")
_RUN = pl.struct(_ENGINE, "hours", "cycles")
_ORDERS = ("run_started_on", "run_number")
_TO_SETTLE_IT = 'to settle it, set engine_runs = "on_wing" or "removed" in a [[files]] rule'


def have_ended(rows: pl.DataFrame, origin: Origin) -> pl.Series:
    """By the setting; else by a status; else a run has ended if it says whether that was planned; else as the list shows."""
    if origin.options.engine_runs:
        return pl.repeat(origin.options.engine_runs == "removed", rows.height, eager=True)
    rows = rows.with_columns(status=_by_status(origin))
    rows = rows.with_columns(is_removed=pl.coalesce("status", pl.when(pl.col("planned").is_not_null()).then(True)))
    # A row that is bound for quarantine is no sign of anything.
    is_sound = ~pl.col("row").is_in(origin.typed.problems["row"].implode()) & pl.col("engine_serial").is_not_null()
    _check_status_is_of_the_run(rows.filter(is_sound))
    rows = rows.with_columns(pl.col("is_removed").fill_null(_by_the_list(rows.filter(is_sound), origin)))
    on_wing = rows.filter(is_sound, ~pl.col("is_removed"))
    if (twice := on_wing.filter(_RUN.n_unique().over(_ENGINE) > 1)).height:
        raise _ambiguous(f"it reads as engines on wing, yet engine {twice['engine_serial'][0]} has several runs")
    if on_wing.height:
        sign = "a column of statuses" if on_wing["status"].count() else "the life that they have left"
        reason = (
            f"it has no removed_on column, and is read as having {counted(on_wing.height, 'engine')} on wing, by {sign}"
        )
        origin.notes.append(Note("taken_as_on_wing", f"{reason}; {_TO_SETTLE_IT}", on_wing["line"][0]))
    elif rows.filter(pl.col("status").is_null()).drop_nulls(["tail", "cycles_remaining"]).height == rows.height:
        # On a list of installed engines, `planned` may be of the visit to come.
        reason = (
            "its runs say whether their visit was planned, so they count as finished and no limit of theirs is "
            "watched, though each has a tail and cycles remaining"
        )
        origin.notes.append(Note("taken_as_removed", f"{reason}; {_TO_SETTLE_IT}", rows["line"][0], rows.height))
    return rows["is_removed"]


def _check_status_is_of_the_run(rows: pl.DataFrame) -> None:
    """A list of removals may give each engine's status today."""
    statuses = rows.drop_nulls("planned")["status"].drop_nulls()
    if len(statuses) and not statuses.any():
        raise _ambiguous("the runs that say whether their visit was planned have the status of engines on wing")


def _by_status(origin: Origin) -> pl.Expr:
    """A status column is known by its words, since its header, such as Status, could be any feed's."""
    for header, cells in origin.unloaded_by_header():
        meanings, says_removed = _STATUSES, _STATUSES.get(token(header).removeprefix("is"))
        if says_removed is not None and "spare" not in token(header):
            meanings = meanings | {word: is_yes == says_removed for word, is_yes in IS_YES.items()}
        written = {cell: meanings.get(token(cell)) for cell in cells.drop_nulls().unique() if token(cell)}
        known = cells.replace_strict(written, default=None, return_dtype=pl.Boolean)
        if known.count() and 2 * known.count() >= cells.is_in(list(written)).sum():
            origin.used.append(header)
            return pl.lit(known)
    return pl.lit(None, pl.Boolean)


def _by_the_list(rows: pl.DataFrame, origin: Origin) -> pl.Expr:
    """For the rows that do not say."""
    silent, finished = rows.filter(pl.col("is_removed").is_null()), rows.filter("is_removed").drop_nulls("planned")
    if finished.height:
        return _beside_finished_runs(silent, finished)
    of_reasons = [origin.recognition.places["removal_reason"].header] if origin.has("removal_reason") else []
    headers = {
        header: {*words_of(header), *terms_of(header).all} for header in (*of_reasons, *origin.recognition.unknown)
    }
    of_removals = [header for header, words in headers.items() if _tells_of_a_removal(words)]
    hints_at_a_limit = silent["cycle_limit"].count() or any(words & _OF_LIFE_LEFT for words in headers.values())
    runs_a_tail = silent.drop_nulls("tail").group_by("tail").agg(runs=_RUN.n_unique())["runs"]
    has_tails, is_crowded = len(runs_a_tail) > 0, 2 * (runs_a_tail > _MOST_ENGINES_A_TAIL).sum() > len(runs_a_tail)

    if not (silent["cycles_remaining"].count() or (has_tails and hints_at_a_limit)):
        repeats_an_engine = silent.select(_RUN.n_unique() > _ENGINE.n_unique()).item()
        if has_tails and not (is_crowded or repeats_an_engine or of_removals):
            raise _ambiguous("it gives each engine a tail, and nothing says whether the engine is still there")
        return pl.lit(True)
    if of_removals:
        raise _ambiguous(f"it tells of life left, as for engines on wing, but also has the column {of_removals[0]!r}")
    if is_crowded and not any(silent[order].count() for order in _ORDERS):
        raise _ambiguous("it tells of life left, as for engines on wing, but has too many engines to a tail")
    return pl.any_horizontal((pl.col(order) < pl.col(order).max().over(_ENGINE)).fill_null(False) for order in _ORDERS)


def _beside_finished_runs(silent: pl.DataFrame, finished: pl.DataFrame) -> pl.Expr:
    """An empty `planned` may stand for no, so an engine on wing must have something that the finished runs lack."""
    if silent["cycles_remaining"].count() and finished["cycles_remaining"].count():
        if finished["tail"].count() or not silent["tail"].count():
            raise _ambiguous("some runs do not say whether they were planned, and are otherwise like those that do")
        return pl.col("tail").is_null()
    return pl.col("cycles_remaining").is_null()


def _tells_of_a_removal(words: set[str]) -> bool:
    is_of_one = words & _OF_A_REMOVAL or ("date" in words and words & _OF_A_VISIT)
    return bool(is_of_one and not words & (_OF_ANOTHER_RUN | _OF_LIFE_LEFT))


def _ambiguous(why: str) -> RefusedError:
    return RefusedError(
        f"it has no removed_on column, and could be engines on wing or finished runs: {why}. Add or map that column, "
        f"empty for engines on wing; or, {_TO_SETTLE_IT}"
    )
