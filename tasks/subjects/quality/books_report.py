"""The report's section on the books."""

from schemas.books import IDENTITIES, OUTCOMES
from tasks.analysis.declarations import ReportSection
from tasks.report.blocks import Block, Group, grid
from tasks.report.columns import Cell, ShownColumn, number, text, words
from tasks.warehouse.database import Connection, Row, fetch, with_text

_COUNTS = ", ".join(f"count(*) FILTER (outcome = '{outcome}') AS {outcome}" for outcome in OUTCOMES)
_AT_A_GLANCE = f"""
    SELECT "check", string_agg(DISTINCT feed, ', ' ORDER BY feed) AS feeds, {_COUNTS}
    FROM results.reconciliation GROUP BY "check" ORDER BY unexplained DESC, repaired DESC, "check"
"""
_OUT_OF_BALANCE = """
    FROM results.reconciliation WHERE outcome <> 'balanced'
    ORDER BY is_large DESC, doubt DESC, abs(observed - expected) / greatest(observed, expected, 1) DESC, scope, explanation
"""


def _verdict(identity: Row) -> Cell:
    if identity["unexplained"]:
        return Cell("Does not balance", tone="doubt")
    return Cell("Balances, as repaired" if identity["repaired"] else "Balances")


def _blocks(db: Connection) -> list[Block]:
    identities = with_text(fetch(db, _AT_A_GLANCE), "identity", lambda row: IDENTITIES[row["check"]])
    at_a_glance = [
        text("What must hold", "identity", "feeds", wide=True),
        ShownColumn("Tonight", "unexplained,repaired", _verdict),
        *[number(outcome.capitalize(), outcome) for outcome in OUTCOMES],
    ]
    in_full = [
        text("Of", "scope", "sources", link="part_number"),
        words("Outcome", "outcome"),
        number("Expected", "expected"),
        number("Observed", "observed"),
        text("What disagrees", "explanation", wide=True),
    ]
    caption = "The numbers count the parts, fleets and sources that were checked."
    blocks: list[Block] = [grid("The books at a glance", identities, at_a_glance, "results.reconciliation", caption)]
    if (entries := fetch(db, _OUT_OF_BALANCE)).height:
        blocks.append(grid("Repairs and imbalances", entries, in_full, "results.reconciliation", most=100))
    return blocks


SECTION = ReportSection(
    "books",
    "The books",
    ("reconciliation",),
    _blocks,
    "The records say most things twice. A repair changes how they are read, and never the records themselves.",
    place=1990,
    group=Group.CHECKS,
)
