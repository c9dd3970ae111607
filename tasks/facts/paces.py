"""The pace of units whose tail's flying is not on record, as their own part's or engine family's records show it."""

import numpy as np
import polars as pl

from analytics.paces import pace_that_fills_positions, paces_between_removals
from schemas.books import TOLERANCE
from tasks.facts.odometers import CLOCKS, Odometers

# The hours a day that a guess must allow for, from a regional aircraft's to the hardest long-haul flying.
PLAUSIBLE_HOURS_A_DAY = (3.0, 16.0)
_MOST_A_DAY = 24
_SHOWN = tuple(f"shown_{clock}" for clock in CLOCKS)


def with_paces_filled(units: pl.DataFrame, stays: pl.DataFrame, odometers: Odometers) -> pl.DataFrame:
    """Fills the units' `pace_hours` and `pace_cycles` a day from the records of their own kind, where those can tell.

    `stays` are all the components' stays or engine runs, with `dated_hours` and `dated_cycles` a day where their dates tell.
    """
    if not (units["pace_hours"].has_nulls() or units["pace_cycles"].has_nulls()):
        return units
    names, kind = _names(stays), "model" if "engine_serial" in stays else "part_number"
    paces = units.select("pace_hours", "pace_cycles", kind=kind, **names)
    stays = stays.select("removed_on", "aged_on", "is_removed", "^(dated_)?(hours|cycles)$", **names)
    stays = stays.join(paces.filter(pl.any_horizontal(pl.col("^pace_.*$").is_null())), on="subject", how="semi")
    dated = stays.group_by("subject").agg(pl.col("^dated_.*$").median())
    # Inference is slow, and needless for a subject that has a pace on every clock that it has ages on.
    if (
        kind == "part_number"
    ):  # parts are many, and their units change aircraft too often for a pace of their own to matter
        has_pace = paces.group_by("subject").agg(pl.col("^pace_.*$").max())
        lacks_pace = (
            pl.coalesce(f"pace_{clock}", f"dated_{clock}").is_null().all() & pl.col(clock).is_not_null().any()
            for clock in CLOCKS
        )
        stays = stays.join(has_pace, on="subject").filter(pl.any_horizontal(lacks_pace).over("subject"))
    shown = _shown_paces(stays, odometers)
    usual = shown.filter(pl.col("unit").is_null()).select(
        "subject", **{f"usual_{clock}": f"shown_{clock}" for clock in CLOCKS}
    )
    for known, keys in ((shown, ["subject", "unit"]), (usual, ["subject"]), (dated, ["subject"])):
        paces = paces.join(known, on=keys, how="left", maintain_order="left")

    def filled(clock: str) -> pl.Expr:
        pace = pl.col(f"pace_{clock}")
        of_others = pace.mean().over("kind"), f"dated_{clock}", f"usual_{clock}", pace.mean().over("subject")
        return pl.coalesce(pace, f"shown_{clock}", *of_others)

    return units.with_columns(paces.select(filled(clock) for clock in CLOCKS))


def _shown_paces(stays: pl.DataFrame, odometers: Odometers) -> pl.DataFrame:
    """`shown_hours` and `shown_cycles` a day, by `subject` and `unit`. A row with no unit is for the subject's others."""
    of_tails = odometers.latest_paces.filter(pl.col("pace_hours") > 0)
    of_fleet = {clock: of_tails.select(pl.col(f"pace_{clock}").median()).item() for clock in CLOCKS}
    last_removal = pl.col("removed_on").shift().over("subject", "unit")
    stays = (
        stays.sort("subject", "unit", "aged_on", ~pl.col("is_removed"), *CLOCKS)
        .with_columns(gap=pl.when(pl.col("unit").is_not_null()).then(pl.col("aged_on") - last_removal).dt.total_days())
        .cast({"removed_on": pl.Int32, "aged_on": pl.Int32})
    )
    rows = [row for own in stays.partition_by("subject") for row in _of_a_subject(own, of_fleet)]
    schema = {"subject": pl.String, "unit": pl.String} | dict.fromkeys(_SHOWN, pl.Float64)
    return pl.DataFrame(rows, schema, orient="row").with_columns(
        pl.when(pl.col(name).is_between(0, _MOST_A_DAY, "right")).then(pl.col(name).round(9)) for name in _SHOWN
    )


def _of_a_subject(stays: pl.DataFrame, of_fleet: dict[str, float | None]) -> list[tuple[object, ...]]:
    gaps = stays.filter(pl.col("gap") > 0)
    units, unit = np.unique(gaps["unit"].to_numpy(), return_inverse=True)
    paces = np.full((len(units) + 1, len(CLOCKS)), np.nan)
    for column, clock in enumerate(CLOCKS):
        gained = gaps[clock].cast(pl.Float64).to_numpy()
        if (is_aged := gained > 0).any():
            aged, place = np.unique(unit[is_aged], return_inverse=True)
            between = paces_between_removals(place, gaps["gap"].to_numpy()[is_aged].astype(float), gained[is_aged])
            paces[aged, column], paces[-1, column] = between.of_units, between.usual
        if np.isnan(paces[-1, column]):
            paces[-1, column] = _by_positions(stays, clock, of_fleet[clock])
    return [(stays["subject"][0], name, *own) for name, own in zip([*units, None], paces.tolist(), strict=True)]


def _by_positions(stays: pl.DataFrame, clock: str, of_fleet: float | None) -> float:
    """The recorded tails may be another fleet, so their pace counts only where the positions bear it out."""
    aged = stays.drop_nulls(["aged_on", clock])
    if aged["is_removed"].all() or aged.height < (1 - TOLERANCE / 2) * stays.height:
        return np.nan
    ends, ages, removals = (
        own.cast(pl.Float64).to_numpy() for own in (aged["aged_on"], aged[clock], stays["removed_on"].drop_nulls())
    )
    filling = pace_that_fills_positions(ends, ages, ~aged["is_removed"].to_numpy(), removals)
    if filling.is_lined_up:
        return filling.pace
    return of_fleet if of_fleet and abs(filling.pace / of_fleet - 1) < TOLERANCE else np.nan


def _names(stays: pl.DataFrame) -> dict[str, pl.Expr]:
    if "engine_serial" in stays:
        return {"subject": pl.col("family"), "unit": pl.col("engine_serial")}
    serial = pl.col("serial_number") if "serial_number" in stays else pl.lit(None, pl.String)
    return {"subject": pl.col("part_number"), "unit": serial}
