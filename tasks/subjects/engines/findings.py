"""The headline on engines."""

from collections.abc import Iterator

from tasks.warehouse.database import Connection, fetch_rows

_LIKELIEST = """
    FROM results.engine_risk WHERE status = 'ok' AND horizon_months = 6 AND shop_visit_probability IS NOT NULL
    ORDER BY shop_visit_probability DESC, engine_serial LIMIT 1
"""


def likeliest_shop_visit(db: Connection) -> Iterator[str]:
    for engine in fetch_rows(db, _LIKELIEST):
        percent, lower, upper = (100 * engine[f"shop_visit_probability{end}"] for end in ("", "_lower", "_upper"))
        yield (
            f"{engine['engine_serial']} ({engine['model']}) is the likeliest to need an unplanned shop visit: "
            f"{percent:.0f}% ({lower:.0f} to {upper:.0f}) within 6 months."
        )
