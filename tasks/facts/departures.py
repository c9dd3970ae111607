"""The aircraft that have left the fleet, and the units and engines that went with them."""

from tasks.facts.tails import by_airframe


def aircraft_left_on(table: str) -> str:
    """SQL on a row of core.components or core.shop_visits: the day that its aircraft left, if it is open and one has."""
    stays = table if table == "core.components" else by_airframe(table)
    left = f"SELECT record_key AS open_key, left_on FROM {stays} JOIN core.departures USING (tail) WHERE NOT is_removed"
    return f"(SELECT min(left_on) FROM ({left}) WHERE open_key = record_key)"
