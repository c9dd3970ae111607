"""Deferrals in the night's report, among its findings and advice, and on the explorer's pages."""

from collections.abc import Iterator

from tasks.analysis.declarations import ReportSection
from tasks.report import charts
from tasks.report.advice import Advice, Trust, Urgency, first_few
from tasks.report.blocks import Block, Figure, Grid, figure, grid, if_any
from tasks.report.columns import FLEET, SYSTEM, Cell, ShownColumn, number, status, text
from tasks.report.things import Thing, text_in, things_in
from tasks.runtime.wording import FLEET_IN_WORDS, MISSING, counted, fleet_of, joined
from tasks.subjects.deferrals.alerts import SERIES
from tasks.warehouse.database import Connection, Row, among, fetch, fetch_rows

_OF_A_FLEET = "PARTITION BY operator, model"
_OPEN = "FROM results.deferred_items WHERE is_open AND {where} ORDER BY limit_on NULLS LAST, opened_on, record_key"
_BACKLOG = """
    SELECT count(*) AS items, count(DISTINCT tail) AS tails, count(*) FILTER (is_overdue) AS overdue,
        count(*) FILTER (due_on < counted_on AND NOT is_overdue) AS extended, max(counted_on) AS day
    FROM results.deferred_items WHERE is_open AND status = 'ok' HAVING items > 0
"""


def backlog(db: Connection) -> Iterator[str]:
    for row in fetch_rows(db, _BACKLOG):
        late = joined(" and ", *(row[name] and f"{row[name]:,} {name}" for name in ("overdue", "extended")))
        yield (
            f"On {row['day']}, {row['tails']:,} aircraft carried {counted(row['items'], 'deferred defect')}"
            + (f", with {late}." if late else ".")
        )


def on_overdue_items(db: Connection, where: str) -> list[Advice]:
    def advise(item: Row) -> Advice:
        name = joined(" ", "deferral", item["deferral_id"] or item["mel_item"])
        what = joined(", ", item["category"] and f"Category {item['category']}", (item["description"] or "")[:80])
        return Advice(
            kind="overdue_deferral",
            action=f"Clear {name} on {text_in(item, 'tail')}, or record its extension",
            why=joined(
                ". ",
                what.rstrip("."),
                f"Opened on {item['opened_on']}, limited to {item['limit_on']}, and still open on {item['counted_on']}.",
            ),
            stake="The aircraft may be flying beyond what its MEL allows.",
            trust=Trust.of(
                "By the register, which may lag behind the work.",
                item["is_limit_assumed"] and "Its limit follows from its category.",
                status=item["status"],
            ),
            section="deferrals",
            about=things_in(item, "tail", "ata"),
            urgency=Urgency.IN_DOUBT,
            fleet=fleet_of(item),
        )

    return first_few(fetch_rows(db, _OPEN.format(where=f"is_overdue AND {where}")), advise, by_fleet=True)


def _limit(item: Row) -> Cell:
    is_extended = item["due_on"] is not None and item["due_on"] < item["limit_on"]
    note = joined(
        ", ", item["is_overdue"] and "overdue", is_extended and "extended", item["is_limit_assumed"] and "assumed"
    )
    return Cell(str(item["limit_on"] or MISSING), note=note, tone="bad" if item["is_overdue"] else "")


def _open_items(db: Connection, where: str) -> Grid:
    columns = [
        text("Tail", "tail", "deferral_id"),
        SYSTEM,
        text("Item", "description", "mel_item", wide=True),
        text("Category", "category"),
        text("Opened", "opened_on"),
        number("Days open", "days_open"),
        ShownColumn("Limit", "limit_on", _limit),
        status(),
    ]
    return grid("Open deferrals", fetch(db, _OPEN.format(where=where)), columns, "results.deferred_items")


def _trends(db: Connection, where: str) -> list[Figure]:
    months = fetch(
        db,
        f"""
        SELECT *, {FLEET_IN_WORDS} AS fleet, is_partial OR status <> 'ok' AS unsettled, 'Month' AS series,
            sum(coalesce(opened, open_items)) OVER ({_OF_A_FLEET}) AS size
        FROM results.deferral_metrics WHERE {where} AND operator IS NOT NULL
        QUALIFY month > max(month) OVER () - INTERVAL 3 YEAR ORDER BY size DESC, fleet, month
        """,
    )

    def trend(title: str, name: str, unit: str) -> Figure:
        values = {f"value{end}": name + end for end in ("", "_lower", "_upper") if name + end in months}
        rows = months.select("fleet", "month", "unsettled", "series", **values).drop_nulls("value")
        spec = charts.monthly("value", unit, charts.tips(month="Month", value=unit))
        return figure(title, spec, [rows], charts.FAINT, pick="fleet")

    return [
        trend("Deferrals opened", "deferrals_per_1000_hours", "Per 1,000 flight hours"),
        trend("Time to close, by month opened", "mean_days_to_close", "Mean days, each up to 30"),
    ]


def _checks(db: Connection, where: str) -> Grid:
    checks = fetch(db, f"FROM results.deferral_checks WHERE {where} ORDER BY p_value, operator, model, series")
    columns = [
        FLEET,
        ShownColumn("Items", "series", lambda row: Cell(SERIES[row["series"]])),
        text("From", "since"),
        number("Seen", "observed"),
        number("Expected", "expected", digits=2),
        number("p", "p_value", digits=2),
        ShownColumn("Count test", "is_alert", lambda row: Cell("alert" if row["is_alert"] else "", tone="bad")),
        status(),
    ]
    return grid("Latest months against their past", if_any(checks, "p_value"), columns, "results.deferral_checks")


def _blocks(db: Connection) -> list[Block]:
    latest = f"""
        SELECT *, strftime(month, '%b %Y') AS shown FROM results.deferral_metrics
        QUALIFY row_number() OVER ({_OF_A_FLEET} ORDER BY is_partial, month DESC) = 1 ORDER BY operator, model
    """
    columns = [
        FLEET,
        text("Month", "shown"),
        number("Opened", "opened", flag=("is_partial", "part of the month")),
        number("Per 1,000\xa0h", "deferrals_per_1000_hours"),
        number("Share of defects", "share_deferred", percent=True, digits=2),
        number("Median days to close", "median_days_to_close"),
        number("Open at its end", "open_items"),
        number("Extended", "open_extended"),
        number("Overdue", "overdue"),
        status(),
    ]
    return [
        *_trends(db, "true"),
        grid("The latest whole month", fetch(db, latest), columns, "results.deferral_metrics"),
        _open_items(db, "true"),
        _checks(db, "true"),
    ]


def open_items_of(db: Connection, thing: Thing) -> list[Block]:
    return [_open_items(db, thing.condition)]


def behind_an_alert(db: Connection, alert: Row) -> list[Block]:
    fleet = " AND ".join(among(name, [alert[name]]) for name in ("operator", "model"))
    return [*_trends(db, fleet), _checks(db, fleet), _open_items(db, fleet)]


SECTION = ReportSection("deferrals", "Deferrals", ("deferrals",), _blocks, place=35)
