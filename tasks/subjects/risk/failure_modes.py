"""The failure modes to price: systems from the logbook or SDRs, parts from removals, and those in the settings."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import timedelta

import polars as pl

from schemas.codes import ATA_CHAPTERS
from schemas.sections.risk import Risk
from tasks.facts.events import event_windows, events_of_unknown_stage
from tasks.facts.exposure import DAY, within
from tasks.facts.inputs import Inputs
from tasks.facts.interruptions import listed_windows
from tasks.facts.stay_history import load_stays, parts_with_units_missing, pooled_numbers, unit_time
from tasks.facts.tails import FLEET
from tasks.subjects.risk.entries import priced_entries
from tasks.subjects.risk.tallies import Tally, summed, tallies


@dataclass(frozen=True)
class FailureMode:
    """`own` sums the mode's entries. `wider` are groups that hold them, each inside the next, to fill gaps from.

    `hours_last_year` and `days_last_year` are those of the last year of the fleet's records.
    """

    failure_mode: str
    kind: str
    rate_source: str
    operator: str | None = None
    model: str | None = None
    description: str | None = None
    failures: int | None = None
    exposure_hours: float | None = None
    is_estimated: bool = False
    events_of_unknown_stage: int | None = None
    quantity: float = 1.0
    hours_per_year: float | None = None
    aircraft: int = 1
    hours_last_year: float | None = None
    days_last_year: int | None = None
    own: Tally = field(default_factory=Tally)
    wider: tuple[Tally, ...] = ()


def failure_modes(inputs: Inputs) -> Iterator[FailureMode]:
    settings = inputs.settings.risk
    windows = _last_years(_watched(inputs), settings.years, ["records"])
    modes: list[FailureMode] = []
    logged = None
    if not windows.is_empty():
        entries = _with_last_year_marked(priced_entries(inputs, windows), windows)
        modes += _systems(inputs, windows, entries)
        logged = entries.filter(feed="logbook")  # only these speak for all of a part's removals
    modes += _parts(inputs, logged)
    declared = sorted(settings.modes.keys() - {mode.failure_mode for mode in modes})
    modes += [FailureMode(name, "declared", "settings") for name in declared]
    return (_overridden(mode, settings) for mode in modes)


def _watched(inputs: Inputs) -> pl.DataFrame:
    """A fleet with no logbook goes by its interruptions, which have what SDRs can only guess at: the losses."""
    windows = event_windows(inputs, landings=False)
    listed = listed_windows(inputs, "delays").join(windows.filter(records="logbook"), on=FLEET, how="anti")
    return pl.concat([windows.join(listed, on=FLEET, how="anti"), listed])


def _last_years(windows: pl.DataFrame, years: int, group: list[str]) -> pl.DataFrame:
    """The windows, cut to so many years before the end of their group's records."""
    first_day = pl.col("last_day").max().over(group) - timedelta(days=round(365.25 * years) - 1)
    windows = windows.with_columns(first_day=pl.max_horizontal("first_day", first_day))
    return windows.filter(pl.col("first_day") <= pl.col("last_day"))


def _with_last_year_marked(entries: pl.DataFrame, windows: pl.DataFrame) -> pl.DataFrame:
    """Adds `is_last_year`, by the end of each fleet's own records."""
    years = _last_years(windows, 1, FLEET).group_by(FLEET).agg(pl.col("first_day").min())
    year_begins = entries.select(FLEET).join(years, on=FLEET, how="left", maintain_order="left")["first_day"]
    return entries.with_columns(is_last_year=entries["date"] >= year_begins).drop_nulls("is_last_year")


def _overridden(mode: FailureMode, settings: Risk) -> FailureMode:
    own = settings.modes.get(mode.failure_mode)
    if own is None:
        return mode
    given = own.model_dump(
        include={"quantity", "hours_per_year", "aircraft"} | ({"model"} if mode.operator is None else set()),
        exclude_none=True,
    )
    return replace(mode, **given, rate_source="settings" if own.rate else mode.rate_source)


def _with_flying(inputs: Inputs, windows: pl.DataFrame) -> pl.DataFrame:
    eve = windows.select(pl.col("first_day") - DAY).to_series()
    return windows.hstack(inputs.odometers.between(windows["tail"], eve, windows["last_day"]))


