"""The levels crossed, the alerts opened and closed, and the corrective actions with their verdicts."""

from datetime import date

from schemas.registrations import painted
from tasks.deliver.monthly.document import Block, Statement, day_in_words
from tasks.deliver.monthly.figures import checks_table, crossed_levels
from tasks.deliver.monthly.scope import Fleet, Scope
from tasks.deliver.monthly.tables import Figure, amount, doubts_of, in_words, label, prose, table
from tasks.facts.catalogues.model_names import fit_of_model
from tasks.facts.tails import by_airframe
from tasks.runtime.wording import joined
from tasks.warehouse.database import Row

_ALERTS = """
    FROM results.alert_log WHERE raised_on <= $last_day AND (cleared_on IS NULL OR cleared_on >= $month)
    ORDER BY raised_on, kind, subject, alert_id
"""
_ACTIONS = "FROM results.action_effects WHERE action_date <= $last_day ORDER BY action_date DESC, action_id"
_TAILS = """
    FROM core.operator_periods
    WHERE coalesce(first_day, $month) <= $last_day AND coalesce(last_day, $last_day) >= $month
"""
_ENGINES = f"""
    SELECT engine_serial, arg_max(tail, coalesce(removed_on, $last_day)) AS tail FROM {by_airframe("core.shop_visits")}
    WHERE coalesce(run_started_on, $month) <= $last_day GROUP BY ALL
"""
_SHARED = "What concerns other fleets too, or no one fleet, is in the report for all fleets."


def alerts_of(scope: Scope) -> list[Row] | None:
    """Those open at some time in the month. None if the first night came after it."""
    first_night = _first_night(scope)
    return _shown(scope, scope.query(_ALERTS)) if first_night <= scope.last_day else None


def _first_night(scope: Scope) -> date:
    (row,) = scope.query(
        "SELECT least(min(as_of), (SELECT min(raised_on) FROM results.alert_log)) AS day FROM audit.runs"
    )
    return row["day"] or scope.inputs.as_of


def is_open(alert: Row, scope: Scope) -> bool:
    """At the month's end."""
    return alert["cleared_on"] is None or alert["cleared_on"] > scope.last_day


def blocks(scope: Scope) -> list[Block]:
    return [
        *([Statement("", [_SHARED])] if scope.is_narrowed else []),
        _crossed(scope),
        *_alerts(scope),
        _actions(scope),
    ]


def _shown(scope: Scope, rows: list[Row]) -> list[Row]:
    """The alerts or actions that are about the report's fleets, and no other."""
    of_tails: dict[str, set[Fleet]] = {}
    for period in scope.query(_TAILS):
        of_tails.setdefault(period["tail"], set()).add(Fleet.of(period))
    of_engines = {row["engine_serial"]: of_tails.get(row["tail"]) for row in scope.query(_ENGINES)}
    of_parts: dict[str, set[Fleet]] = {}
    for part in scope.query("SELECT DISTINCT part_number, operator, model FROM results.part_metrics"):
        of_parts.setdefault(part["part_number"], set()).add(Fleet.of(part))
    every = set().union(*of_tails.values())

    def fleets_of(row: Row) -> set[Fleet] | None:
        if row["operator"] and row["model"]:
            return {Fleet.of(row)}
        if row["tail"]:
            return of_tails.get(row["tail"])
        if row["model"]:
            return {fleet for fleet in every if fit_of_model(row["model"], fleet.model) is not None}
        return of_parts.get(row["part_number"]) or of_engines.get(row.get("engine_serial"))

    def is_shown(fleets: set[Fleet] | None) -> bool:
        if scope.is_narrowed:
            return bool(fleets and fleets <= scope.chosen)
        return not fleets or bool(fleets & scope.chosen)

    return [row for row in rows if is_shown(fleets_of(row))]


def has_levels(scope: Scope) -> bool:
    return bool(
        scope.rows(
            "SELECT DISTINCT operator, model FROM results.level_checks WHERE month = $month AND is_crossed IS NOT NULL"
        )
    )


def _crossed(scope: Scope) -> Block:
    if_empty = "None." if has_levels(scope) else "No alert level stood for this month."
    return checks_table(f"Alert levels crossed in {scope.name}", crossed_levels(scope), if_empty)


def _alerts(scope: Scope) -> list[Block]:
    alerts, first_night = alerts_of(scope), _first_night(scope)
    since = f"Alerts are on record only from {day_in_words(first_night)}, when these records were first analysed."
    if alerts is None:
        return [Statement("Alerts", [since])]
    columns = [
        label("Opened", "raised_on"),
        label("Closed", lambda row: "" if is_open(row, scope) else row["cleared_on"], optional=True),
        label("Alert", "alert_id"),
        prose("What it said when it was opened", "message"),
    ]
    groups = {
        f"Alerts opened in {scope.name}": [row for row in alerts if row["raised_on"] >= scope.month],
        f"Earlier alerts closed in {scope.name}": [
            row for row in alerts if row["raised_on"] < scope.month and not is_open(row, scope)
        ],
        f"Earlier alerts still open at {scope.end}": [
            row for row in alerts if row["raised_on"] < scope.month and is_open(row, scope)
        ],
    }
    if first_night >= scope.month:
        title, opened = next(iter(groups.items()))
        return [table(title, opened, columns, since, if_empty=f"None. {since}")]
    return [table(title, rows, columns) for title, rows in groups.items()]


def _actions(scope: Scope) -> Block:
    title = "Corrective actions"
    if "actions" not in scope.feeds and not scope.query("FROM core.alert_journal LIMIT 1"):
        return Statement(title, ["Corrective actions are not recorded."])

    def aim(row: Row) -> str:
        tail = row["tail"] and painted(row["tail"])
        return joined(", ", row["model"], tail, row["ata"] and f"ATA {row['ata']}", row["part_number"])

    group = "Per 1,000 hours"
    columns = [
        label("Date", "action_date"),
        label("Action", "action_id"),
        prose("What was done", "description"),
        prose("For", aim),
        prose("Owner", "owner", optional=True),
        amount("Before", "rate_before", 2, group, optional=True),
        amount("After", "rate_after", 2, group, optional=True),
        amount("Months after", "months_after", optional=True),
        label(
            "Verdict", lambda row: Figure(in_words(row["verdict"]), doubts_of(row), row["verdict"] == "did_not_work")
        ),
    ]
    caption = (
        f"Every action taken by the month's end. Each verdict is that of {day_in_words(scope.inputs.as_of)}, and may "
        "rest on later months. Back to normal is a short rise that ended, which the action cannot be credited with."
    )
    return table(title, _shown(scope, scope.query(_ACTIONS)), columns, caption, if_empty="None by the month's end.")
