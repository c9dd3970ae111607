"""Every kind of warning in audit.warnings, with its consequence: it was repaired, or it touches results."""

from dataclasses import dataclass
from enum import StrEnum

from schemas.books import Basis, Check


class Extent(StrEnum):
    """Where the records that a warning counts are to be found."""

    RECORD = "record"  # it is the one that the warning shows
    SUBJECT = "subject"  # they are of the same part, tail or engine as that one
    DISPUTED = "disputed"  # the ledger has them, with both accounts
    FILE = "file"
    FEED = "feed"


@dataclass(frozen=True)
class Repaired:
    """The records or the settings showed the right reading, and it was taken."""

    how: str


@dataclass(frozen=True)
class Withheld:
    """The analyses leave out what is in doubt, or give no verdict on it."""

    touches: tuple[Basis, ...]
    how: str


@dataclass(frozen=True)
class Checked:
    """An identity weighs the same records, so the warning needs no entry of its own."""

    touches: tuple[Basis, ...]
    check: Check


@dataclass(frozen=True)
class Weighed:
    """It is entered in the books, in doubt by the share of the records that it concerns.

    `touches` is None for all that rests on its feed. `among` is the SQL condition on the records that it is a share
    of. If it has `feeds`, it is entered only for those, and `elsewhere` says why not for the others.
    """

    touches: tuple[Basis, ...] | None
    check: Check
    extent: Extent
    among: str = "true"
    feeds: tuple[str, ...] = ()
    elsewhere: str = ""


Consequence = Repaired | Withheld | Checked | Weighed

_FLYING, _STAYS, _RUNS, _TASKS = (
    (Basis.FLYING,),
    (Basis.REMOVALS, Basis.AGES),
    (Basis.ENGINE_RUNS,),
    (Basis.TASK_RESULTS,),
)
_EVENTS = (Basis.FLYING, Basis.DEFECTS, Basis.REMOVALS)
_OF_CHAPTERS = Weighed(
    (Basis.CHAPTERS,),
    Check.FILE_UNDERSTOOD,
    Extent.FILE,
    feeds=("logbook",),
    elsewhere="a chapter only labels the record",
)

_ON_READING: dict[str, Consequence] = {
    "ata_form_assumed": _OF_CHAPTERS,
    "carried_down": Repaired("A ditto mark, or a blank in a grouped table, takes the value above it."),
    "clock_assumed": Weighed(_FLYING, Check.FILE_UNDERSTOOD, Extent.FILE),
    "column_lost": Checked((*_EVENTS, Basis.AGES), Check.STEADY_COLUMN),
    "column_not_understood": Weighed(None, Check.FILE_UNDERSTOOD, Extent.FILE),
    "column_renamed": Repaired("The column is followed by its values."),
    "convention": Repaired("The file's other columns, or the export's other files, show how it is read."),
    "diversions": Weighed(_FLYING, Check.FLYING, Extent.FILE),
    "encoding": Repaired("It is read as cp1252, in which figures, dates and codes are the same."),
    "header_carried_over": Repaired("The sheet is read under the header of the one before, which its rows fit."),
    "hours_from_times": Repaired("Times are taken as on one clock. A zone gained going out is lost coming back."),
    "layout": Checked(_FLYING, Check.FLYING),
    "months_assumed": Weighed(_FLYING, Check.FILE_UNDERSTOOD, Extent.FILE),
    "no_final_newline": Repaired("A last line that lacks cells, or would shorten a stored value, stops its file."),
    "no_row_wanted": Repaired("The rows are left out, as the settings say."),
    "not_a_record": Repaired("Totals, page numbers, cancelled flights and unwanted rows are passed over."),
    "placeholder_dates": Repaired("A date that no record has, such as 1900-01-01, is read as empty."),
    "repeated_elements": Repaired("The values of a minor list are joined in one cell."),
    "rounded_entry_numbers": Repaired("The defects are told apart by their other values."),
    "rows_above_header": Repaired("Rows that fit the header are read as records."),
    "swapped_dates": Repaired("Day and month are swapped back."),
    "taken_as_on_wing": Repaired("The engines' status, or the life that they have left, shows them on wing."),
    "taken_as_removed": Weighed(_RUNS, Check.FILE_UNDERSTOOD, Extent.FILE),
    "text_runs_on": Repaired("The text is joined to the row above."),
    "unit": Repaired("Fractions that never pass .59 are read as minutes."),
    "unit_assumed": Weighed(None, Check.FILE_UNDERSTOOD, Extent.FILE),
    "unknown_ata": _OF_CHAPTERS,
    "unknown_columns": Repaired("The columns are left out. Nothing suggests that they change what a row means."),
    "unreadable_values": Withheld(
        (Basis.DEFECTS,), "A minor cell is left empty. Its record counts in totals, and in no figure by that column."
    ),
}

