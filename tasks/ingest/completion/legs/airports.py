"""Where airports are, and what their clocks show."""

from functools import cache

import airportsdata
import polars as pl

_EARTH_RADIUS_KM = 6371


@cache
def _airports() -> pl.DataFrame:
    """By ICAO code, and again by IATA code."""
    known = [
        (code, airport["tz"], airport["lat"], airport["lon"])
        for airport in airportsdata.load().values()
        for code in (airport["icao"], airport["iata"])
        if code
    ]
    return pl.DataFrame(known, schema=["code", "zone", "lat", "lon"], orient="row").unique("code", keep="first")


def with_routes(legs: pl.DataFrame) -> pl.DataFrame:
    """Adds `from_zone`, `to_zone`, the great circle's `km` and its `eastward_km`; NULL for an airport that is unknown."""
    routes = legs.select("from", "to").unique()
    for end in ("from", "to"):
        airports = _airports().select(pl.all().name.prefix(f"{end}_"))
        routes = routes.join(airports, left_on=end, right_on=f"{end}_code", how="left")
    from_lat, to_lat = pl.col("from_lat").radians(), pl.col("to_lat").radians()
    east = ((pl.col("to_lon") - pl.col("from_lon") + 180) % 360 - 180).radians()
    haversine = ((to_lat - from_lat) / 2).sin() ** 2 + from_lat.cos() * to_lat.cos() * (east / 2).sin() ** 2
    km = 2 * _EARTH_RADIUS_KM * haversine.sqrt().clip(0, 1).arcsin()
    eastward_km = (_EARTH_RADIUS_KM * east * ((from_lat + to_lat) / 2).cos()).clip(-km, km)
    routes = routes.select("from", "to", "from_zone", "to_zone", km=km, eastward_km=eastward_km)
    return legs.join(routes, on=["from", "to"], how="left", maintain_order="left")


def minutes_ahead_of_utc(zones: pl.Series, moments: pl.Series) -> pl.Series:
    """Each zone's offset at a moment given in UTC."""
    asked = pl.DataFrame({"zone": zones, "moment": moments}).with_row_index().drop_nulls()
    offsets = pl.repeat(None, len(zones), dtype=pl.Int64, eager=True)
    for (zone,), group in asked.group_by("zone"):
        local = group["moment"].dt.replace_time_zone("UTC").dt.convert_time_zone(zone).dt.replace_time_zone(None)
        offsets = offsets.scatter(group["index"], (local - group["moment"]).dt.total_minutes())
    return offsets
