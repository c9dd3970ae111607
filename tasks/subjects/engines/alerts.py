"""Alerts on engines that near their cycle limit, or are likely to fail."""

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.results.alert_candidates import Candidate, Evidence, IdentifiedCandidate
from tasks.analysis.result_rows import rows_of
from tasks.facts.inputs import Inputs
from tasks.runtime.wording import joined
from tasks.subjects.engines.findings import ONCE_EACH
from tasks.subjects.engines.wording import engine_name, on_its_limit
from tasks.warehouse.database import Row, registered, with_text

# Few airliners fly more. An engine whose pace is not known may be flown as hard.
_HARD_HOURS_A_DAY = 14
_ALERT = "subject", "engine_serial", "operator", "model", "evidence_until", "message"


def _engines(inputs: Inputs) -> pl.DataFrame:
    days = inputs.settings.alerts.engine_due_days
    return inputs.frame(f"""
        SELECT r.* EXCLUDE (model), engine_serial AS subject, f.operator, f.model, forecast_from AS evidence_until,
            coalesce(due_on <= $1 + {days} OR (
                (due_on IS NULL OR is_utilisation_assumed)
                AND (cycle_limit - cycles) * hours_per_cycle <= {_HARD_HOURS_A_DAY * days}
            ), false) AS is_due_soon
        FROM results.engine_risk r LEFT JOIN core.fleet f USING (tail) {ONCE_EACH}
    """)


def engines_due(inputs: Inputs) -> DataFrame[Candidate]:
    due = _engines(inputs).filter("is_due_soon").sort("due_on", "cycles_remaining", "subject", nulls_last=True)
    return rows_of(Candidate, with_text(due, "message", on_its_limit).select(*_ALERT, observed="cycles_remaining"))


def engines_at_risk(inputs: Inputs) -> DataFrame[Candidate]:
    """Of an engine that is due soon, the alert on its limit tells the risk."""
    limit = inputs.settings.alerts.engine_risk_limit
    engines = _engines(inputs).with_columns(observed="shop_visit_probability")
    engines = engines.filter(~pl.col("is_due_soon"), pl.col("observed") > limit)

    def message(engine: Row) -> str:
        return joined(
            " ",
            f"Engine {engine_name(engine)} has a {engine['any_visit_probability']:.0%} chance of a shop visit within 3 months.",
            engine["due_on"] and f"It must come off by {engine['due_on']}, at its cycle limit.",
            f"Its chance of an unplanned visit is {engine['observed']:.0%}, against an alert level of {limit:.0%}.",
        )

    likeliest_first = engines.sort("observed", "subject", descending=[True, False])
    return rows_of(
        Candidate, with_text(likeliest_first, "message", message).select(*_ALERT, "observed", expected=limit)
    )


def runs_behind(inputs: Inputs, alerts: DataFrame[IdentifiedCandidate]) -> DataFrame[Evidence]:
    with registered(inputs.db, "raised", alerts):
        runs = inputs.frame("""
            SELECT alert_id, 'shop_visits' AS feed, record_key, run_started_on AS date, v.tail, v.hours, v.cycles
            FROM raised JOIN core.shop_visits v USING (engine_serial) WHERE coalesce(run_started_on <= $1, true)
        """)
    runs = with_text(runs, "summary", lambda run: f"{run['hours']:,.0f} hours, {run['cycles']:,} cycles")
    return rows_of(Evidence, runs.drop("hours", "cycles"))
