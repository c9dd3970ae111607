"""The audit schema: what ran, what was read, and where every row went."""

import polars as pl

from schemas.feeds.catalogue import FEEDS
from schemas.feeds.feed import Feed
from schemas.table import Table, View, column


class Format(Table):
    """One row: the layout of this file."""

    __table__ = "audit.format"
    format_version: int = column("Rises when an upgrade must rewrite stored data.")
    declarations_hash: str = column("Tells whether the tables and comments match the running version's.")


class Runs(Table):
    """One row per published night."""

    __table__ = "audit.runs"
    run_id: str = column("The night's identifier; sorts by time.")
    as_of: pl.Date = column("Results use nothing dated later.")
    started_at: pl.Datetime = column("Start, UTC.")
    finished_at: pl.Datetime = column("Start of publishing, UTC.")
    seconds: float = column("Duration.")
    version: str = column("Version of onwing.")
    settings_hash: str = column("Changes when the settings do.")
    runner: str = column("local or prefect.")
    status: str = column(
        "ok, or partial when a file was refused or held, or an analysis or a piece of the outputs failed."
    )
    files_read: int = column("Files that were new or changed.")
    files_unchanged: int = column("Files skipped because their content was known.")
    files_refused: int = column("Files in the inbox that stand refused or held, wholly or in part.")
    is_backfill: bool = column("Whether it was a night of a backfill, and so told nobody of its alerts.")


class Steps(Table):
    """One row per step of each night."""

    __table__ = "audit.steps"
    run_id: str = column("The night.")
    step: str = column("Name of the step.")
    status: str = column("ok; no_data when a feed that it needs is absent; or failed.")
    message: str = column("The feed that would unlock it, or the error.")
    seconds: float = column("Duration.")


class Files(Table):
    """One row per reading of a file, sheet or archive member. rows_read = loaded + duplicate + quarantined."""

    __table__ = "audit.files"
    file_id: int = column("Identifies this reading; later readings have greater ids.")
    file: str = column("Path inside the inbox.")
    part: str = column("Sheet, archive member, or the line of a later header; empty for a plain file.")
    revision: int = column("Counts the readings of this path, from 1.")
    feed: str = column("The feed recognised.")
    status: str = column(
        "loaded; refused; held (by the audit, until it is accepted); dismissed (refused or held, and let go); ignored "
        "(a document, or a sheet that is no feed); retracted; or reread (replaced by a later reading of the same content)."
    )
    message: str = column("Why it was refused, held or ignored and the fix, or the file that it is a copy of.")
    rows_read: int = column("Records found. Titles, headers, empty lines and totals are not records.")
    rows_loaded: int = column("Rows that added or changed a record.")
    rows_duplicate: int = column("Rows whose record was already held in the same or a higher-ranking version.")
    rows_quarantined: int = column("Rows in audit.quarantine.")
    rows_unread: int = column(
        "For a refused table of a known feed: its rows, none of which count as read; 0 if it lists something else."
    )
    latest_date: pl.Date = column("How far the file's data runs.")
    is_correction: bool = column("Whether it came from inbox/corrections.")
    sha256: str = column("Hash of the file's bytes.")
    reading_hash: str = column("Hash of the settings under which it was read.")
    run_id: str = column("The night that read it.")
    last_seen_run_id: str = column("The last night that found it in the inbox.")
    source: str = column("The export that it belongs to: its path without dates, or the name that the settings give.")
    position: int = column("Its place among the source's files and revisions, from 1 for the earliest.")
    mode: str = column("delta or snapshot, as set for its source; empty if not set.")
    snapshot: str = column("whole or cut_short, where its source is set to send snapshots or looks as if it does.")
    is_let_through: bool = column(
        "Whether it was accepted as whole, or counted as whole under max_withdrawn_share = 1."
    )
    first_date: pl.Date = column("The date of its earliest record. Its span runs from here to latest_date.")
    earliest_date: pl.Date = column(
        "The earliest of all its dates, such as an installation. Open records count from here."
    )
    last_record_key: str = column("The record on its last line.")
    chain_id: int = column(
        "The first reading of the run that it continues. Rows repeated within a run are stored once."
    )
    conventions: str = column("What it shows its source's other files, such as the date order; JSON.")
    questions: str = column("What it could not settle itself, and the answers that its source gave; JSON.")
    is_open: bool = column("For a refused or held file: whether its records are still missing.")
    exported_at: pl.Datetime = column("The time that its path gives, if any.")
    columns: str = column("The feed's columns that it speaks of, separated by spaces. Of the others it says nothing.")
    layout: str = column(
        "Its header and a few loaded cells, by which a renamed column is known; JSON. Kept for a few files."
    )
    is_accepted: bool = column("Whether `onwing accept` overruled the audit.")


