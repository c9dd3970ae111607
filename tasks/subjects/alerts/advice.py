"""What to do about open alerts, and about corrective actions that did not work."""

from collections.abc import Sequence
from functools import partial

from analytics.action_effects import WORTHWHILE
from tasks.analysis.containment import contained
from tasks.analysis.declarations import AlertKind, Response, Subject
from tasks.modelling.money import Money
from tasks.modelling.trust import failed_analyses
from tasks.report.advice import MOST_OF_A_KIND, Advice, Trust, Urgency, first_few
from tasks.report.things import subject_of, things_in
from tasks.runtime.wording import fleet_of, joined
from tasks.warehouse.database import Connection, Row, fetch_rows

NAMED = ("tail", "part_number", "serial_number", "engine_serial", "task", "ata")
_TO_ANSWER = """
    FROM results.alerts WHERE state <> 'cleared' AND NOT coalesce(is_in_hand, false) AND {where} ORDER BY rank, alert_id
"""
# An action whose alert is still open is told of in that alert. One that merely shows no fall is no reason to act.
_FAILED_ACTIONS = f"""
    FROM results.action_effects WHERE verdict = 'did_not_work' AND action_date > as_of - 400 AND {{where}}
        AND coalesce(ratio_lower > {WORTHWHILE}, events_after > 0)
        AND action_id NOT IN (SELECT action_id FROM results.alerts WHERE state <> 'cleared' AND action_id IS NOT NULL)
    ORDER BY action_date DESC, action_id
"""


def on_alerts(subjects: Sequence[Subject], db: Connection, where: str) -> list[Advice]:
    """For those that nobody has in hand."""
    alerts = fetch_rows(db, _TO_ANSWER.format(where=where))
    if not alerts:
        return []
    money, failed, advice = Money.of(db), failed_analyses(db), []
    for subject in subjects:
        stale = {"status": "stale"} if any(analysis.name in failed for analysis in subject.analyses) else {}
        for kind in subject.alerts:
            of_the_kind = [alert | stale for alert in alerts if alert["kind"] == kind.name]
            if kind.counts_events:  # where only money is at stake, news goes before what was listed yesterday
                of_the_kind.sort(key=lambda alert: alert["state"] != "new")
            most = len(of_the_kind) if kind.leads else MOST_OF_A_KIND
            advice += first_few(of_the_kind, partial(_advice, db, kind, money), most)
    ranks = [alert["alert_id"] for alert in alerts]
    return sorted(advice, key=lambda one: ranks.index(one.about[0].key))


def _advice(db: Connection, kind: AlertKind, money: Money, alert: Row) -> Advice:
    plain, respond = (
        Response(f"Look into {subject_of(alert)}", Trust("fair", "It meets this alert's rule.")),
        kind.respond,
    )
    response = (
        contained(f"advice on {kind.name} alerts", lambda: respond(db, alert), lambda _: plain) if respond else plain
    )
    trust = response.trust
    if trust.level != "low" and alert["status"] != "ok":
        trust = Trust.of(trust.reason, status=alert["status"])
    at_stake = alert["at_stake"]
    costs = "average indicative costs" if money.is_indicative else "average costs"
    priced = at_stake is not None and f"{money.about(at_stake)} in extra events so far, at {costs}."
    return Advice(
        kind=kind.name,
        action=response.action,
        why=alert["message"],
        stake=priced or response.stake or "Not priced.",
        trust=trust.by_age(alert["evidence_until"], alert["as_of"]) if kind.records else trust,
        section="alerts",
        about=things_in(alert, "alert_id", *NAMED),
        urgency=Urgency.LEADING if kind.leads else Urgency.PRICED if kind.counts_events else Urgency.FIRST,
        worth=at_stake or 0.0,
        fleet=fleet_of(alert),
        is_new=alert["state"] == "new",
    )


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
