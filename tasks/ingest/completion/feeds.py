"""Completes the rows of any feed. Those that need little are done here."""

from collections.abc import Callable

import polars as pl

from schemas.codes import ATA_CHAPTERS
from schemas.feeds.logbook import HAS_ENTRY_NUMBER, LOGBOOK
from schemas.feeds.sdr import with_codes_in_words
from schemas.table import conform
from tasks.ingest.cells.ata import sections_of
from tasks.ingest.columns.terms import words_of
from tasks.ingest.completion.deferrals import complete_deferrals
from tasks.ingest.completion.findings import complete_shop_findings
from tasks.ingest.completion.fleet_plan import complete_fleet_plan
from tasks.ingest.completion.interruptions import complete_interruptions, with_kinds
from tasks.ingest.completion.origin import Origin, occurrence
from tasks.ingest.completion.roster import complete_aircraft
from tasks.ingest.completion.scheduled_tasks import complete_task_catalogue, complete_task_results
from tasks.ingest.completion.targets import complete_targets
from tasks.ingest.completion.units import complete_components, complete_shop_visits
from tasks.ingest.completion.utilization import complete_utilization
from tasks.ingest.formats.text_table import Note
from tasks.runtime.errors import OtherListError

_NUMBER_OF_THE_DAY = ("tail", "date", "entry_id")
_OF_MODIFICATIONS = frozenset({"bulletin", "bulletins", "directive", "embodied", "embodiment", "incorporated"})
_CITES_A_MODIFICATION = r"(?i)^(?:SB|AD|STC|EO|MOD|(?:service )?bulletin|modification)[-\s#:]*[A-Z]?\d"
_FEWEST_TO_BE_A_LIST, _NEARLY_ALL = 5, 0.8


def complete(origin: Origin) -> pl.DataFrame:
    """All the feed's columns, with `row` and `line`."""
    values, feed = origin.typed.values, origin.recognition.feed
    rows = conform(values.select(name for name in values.columns if name in feed.readings), feed.table).with_columns(
        values["row"], values["line"]
    )
    if origin.has("is_deleted"):  # a no is no part of the record
        rows = rows.with_columns(is_deleted=pl.when("is_deleted").then(True))
    if feed.name in _BY_FEED and not rows.is_empty():
        rows = _BY_FEED[feed.name](rows, origin)
    return rows


