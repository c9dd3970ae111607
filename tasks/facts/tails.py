"""How tails are grouped into fleets, and followed through changes of registration."""

FLEET = ["operator", "model"]

# The day that says which aircraft a record is of, where its registration has been reissued.
_DAY_OF = {
    **{f"core.{table}": "date" for table in ("utilization", "logbook", "sdr_events", "task_results", "actions")},
    "core.interruptions": "date",
    "core.deferrals": "opened_on",
    "core.sdr": "difficulty_date",
    "core.heavy_checks": "started_on",
    "core.aircraft": "coalesce(joined_on, retired_on)",
    "core.component_records": "coalesce(removed_on, transaction_date, installed_on, listed_on)",
    "core.shop_visits": "coalesce(removed_on, run_started_on, listed_on)",
}
# A list for each tail, since a join on a span of days would make DuckDB hold the whole table in memory.
_OTHER_NAMES = """
    SELECT * FROM (SELECT tail, latest_tail FROM core.registrations) FULL JOIN (
        SELECT tail, list({'last_day': last_day, 'name': latest_tail} ORDER BY last_day) AS earlier_aircraft
        FROM core.reissues GROUP BY tail
    ) USING (tail)
"""


def by_airframe(table: str, day: str | None = None) -> str:
    """A subquery for a table with a `tail`, in which every aircraft goes by its name in core.fleet.

    If `table` is itself a subquery, `day` is the SQL that dates its rows. A row with no day is of the latest aircraft.
    """
    earlier = (
        f"list_filter(earlier_aircraft, lambda held: held.last_day >= {day or _DAY_OF.get(table, 'NULL')})[1].name"
    )
    name = f"coalesce(CASE WHEN earlier_aircraft IS NOT NULL THEN {earlier} END, latest_tail, t.tail)"
    return f"(SELECT t.* REPLACE ({name} AS tail) FROM {table} t LEFT JOIN ({_OTHER_NAMES}) USING (tail))"
