"""Asks an adviser, and lowers the trust in advice whose own records are in doubt."""

from dataclasses import replace

from schemas.warning_kinds import WARNING_KINDS, Repaired
from tasks.analysis.declarations import Adviser
from tasks.report.advice import Advice, Trust
from tasks.report.things import Kind
from tasks.runtime.wording import FLEET_IN_WORDS
from tasks.warehouse.database import Connection, among, fetch_rows

# The feeds behind advice on a thing, and the column that names it in their records.
_BEHIND: dict[Kind, tuple[tuple[str, ...], str]] = {
    "parts": (("components", "shop_findings"), "part_number"),
    "engines": (("shop_visits",), "engine_serial"),
    "tasks": (("task_results", "task_catalogue"), "task"),
    "tails": (("logbook", "utilization"), "tail"),
    "systems": (("logbook", "utilization"), "ata"),
}
_IS_UNREPAIRED = among("kind", (kind for kind, then in WARNING_KINDS.items() if not isinstance(then, Repaired)))
_DOUBTS = f"""
    SELECT explanation FROM results.reconciliation
    WHERE doubt > 0 AND (outcome = 'unexplained' OR coalesce(part_number, task, family, operator) IS NOT NULL)
        AND {{feeds}} AND coalesce(part_number, task, $1) = $1 AND $2 IN ('', coalesce({FLEET_IN_WORDS}, $2))
        AND (family IS NULL OR family IN (SELECT family FROM core.engine_runs WHERE engine_serial = $1))
    ORDER BY doubt DESC, explanation LIMIT 1
"""
_WARNED = f"""
    SELECT reason FROM warehouse.audit.warnings WHERE is_open AND is_cross_check AND {_IS_UNREPAIRED} AND {{feeds}}
        AND json_extract_string("row", '{{column}}') = $1 ORDER BY reason LIMIT 1
"""


def advice_of(adviser: Adviser, db: Connection, where: str) -> list[Advice]:
    return [_with_doubts(advice, db) for advice in adviser.find(db, where)]


def _with_doubts(advice: Advice, db: Connection) -> Advice:
    """A large doubt has taken the result's `ok` already. One too small for that still rules out high trust."""
    for thing in advice.about if advice.trust.level == "high" else ():
        if thing.kind in _BEHIND:
            feeds, column = among("feed", _BEHIND[thing.kind][0]), _BEHIND[thing.kind][1]
            in_the_books = fetch_rows(db, _DOUBTS.format(feeds=feeds), thing.key, advice.fleet)
            if in_the_books or fetch_rows(db, _WARNED.format(feeds=feeds, column=column), thing.key):
                caution = f"Some of its records are in doubt; see {'the books' if in_the_books else 'the warnings'}."
                return replace(advice, trust=Trust.of(advice.trust.reason, caution))
    return advice