_STANDINGS = (
    "current (core holds it); joined (it completes the current row); disputed (it contradicts that row, and gives way); "
    "outranked (by a duplicate or a later version); withdrawn (missing from a later snapshot); deleted (by its flag); "
    "held; or retracted."
)


class Records(View):
    """Where each version of each record came from. A row that an export repeats night after night is listed once."""

    __table__ = "audit.records"
    feed: str = column("The feed.")
    record_key: str = column("The record, as in its core table.")
    version: pl.UInt64 = column("Hash of the row's values.")
    progress: float = column("How far along this version is; see the merge rule.")
    file_id: int = column("The reading, in audit.files: the export's latest if that still has the row, else its first.")
    line: int = column("Line or row in that file.")
    is_current: bool = column("Whether core holds this row.")
    standing: str = column(_STANDINGS)
    missing_from: int = column("The first later snapshot that lacks the record, in audit.files.")
    outranked_by: int = column("For another account of a current record, the sighting_id of the current row.")
    first_file_id: int = column("The reading in which the row first came.")
    first_line: int = column("Its line there.")
    sighting_id: int = column("Identifies the row.")


class StayLines(View):
    """Every line that a stay of core.components came from."""

    __table__ = "audit.stay_lines"
    record_key: str = column("The stay, as in core.components.")
    file_id: int = column("The reading, in audit.files.")
    line: int = column("Line or row in that file.")


class Replaced(View):
    """Every version of a record that core does not hold. The values are stored in audit.set_aside_ and the feed's name."""

    __table__ = "audit.replaced"
    feed: str = column("The feed.")
    record_key: str = column("The record.")
    version: pl.UInt64 = column("Joins to audit.records.")
    record: str = column("Its values, as JSON.")


class Sightings(Table):
    """The ledger behind audit.records: a row for each row read that the reading before it did not have."""

    __table__ = "audit.sightings"
    sighting_id: int = column("Identifies the row; later ones have greater ids.")
    feed: str = column("The feed.")
    base_key: str = column("Shared by all rows that could be versions of one record.")
    label: str = column("What else may tell records apart, such as a time of day. record_key joins the two.")
    version: pl.UInt64 = column("Hash of the row's values.")
    progress: float = column("How far along this version is.")
    record_date: pl.Date = column("The day that places it within a snapshot's span.")
    is_open: bool = column("Whether the record still goes on, as a unit on wing does.")
    file_id: int = column("The reading in which it first came.")
    line: int = column("Its line there.")


class DroppedRows(Table):
    """Dropped rows: the sightings that a later reading of their chain no longer has."""

    __table__ = "audit.departures"
    sighting_id: int = column("The sighting.")
    left_at: int = column("The first reading without it.")


class LatestLines(Table):
    """Where the latest reading of each chain has the rows that it repeats, as runs of consecutive sightings."""

    __table__ = "audit.latest_lines"
    chain_id: int = column("The chain, as in audit.files.")
    file_id: int = column("Its latest reading.")
    first_sighting_id: int = column("The first sighting of the run.")
    sightings: int = column("The length of the run.")
    first_line: int = column("The line of its first.")