def _sdr(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    # Re-saving loses leading zeros. A bare chapter is its general code.
    jasc = pl.col("jasc_code").str.replace(r"^(\d\d)-(\d\d)(?:-\d\d)?$", "${1}${2}").str.replace(r"^(\d\d)$", "${1}00")
    has_lost_zero = (jasc.str.len_chars() == 3) & ("0" + jasc.str.head(1)).is_in(list(ATA_CHAPTERS))
    mended = {
        name: pl.col(name).str.replace(r"^(\d)$", "0${1}")
        for name in ("receiving_district_office", "stage_of_operation_code")
    }
    mended["jasc_code"] = pl.when(has_lost_zero).then("0" + jasc).otherwise(jasc)
    rows = rows.with_columns(_by_distinct_value(rows[name], change) for name, change in mended.items())
    rows = rows.with_columns(
        ata=pl.col("jasc_code").str.head(2),
        is_unscheduled_landing=pl.any_horizontal(pl.col("^precautionary_procedure_.$").eq_missing("A")),
    )
    return with_codes_in_words(rows)


def _by_distinct_value(column: pl.Series, change: pl.Expr) -> pl.Series:
    """`change` is worked out once for each value, where that is quicker than for each row. It keeps empty cells empty."""
    distinct = column.drop_nulls().unique()
    changed = distinct.to_frame().select(change).to_series()
    return column.replace_strict(distinct, changed, default=None, return_dtype=pl.String)


def _check_is_no_list_of_modifications(rows: pl.DataFrame, origin: Origin) -> None:
    """A logbook has such entries too, but among others. A night's few may be nothing else by chance."""
    if origin.options.feed or rows.height < _FEWEST_TO_BE_A_LIST:
        return
    headers = [*origin.recognition.unknown, *(place.header for place in origin.recognition.places.values())]
    is_headed_so = not origin.has("corrective_action") and any(
        _OF_MODIFICATIONS & set(words_of(one)) for one in headers
    )
    sample = rows.gather_every(1 + rows.height // 1000)
    cites_one = pl.any_horizontal(
        pl.col("discrepancy", "entry_id").str.contains(_CITES_A_MODIFICATION).fill_null(False)
    )
    if is_headed_so or sample.select(cites_one.mean()).item() >= _NEARLY_ALL:
        raise OtherListError(
            "it is a list of bulletins, directives or modifications, and each would count as a defect. Set ignore = true "
            "for it. If they are defects, put this in onwing.toml:" + origin.recognition.scope.rule('feed = "logbook"')
        )


def _logbook(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    _check_is_no_list_of_modifications(rows, origin)
    section = sections_of(origin.typed.text["ata"], rows["ata"]) if origin.has("ata") else pl.lit(None, pl.String)
    rows = rows.with_columns(time_of_day=pl.coalesce("time_of_day", origin.time_after("date")), ata_section=section)
    rows = rows.with_columns(reported_by=pl.coalesce("reported_by", origin.cue("source")))
    rows = with_kinds(rows, origin)
    rounded = rows.select("line", "entry_id").filter(pl.col("entry_id").is_not_null() & ~HAS_ENTRY_NUMBER)
    if rounded.height:
        reason = (
            f"{rounded.height:,} entry numbers such as {rounded['entry_id'][0]!r} were rounded by a spreadsheet, so those "
            "defects are told apart by their other values; format the column as text and export it again"
        )
        origin.notes.append(Note("rounded_entry_numbers", reason, rounded["line"][0]))
    if origin.unloaded.is_empty() and not origin.has("station"):
        return rows
    # Rows that differ only in their station, or in a column that is not loaded, are different defects all the same.
    # Under one number, so are rows that differ in such a column and in their text.
    rows = rows.with_columns(other_values=origin.unloaded_values())
    rows = rows.with_columns(other_values=pl.struct("other_values", "station").hash())
    in_doubt = rows.filter(pl.struct(_NUMBER_OF_THE_DAY).is_duplicated())
    of_texts = in_doubt.with_columns(
        other_values=pl.col("other_values").first().over(*_NUMBER_OF_THE_DAY, "discrepancy")
    )
    numbered = pl.concat(
        [
            in_doubt.filter(~HAS_ENTRY_NUMBER).select(
                "row",
                occurrence=occurrence("other_values", LOGBOOK.key.alias("key"), LOGBOOK.label.alias("label")),
            ),
            of_texts.filter(HAS_ENTRY_NUMBER, pl.col("discrepancy").is_not_null()).select(
                "row", occurrence=occurrence("other_values", *_NUMBER_OF_THE_DAY)
            ),
        ]
    )
    return rows.drop("occurrence").join(numbered, on="row", how="left", maintain_order="left")


def _heavy_checks(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    return rows.with_columns(pl.col("check_type").str.replace(r"^(.+?)[-_ ]*CHECK$", "${1}"))


_BY_FEED: dict[str, Callable[[pl.DataFrame, Origin], pl.DataFrame]] = {
    "sdr": _sdr,
    "aircraft": complete_aircraft,
    "fleet_plan": complete_fleet_plan,
    "components": complete_components,
    "shop_visits": complete_shop_visits,
    "utilization": complete_utilization,
    "logbook": _logbook,
    "interruptions": complete_interruptions,
    "deferrals": complete_deferrals,
    "shop_findings": complete_shop_findings,
    "heavy_checks": _heavy_checks,
    "task_results": complete_task_results,
    "task_catalogue": complete_task_catalogue,
    "targets": complete_targets,
}
