"""Says what an alert's records did, and which kind of cost its sum is."""

from tasks.modelling.money import Money
from tasks.runtime.wording import counted, figure_of, joined
from tasks.warehouse.database import Connection, Row, fetch

_NOUNS = {"aborted_takeoff": "rejected take-off", "turn_back": "turn-back", "go_around": "go-around"}
_CONSEQUENCES = """
    SELECT consequence, count(*), min(date) FROM results.alert_records WHERE alert_id = ? AND raised_on = ? AND loss > 0
    GROUP BY consequence ORDER BY sum(loss) DESC, consequence
"""


def stake_in_words(db: Connection, alert: Row, money: Money) -> str:
    money = Money(alert["currency"] or money.currency, money.is_indicative)
    counts = fetch(db, _CONSEQUENCES, alert["alert_id"], alert["first_raised_on"]).rows()
    did = ", ".join(counted(count, _NOUNS.get(name, name)) for name, count, _ in counts)
    did = did and f"{did} since {min(first for _, _, first in counts)}"
    grounded = (
        alert["groundings"]
        and f"Its records say that an aircraft was grounded on {counted(alert['groundings'], 'day')}."
    )
    if alert["at_stake"]:
        return joined(" ", _sum_in_words(alert, money, did), grounded)
    lacking = (
        f"Its records caused {did}, which is not clearly more than usual."
        if did
        else "No disrupted flight is on record."
    )
    relevance = alert["safety_relevance"] and f"The system's safety relevance is {alert['safety_relevance']}."
    return joined(" ", grounded, "No sum.", lacking, relevance)


def _sum_in_words(alert: Row, money: Money, did: str) -> str:
    is_of_removals = alert["cost_kind"] == "removals"
    kind = (
        "unscheduled removals so far, at your failure_cost"
        if is_of_removals
        else f"flight disruption so far{money.caveat}"
    )
    amount, recorded = money.about(alert["at_stake"]), alert["recorded_loss"]
    if recorded and figure_of(recorded, 2) != figure_of(alert["at_stake"], 2):
        return f"{amount} more than usual in {kind}. Its records cost {figure_of(recorded, 2)} {money.currency} in all: {did}."
    return joined(": ", f"{amount} in {kind}", did) + "."