_ON_FILES: dict[str, Consequence] = {
    "conflicting_versions": Weighed(None, Check.EVENT_ONCE, Extent.DISPUTED),
    "left_behind": Repaired("Aircraft that have records stay in the roster."),
    "never_loaded": Checked((*_EVENTS, Basis.SDRS, Basis.FINDINGS, *_RUNS, *_TASKS), Check.EVENTS_COUNTED),
    "renumbered": Repaired("Each record counts once."),
    "sent_before": Repaired("The export's latest word stands. One that would undo later records is held."),
    "snapshot_cut_short": Repaired("The records that it lacks are kept."),
    "snapshot_narrowed": Repaired("The records outside its span are kept."),
    "withdrawn": Repaired("Records that a whole snapshot lacks are withdrawn."),
}

_ON_RECORDS: dict[str, Consequence] = {
    "after_as_of": Repaired("The records wait until the as-of date reaches them."),
    "alert_unknown": Repaired("The action goes by its other columns, or else answers nothing."),
    "age_unknown": Checked(_STAYS, Check.STAY_TIME),
    "before_records_begin": Checked((*_STAYS, *_RUNS), Check.POSITION_FILLED),
    "column_not_covered": Withheld((Basis.DEFECTS,), "Figures from that column leave those days out."),
    "covered_twice": Repaired("The row for the whole day or month is used."),
    "entry_age_assumed": Withheld((Basis.AGES, *_RUNS), "Results that rest on the guessed ages have a status for it."),
    "entry_number_reused": Repaired("Defects that differ are all kept."),
    "fleet_not_covered": Checked(_EVENTS, Check.FLYING),
    "gap": Checked(_EVENTS, Check.POSITION_FILLED),
    "late_entry_suspected": Checked((*_STAYS, *_RUNS), Check.POSITION_FILLED),
    "model_in_doubt": Weighed((Basis.SDRS,), Check.FILE_UNDERSTOOD, Extent.SUBJECT),
    "mostly_spares": Weighed(_RUNS, Check.UNITS_ON_WING, Extent.FEED, among="NOT is_removed"),
    "no_such_removal": Weighed((Basis.FINDINGS,), Check.EVENTS_COUNTED, Extent.SUBJECT),
    "odometer_slip": Repaired("The reading is not used, since the tail's others agree against it."),
    "outside_service": Weighed(_FLYING, Check.FLYING, Extent.SUBJECT),
    "over_24_hours": Weighed(_FLYING, Check.FLYING, Extent.RECORD),
    "past_cycle_limit": Weighed(_RUNS, Check.STAY_TIME, Extent.FEED, among="NOT is_removed"),
    "positions_missing": Checked(_STAYS, Check.UNITS_ON_WING),
    "refitted_at_once": Repaired("A unit that is back on wing too soon for a repair was swapped, and did not fail."),
    "removal_date_missing": Checked(_STAYS, Check.ONE_UNIT_A_POSITION),
    "removal_type_missing": Checked(_STAYS, Check.STEADY_COLUMN),
    "roster_splits_fleet": Repaired("The roster's models name the fleets."),
    "serial_in_two_places": Weighed(
        _RUNS,
        Check.ONE_UNIT_A_POSITION,
        Extent.RECORD,
        feeds=("shop_visits",),
        elsewhere="the same identity weighs the stays themselves",
    ),
    "similar_identifiers": Checked(_STAYS, Check.UNITS_ON_WING),
    "submitted_before_it_happened": Weighed((Basis.SDRS,), Check.FILE_UNDERSTOOD, Extent.FEED),
    "tail_not_covered": Checked((Basis.FLYING, Basis.DEFECTS), Check.FLYING),
    "tail_not_in_roster": Checked(_EVENTS, Check.EVENTS_COUNTED),
    "taken_as_unplanned": Weighed(
        _RUNS, Check.STEADY_COLUMN, Extent.SUBJECT, among="is_removed AND planned IS NOT true"
    ),
    "visits_not_told_apart": Repaired(
        "No run says whether its visit was planned, so the life is that to any shop visit short of a cycle limit."
    ),
}

_ON_SETTINGS: dict[str, Consequence] = {
    "cmr_limit_unclear": Withheld(_TASKS, "The task is not escalated, and needs review."),
    "guards_match_nothing": Withheld(_TASKS, "No failure mode prices the task's failures."),
    "limit_matches_nothing": Repaired("A limit that names no engine on record is passed over."),
    "model_matches_nothing": Withheld(_TASKS, "The row judges only the aircraft that it does name."),
    "one_cost_only": Withheld(_STAYS, "The part gets no replacement advice."),
    "packages_not_numbers": Withheld(_TASKS, "No interval is fitted to those packages."),
    "target_matches_nothing": Repaired("A level or target that names no fleet or part on record is passed over."),
    "setting_matches_nothing": Repaired("A rule that names no fleet with flying is passed over."),
}

WARNING_KINDS = dict(sorted((_ON_READING | _ON_FILES | _ON_RECORDS | _ON_SETTINGS).items()))
