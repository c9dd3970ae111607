"""What to do about open alerts, and about corrective actions that did not work."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from tasks.analysis.declarations import AlertKind, Response
from tasks.analysis.money import Money
from tasks.report.advice import Advice, Trust, Urgency, first_few
from tasks.report.things import things_in
from tasks.warehouse.database import Connection, Row, fetch_rows
from tasks.wording import fleet_of, joined

NAMED = ("tail", "part_number", "serial_number", "engine_serial", "task", "ata")
_OLD_DAYS = 180
_TO_ANSWER = """
    FROM results.alerts WHERE state <> 'cleared' AND NOT coalesce(is_in_hand, false) AND {where}
    ORDER BY state <> 'new', rank, alert_id
"""
# An action whose alert is still open is told of in that alert.
_FAILED_ACTIONS = """
    FROM results.action_effects WHERE verdict = 'did_not_work' AND action_date > as_of - 400 AND {where}
        AND action_id NOT IN (SELECT action_id FROM results.alerts WHERE state <> 'cleared' AND action_id IS NOT NULL)
    ORDER BY action_date DESC, action_id
"""


def on_alerts(kinds: Sequence[AlertKind], db: Connection, where: str) -> list[Advice]:
    """For those that nobody has in hand. Where a kind has many, the new ones are named."""
    alerts = fetch_rows(db, _TO_ANSWER.format(where=where))
    if not alerts:
        return []
    money, advice = Money.of(db), []
    for kind in kinds:
        of_the_kind = [alert for alert in alerts if alert["kind"] == kind.name]
        advice += first_few(of_the_kind, partial(_advice, db, kind, money))
    return advice


def _advice(db: Connection, kind: AlertKind, money: Money, alert: Row) -> Advice:
    if kind.respond:
        response = kind.respond(db, alert)
    else:
        response = Response(f"Look into {alert['subject']}", Trust("fair", "It meets this alert's rule."))
    at_stake = alert["at_stake"]
    costs = "average indicative costs" if money.is_indicative else "average costs"
    priced = at_stake is not None and f"{money.about(at_stake)} in extra events so far, at {costs}."
    return Advice(
        kind=kind.name,
        action=response.action,
        why=alert["message"],
        stake=priced or response.stake or "Not priced.",
        trust=_by_age(response.trust, alert) if kind.records else response.trust,
        section="alerts",
        about=things_in(alert, "alert_id", *NAMED),
        urgency=Urgency.PRICED if kind.counts_events else Urgency.FIRST,
        worth=(at_stake or 0) if kind.counts_events else -(alert["rank"] or 0),
        fleet=fleet_of(alert),
        is_new=alert["state"] == "new",
    )


def _by_age(trust: Trust, alert: Row) -> Trust:
    """However sound, old evidence may no longer describe the fleet."""
    if alert["status"] != "ok":
        return Trust.of(trust.reason, status=alert["status"])
    if alert["evidence_until"] and (alert["as_of"] - alert["evidence_until"]).days > _OLD_DAYS:
        return replace(trust, level="low", reason=f"Its evidence ends on {alert['evidence_until']}. {trust.reason}")
    return trust


def on_failed_actions(db: Connection, where: str) -> list[Advice]:
    def advise(action: Row) -> Advice:
        return Advice(
            kind="failed_action",
            action=f"Rethink corrective action {action['action_id']}",
            why=f"{action['description'][:80].rstrip('.')}, of {action['action_date']}. {action['meaning']}",
            stake=joined(
                " ", "The fault that it was to cure goes on.", action["owner"] and f"Owner: {action['owner']}."
            ),
            trust=Trust.of(f"{action['months_after']} settled months since.", status=action["status"]),
            section="alerts",
            about=things_in(action, "serial_number", "part_number", "tail", "ata"),
        )

    return first_few(fetch_rows(db, _FAILED_ACTIONS.format(where=where)), advise, most=1)
