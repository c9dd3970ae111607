"""How tails are grouped into fleets, and followed through changes of registration."""

FLEET = ["operator", "model"]


def by_airframe(table: str) -> str:
    """A subquery for a table with a `tail`, in which every aircraft goes by its latest registration."""
    renamed = "t.* REPLACE (coalesce(latest_tail, t.tail) AS tail)"
    return f"(SELECT {renamed} FROM {table} t LEFT JOIN core.registrations USING (tail))"
