"""Brings an alert back: a dismissed one on new evidence, and a fixed one when the fix has not held."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl
from scipy.special import gammainc

from tasks.analysis.declarations import AlertKind, Nature
from tasks.facts.inputs import Inputs
from tasks.runtime.wording import counted, figure_of
from tasks.subjects.alerts.actions.cures import TAKES_EFFECT_IN
from tasks.warehouse.database import Row

_BEYOND_CHANCE = 0.01
_GROWN = 1.25
_EARLIER = "SELECT alert_id, entry_id, date, text FROM results.alert_story WHERE step = 'returned' AND date <= $1"
_SCHEMA = {"alert_id": pl.String, "entry_id": pl.String, "date": pl.Date, "text": pl.String}


@dataclass(frozen=True)
class _Evidence:
    """An open alert, and the days of its records in order."""

    alert: Row
    days: list[date]

    def since(self, first: date | None) -> int:
        return sum(first is None or day >= first for day in self.days)

    def beyond_chance(self, records: int, after: date) -> str | None:
        """The records of the days `after` one, against the usual number, if chance hardly explains them."""
        if records < 1 or self.alert["usual_share"] is None:
            return None
        first, last = self.alert["since"] or self.days[0], self.days[-1]
        usual_a_day = self.alert["usual_share"] * self.since(first) / max((last - first).days + 1, 1)
        expected = usual_a_day * max((last - after).days, 1)
        if gammainc(records, expected) >= _BEYOND_CHANCE:
            return None
        return f"{counted(records, 'record')}, against {figure_of(expected, 2)} expected"


def returned_steps(
    inputs: Inputs,
    kinds: Mapping[str, AlertKind],
    alerts: pl.DataFrame,
    evidence: pl.DataFrame,
    steps: pl.DataFrame,
    effects: pl.DataFrame,
) -> pl.DataFrame:
    """A step for each fix or dismissal that is undone. It keeps the day of the night that first found so."""
    earlier = {(row["alert_id"], row["entry_id"]): row for row in inputs.frame(_EARLIER).iter_rows(named=True)}
    looked_at = alerts.filter(pl.col("state") != "cleared", pl.col("status").ne_missing("stale"))
    open_alerts = {alert["alert_id"]: alert for alert in looked_at.iter_rows(named=True)}
    closings, rows = steps.filter(pl.col("step").is_in(["fixed", "dismissed"])), []
    for step in closings.iter_rows(named=True):
        before, alert = earlier.get((step["alert_id"], step["entry_id"])), open_alerts.get(step["alert_id"])
        # New evidence stays news. A fix is judged afresh each night, so that the list agrees with its verdict.
        if alert is None or (before and step["step"] == "dismissed"):
            rows += [before] if before else []
            continue
        days = evidence.filter(alert_id=alert["alert_id"])["date"].drop_nulls().sort().to_list()
        own, nature = _Evidence(alert, days), kinds[alert["kind"]].nature
        if step["step"] == "dismissed":
            news = _new_evidence(step, own, nature)
            text = news and f"Dismissed on {step['date']}, and back on new evidence: {news}."
        else:
            relapse = _relapse(step, own, nature, _effect_of(step, alert, effects))
            fix = "The fix" if step["who"] else f"Action {step['entry_id']}"
            text = relapse and f"{fix} of {step['effective_on']} has not cured it. {relapse}"
        if text:
            rows.append({**step, "date": before["date"] if before else inputs.as_of, "text": text})
    returns = pl.DataFrame([[row[name] for name in _SCHEMA] for row in rows], _SCHEMA, orient="row")
    return returns.with_columns(step=pl.lit("returned"))


def _new_evidence(dismissal: Row, own: _Evidence, nature: Nature) -> str | None:
    alert, seen_until = own.alert, dismissal["seen_until"]
    has_later_records = not own.days or seen_until is None or own.days[-1] > seen_until
    if alert["first_raised_on"] > dismissal["date"] and has_later_records:
        return f"it cleared, and was raised again on {alert['first_raised_on']}"
    if not alert["series"]:
        gap = gap_of(alert)
        has_grown = gap is not None and dismissal["seen_gap"] is not None and gap > _GROWN * dismissal["seen_gap"]
        return "it has grown by a quarter" if has_grown else None
    unseen = own.since(dismissal["seen_from"]) - (dismissal["seen_records"] or 0)
    if nature is Nature.FAULT or alert["tail"]:
        return counted(unseen, "more record") if unseen > 0 else None
    if unseen > 0 and (alert["at_stake"] or 0) > _GROWN * (dismissal["seen_stake"] or 0):
        return "it has cost more"
    more = own.beyond_chance(unseen, seen_until or dismissal["date"])
    return more and f"another {more}"


def gap_of(alert: Row) -> float | None:
    return None if None in (alert["observed"], alert["expected"]) else abs(alert["observed"] - alert["expected"])


def _effect_of(fix: Row, alert: Row, effects: pl.DataFrame) -> Row | None:
    """An action on several things has a verdict for each."""
    rows = effects.filter(action_id=fix["entry_id"]).to_dicts()
    named = ("alert_id", "tail", "part_number", "ata", "model")
    return max(rows, key=lambda effect: [effect[name] == alert[name] for name in named], default=None)


def _relapse(fix: Row, own: _Evidence, nature: Nature, effect: Row | None) -> str | None:
    alert, fixed = own.alert, fix["effective_on"]
    if nature in (Nature.CONDITION, Nature.EVENT):  # no fix hides the one, and the other does not recur
        return "It was raised again." if fix["who"] and alert["first_raised_on"] > fix["date"] else None
    if effect and effect["verdict"] == "did_not_work":
        return str(effect["meaning"])
    if alert["evidence_from"] and alert["evidence_from"] > fixed:
        return "All its evidence is from after that."
    settled = fixed + TAKES_EFFECT_IN
    later = sum(day > settled for day in own.days)
    if nature is Nature.FAULT:
        return f"It came back on {own.days[-1]}." if later else None
    more = alert["series"] and own.beyond_chance(later, max(settled, alert["evidence_from"] or settled))
    return f"Since {settled} it has had {more}." if more else None
