"""Publishes the books, and raises an alert for each identity that is badly out."""

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.books import TOLERANCE
from schemas.results.alert_candidates import Candidate
from schemas.results.quality import Reconciliation
from tasks.analysis.consequences import ENTRY_ID, largest_share, open_entries
from tasks.analysis.declarations import Analysis, Response, Results
from tasks.analysis.fact_tables import BOOKS
from tasks.analysis.result_rows import rows_of
from tasks.facts.inputs import Inputs
from tasks.report.advice import Trust
from tasks.runtime.wording import counted, joined
from tasks.warehouse.database import Connection, Row, fetch, with_text


def compute(inputs: Inputs) -> Results:
    large = open_entries(inputs).filter(pl.col("doubt") * largest_share() >= TOLERANCE - 1e-9)["entry"]
    entries = inputs.frame(f"SELECT *, {ENTRY_ID} AS entry FROM core.books WHERE coalesce(first_day <= $1, true)")
    return {Reconciliation: entries.with_columns(is_large=pl.col("entry").is_in(large.implode())).drop("entry")}


def imbalances(inputs: Inputs) -> DataFrame[Candidate]:
    """One for each feed and identity, since one faulty export puts many parts out."""
    worst = inputs.frame("""
        SELECT feed AS subject, "check" AS variant, scope, explanation, observed, expected,
            count(*) OVER (PARTITION BY feed, "check") - 1 AS others
        FROM results.reconciliation WHERE is_large
        QUALIFY row_number() OVER (PARTITION BY feed, "check" ORDER BY doubt DESC, scope, explanation) = 1 ORDER BY doubt DESC, 1, 2
    """)

    def message(entry: Row) -> str:
        others = entry["others"] and f"The books have {counted(entry['others'], 'more such imbalance')}."
        return joined(" ", f"The records do not balance for {entry['scope']}.", entry["explanation"], others)

    return rows_of(Candidate, with_text(worst, "message", message).drop("scope", "explanation", "others"))


def on_an_imbalance(db: Connection, alert: Row) -> Response:
    named = fetch(
        db,
        "SELECT DISTINCT unnest(string_split(sources, ', ')) AS source FROM results.reconciliation "
        "WHERE is_large AND feed = ? AND contains(?, explanation) ORDER BY 1",
        alert["subject"],
        alert["message"],
    )["source"]
    return Response(
        f"Check {' and '.join(named) or 'the ' + alert['subject'] + ' records'} against the other records",
        Trust("high", "It compares the records with each other."),
        "The results that rest on them are unreconciled, and give no advice.",
    )


ANALYSIS = Analysis("reconciliation", compute, (Reconciliation,), reads=BOOKS)