def _systems(inputs: Inputs, windows: pl.DataFrame, entries: pl.DataFrame) -> Iterator[FailureMode]:
    hours = pl.col("hours").sum().round(6)
    days = (pl.col("last_day").max() - pl.col("first_day").min()).dt.total_days() + 1
    last_year = _with_flying(inputs, _last_years(windows, 1, FLEET)).group_by(FLEET)
    fleets = (
        _with_flying(inputs, windows)
        .group_by(*FLEET, "records")
        .agg(
            hours=hours,
            years=((pl.col("last_day") - pl.col("first_day")).dt.total_days() + 1).sum() / 365.25,
            aircraft=(pl.col("last_day") == pl.col("last_day").max()).sum(),
            is_estimated=((pl.col("estimated_hours") > 0) | (pl.col("source") == "sdr")).any(),
        )
        .filter(pl.col("hours") > 0)
        .join(last_year.agg(hours_last_year=hours, days_last_year=days), on=FLEET)
    )
    # Reportable events are graver than defects at large, so neither kind of record speaks for the other.
    of_systems = tallies(entries, ["records", "ata", *FLEET])
    of_chapters = summed(of_systems, 2)
    of_all = summed(of_chapters, 1)
    unknown = within(events_of_unknown_stage(inputs), windows, keep=FLEET).group_by(*FLEET, "ata").agg(unknown=pl.len())
    systems = entries.select(*FLEET, "ata").unique().join(fleets, on=FLEET)
    for row in systems.join(unknown, on=[*FLEET, "ata"], how="left").sort(*FLEET, "ata").iter_rows(named=True):
        own = of_systems[row["records"], row["ata"], row["operator"], row["model"]]
        yield FailureMode(
            f"ATA {row['ata']}" if row["ata"] else "No ATA code",
            "system",
            row["records"],
            row["operator"],
            row["model"],
            ATA_CHAPTERS.get(row["ata"]),
            own.entries,
            row["hours"],
            row["is_estimated"],
            events_of_unknown_stage=row["unknown"] or 0,
            hours_per_year=row["hours"] / row["years"],
            aircraft=row["aircraft"],
            hours_last_year=row["hours_last_year"],
            days_last_year=row["days_last_year"],
            own=own,
            wider=(of_chapters[row["records"], row["ata"]], of_all[row["records"],]),
        )


def _parts(inputs: Inputs, logged: pl.DataFrame | None) -> Iterator[FailureMode]:
    history = load_stays(inputs)
    if history.now["is_removed"].all():  # without units on wing there is no exposure to divide by
        return
    flying = history.odometers.paces(history.last_day).join(history.odometers.fleet.select("tail", "model"), on="tail")
    stays = (
        history.for_rates(inputs.settings.risk.years)
        .join(parts_with_units_missing(inputs).filter(is_counted=False), on="part_number", how="anti")
        .drop_nulls("hours")
        .join(flying, on="tail", how="left", maintain_order="left")
    )
    on_wing = history.is_on_wing(history.last_day) & ~pl.col("has_left").fill_null(False)
    parts = (
        stays.group_by("part_number")
        .agg(
            pl.col("description").min(),
            failures=pl.col("is_failure").sum(),
            hours=(unit_time("hours") / pl.col("hours_factor")).sum().round(6),  # in flight hours
            units=on_wing.sum(),
            aircraft=pl.col("tail").filter(on_wing).drop_nulls().n_unique(),
            pace=pl.col("pace_hours").filter(on_wing).mean().round(9),
            model=pl.col("model").filter(on_wing).drop_nulls().mode().min(),
            is_estimated=(pl.col("age_source") == "estimated").any(),
        )
        .filter(pl.col("units") > 0, pl.col("hours") > 0)
        .sort("part_number")
    )
    of_parts = {}
    if logged is not None:
        of_parts = tallies(logged.with_columns(pl.col("part_number").replace(pooled_numbers(inputs))), ["part_number"])
    of_all = summed(of_parts, 0)
    for row in parts.iter_rows(named=True):
        aircraft = row["aircraft"] or row["units"]
        yield FailureMode(
            row["part_number"],
            "part",
            "components",
            None,
            row["model"],
            row["description"],
            row["failures"],
            row["hours"],
            row["is_estimated"],
            quantity=row["units"] / aircraft,
            hours_per_year=row["pace"] and row["pace"] * 365.25,
            aircraft=aircraft,
            own=of_parts.get((row["part_number"],), Tally()),
            wider=tuple(of_all.values()),
        )