class Standings(Table):
    """Every change in the standing of a sighting. One that is not listed is current."""

    __table__ = "audit.standings"
    sighting_id: int = column("The sighting.")
    change_id: int = column("A sighting's row with the greatest is the one in force.")
    run_id: str = column("The night that made the change; empty for an upgrade.")
    standing: str = column(_STANDINGS)
    key_suffix: str = column("Added to record_key, where two records would share one.")
    missing_from: int = column("The first later snapshot that lacks the record.")
    outranked_by: int = column("For another account of a current record, the current sighting.")


class Links(Table):
    """Pairs of keys whose rows may be of one record, and so are judged together."""

    __table__ = "audit.links"
    feed: str = column("The feed.")
    key: str = column("A record_key, without any number such as #2 at its end.")
    base_key: str = column("Its base_key, as in audit.sightings.")
    other_key: str = column("The other record_key.")
    other_base_key: str = column("The other base_key.")
    renumbered_in: int = column("The reading that proved them one record, by repeating history under other numbers.")


class Restatements(Table):
    """What each night changed in months that were settled: a row per feed, month and file."""

    __table__ = "audit.restatements"
    run_id: str = column("The night.")
    feed: str = column("The feed.")
    month: pl.Date = column("The month's first day.")
    file_id: int = column("The reading that did it, in audit.files.")
    added: int = column("Records that came late.")
    changed: int = column("Records whose values changed.")
    removed: int = column("Records that were withdrawn, deleted or retracted.")


class Comparisons(Table):
    """How a file of an export compares with one before it. This tells snapshots from deltas, and whole from cut short."""

    __table__ = "audit.comparisons"
    earlier_file_id: int = column("The earlier file's first reading.")
    later_file_id: int = column("The later file's first reading.")
    held: int = column("Records in the later file.")
    expected: int = column("Earlier records dated from the start of the later file's span on.")
    missing: int = column("Those of them that the later file lacks.")
    in_span: int = column("The expected records that also lie before the end of its span.")
    repeated: int = column("Those of them that it has.")
    altered: int = column(
        "Those of them that it has under a key that differs in one part; counted in small files only."
    )
    lacks_last_row: bool = column("Whether it lacks the record on the earlier file's last line.")
    missing_earlier: int = column("The missing records that are older than the earlier file's first.")
    rewritten: int = column("The repeated records that have other values. Those that still go on are not counted.")


class _Finding(Table):
    file_id: int = column("The reading, in audit.files.")
    file: str = column("Path inside the inbox.")
    part: str = column("Sheet or archive member.")
    line: int = column("Line or row in the file, from 1.")
    feed: str = column("The feed.")
    reason: str = column("What is wrong, and the fix.")
    row: str = column("The row as it was read: JSON by header, or the line's text where it could not be split.")
    is_open: bool = column("Whether it still stands.")


class Quarantine(_Finding):
    """Rows that were not loaded. Each stays open, even once its file is overwritten, until closed_as says otherwise."""

    __table__ = "audit.quarantine"
    known_values: str = column("The values by which the row will be known once it is mended; JSON.")
    closed_as: str = column(
        "mended; repeated (listed again for a later file); withdrawn (a later snapshot lacks it); dismissed; "
        "held, retracted or reread, with its file; or replaced (closed in format 1)."
    )


class Warnings(_Finding):
    """Doubts about rows and files that did load. Checks across rows are redone nightly and show the stored record."""

    __table__ = "audit.warnings"
    kind: str = column("The check that raised it. The data dictionary gives each kind's consequence.")
    records: int = column("How many records it puts in doubt, for the kinds that the books weigh by that.")
    is_cross_check: bool = column("Whether it compares records, and so clears when they are mended.")


def _set_aside_table(feed: Feed) -> type[Table]:
    members = {
        "__doc__": f"The versions of {feed.name} records that have left core, or never entered it. See audit.replaced.",
        "__module__": __name__,
        "__table__": f"audit.set_aside_{feed.name}",
        "__annotations__": {"version": pl.UInt64},
        "version": column("Joins to audit.records."),
    }
    return type(f"SetAside{feed.table.__name__}", (feed.table,), members)


SET_ASIDE = {name: _set_aside_table(feed) for name, feed in FEEDS.items()}
