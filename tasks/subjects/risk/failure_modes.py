"""The failure modes to price: systems from the logbook or SDRs, parts from removals, and those in the settings."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import timedelta

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.event_tree import BRANCHES, PHASES, PROCEDURES, delay_cost
from schemas.codes import ATA_CHAPTERS
from schemas.sections.risk import Risk
from tasks.derive.events import event_windows, events_of_unknown_stage, in_service_events
from tasks.derive.exposure import DAY, is_covered, spans_of_fleets, within
from tasks.derive.fleet_names import FLEET
from tasks.derive.inputs import Inputs
from tasks.derive.stay_history import load_stays, parts_with_units_missing, pooled_numbers, unit_time


@dataclass(frozen=True)
class FailureMode:
    """`counts` holds the records that went each way at each branch. `ground_costs` is their number and their sum."""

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
    counts: dict[str, Floats] = field(default_factory=dict)
    ground_costs: tuple[int, float] = (0, 0.0)
    own_prior: dict[str, Floats] = field(default_factory=dict)


def failure_modes(inputs: Inputs) -> Iterator[FailureMode]:
    settings = inputs.settings.risk
    first_day_used = pl.col("last_day").max().over("records") - timedelta(days=round(365.25 * settings.years) - 1)
    windows = event_windows(inputs, landings=False)
    windows = windows.with_columns(first_day=pl.max_horizontal("first_day", first_day_used))
    windows = windows.filter(pl.col("first_day") <= pl.col("last_day"))
    events = within(in_service_events(inputs), windows, keep=(*FLEET, "records"))
    events = events.with_columns(
        is_covered(events, spans_of_fleets(inputs.fleet_coverage, "logbook", name)).alias(f"says_{name}")
        for name in ("interruption", "deferred", "restriction")
    )
    events = _with_outcomes(events, settings)
    seen = set()
    for mode in (*_systems(inputs, windows, events), *_parts(inputs, events)):
        seen.add(mode.failure_mode)
        yield _overridden(mode, settings)
    for name in sorted(settings.modes.keys() - seen):
        yield _overridden(FailureMode(name, "declared", "settings"), settings)


def _overridden(mode: FailureMode, settings: Risk) -> FailureMode:
    own = settings.modes.get(mode.failure_mode)
    if own is None:
        return mode
    given = own.model_dump(
        include={"quantity", "hours_per_year", "aircraft"} | ({"model"} if mode.operator is None else set()),
        exclude_none=True,
    )
    return replace(mode, **given, rate_source="settings" if own.rate else mode.rate_source)


def _with_outcomes(events: pl.DataFrame, settings: Risk) -> pl.DataFrame:
    """Each record's outcome at each branch, NULL where it does not say."""
    is_logged, interruption = pl.col("feed") == "logbook", pl.col("interruption")
    # People leave a cell empty for "no". That holds only while the column is kept at all.
    is_ever_filled = (interruption.is_not_null() & is_logged).any().over(FLEET)
    says_interruptions = (is_ever_filled & pl.col("says_interruption")) | (pl.col("records") == "sdr")
    is_repeat = interruption.is_in(["turn_back", "diversion"]) & ~pl.col("is_landing")
    is_abnormal = interruption.is_in(PROCEDURES[1:]).fill_null(False)

    def flag(name: str) -> pl.Expr:
        only_yes = (pl.col(name).any() & pl.col(name).all()).over(FLEET)
        answer = pl.coalesce(name, pl.when(only_yes & is_logged & pl.col(f"says_{name}")).then(False))
        return pl.when(~is_abnormal).then(answer).replace_strict({True: "yes", False: "no"}, default=None)

    events = events.with_columns(
        procedure=pl.when(says_interruptions).then(
            pl.when(is_abnormal & ~is_repeat).then(interruption).otherwise(pl.lit("none"))
        ),
        phase=pl.when(~is_abnormal & pl.col("phase").is_in(PHASES)).then("phase"),
        deferrable=flag("deferred"),
        restricted_if_deferred=pl.when(flag("deferred") == "yes").then(flag("restriction")),
        restricted_if_not_deferred=pl.when(flag("deferred") == "no").then(flag("restriction")),
        is_priced=says_interruptions & is_logged & (flag("deferred") == "no"),
    )
    return _with_ground_costs(events, settings)


def _with_ground_costs(events: pl.DataFrame, settings: Risk) -> pl.DataFrame:
    """Prices the delay or cancellation of each record that `is_priced`, at its model's costs."""
    interruption = pl.col("interruption")
    priced = [events.clear().with_columns(ground_cost=0.0)]
    for (model,), rows in events.partition_by("model", as_dict=True).items():
        costs, _ = settings.costs_of(str(model))
        usual = pl.when(interruption.is_in(["delay", "return_to_gate"])).then(costs.ground_delay_minutes).otherwise(0)
        minutes = rows.select(pl.coalesce("delay_minutes", usual)).to_series().to_numpy()
        delayed = pl.lit(pl.Series(delay_cost(minutes, np.array(costs.gate_delay))))
        cost = pl.when(interruption == "cancellation").then(costs.cancellation).otherwise(delayed)
        priced.append(rows.with_columns(ground_cost=pl.when("is_priced").then(cost)))
    return pl.concat(priced)


def _tallies(events: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    return events.group_by(by).agg(
        *[
            pl.concat_list((pl.col(branch) == outcome).sum() for outcome in outcomes).explode().alias(branch)
            for branch, outcomes in BRANCHES.items()
        ],
        entries=pl.len(),
        priced=pl.col("ground_cost").count(),
        ground_cost=pl.col("ground_cost").sum().round(4),
    )


def _counts(row: dict[str, object]) -> dict[str, Floats]:
    return {branch: np.array(row[branch], dtype=float) for branch in BRANCHES if row[branch] is not None}


def _systems(inputs: Inputs, windows: pl.DataFrame, events: pl.DataFrame) -> Iterator[FailureMode]:
    eve = windows.select(pl.col("first_day") - DAY).to_series()
    fleets = (
        windows.hstack(inputs.odometers.between(windows["tail"], eve, windows["last_day"]))
        .group_by(*FLEET, "records")
        .agg(
            hours=pl.col("hours").sum().round(6),
            years=((pl.col("last_day") - pl.col("first_day")).dt.total_days() + 1).sum() / 365.25,
            aircraft=(pl.col("last_day") == pl.col("last_day").max()).sum(),
            is_estimated=((pl.col("estimated_hours") > 0) | (pl.col("source") == "sdr")).any(),
        )
        .filter(pl.col("hours") > 0)
    )
    # The settings' prior describes all defects. Reportable ones are graver, so they are shrunk toward each other.
    reportable = _tallies(events.filter(records="sdr"), ["records"]).to_dicts()
    pooled = {
        name: (counts + 0.5) / (counts + 0.5).sum()
        for row in reportable
        for name, counts in _counts(row).items()
        if counts.any()
    }
    by_system = _tallies(events.drop_nulls("ata"), [*FLEET, "ata"]).join(fleets, on=FLEET).sort(*FLEET, "ata")
    unknown = within(events_of_unknown_stage(inputs), windows, keep=FLEET).group_by(*FLEET, "ata").agg(unknown=pl.len())
    for row in by_system.join(unknown, on=[*FLEET, "ata"], how="left", maintain_order="left").iter_rows(named=True):
        yield FailureMode(
            f"ATA {row['ata']}",
            "system",
            row["records"],
            row["operator"],
            row["model"],
            ATA_CHAPTERS.get(row["ata"]),
            row["entries"],
            row["hours"],
            row["is_estimated"],
            events_of_unknown_stage=row["unknown"] or 0,
            hours_per_year=row["hours"] / row["years"],
            aircraft=row["aircraft"],
            counts=_counts(row),
            ground_costs=(row["priced"], row["ground_cost"]),
            own_prior=pooled if row["records"] == "sdr" else {},
        )


def _parts(inputs: Inputs, events: pl.DataFrame) -> Iterator[FailureMode]:
    history = load_stays(inputs)
    flying = history.odometers.paces(history.last_day).join(history.odometers.fleet.select("tail", "model"), on="tail")
    stays = (
        history.for_rates(inputs.settings.risk.years)
        .join(parts_with_units_missing(inputs).filter(is_counted=False), on="part_number", how="anti")
        .drop_nulls("hours")
        .join(flying, on="tail", how="left", maintain_order="left")
    )
    entries = events.filter(feed="logbook").drop_nulls("part_number")
    entries = entries.with_columns(pl.col("part_number").replace(pooled_numbers(inputs)))
    on_wing = ~pl.col("is_removed") & ~pl.col("has_left").fill_null(False)
    parts = (
        stays.group_by("part_number")
        .agg(
            pl.col("description").min(),
            failures=pl.col("is_failure").sum(),
            hours=unit_time("hours").sum().round(6),
            units=on_wing.sum(),
            aircraft=pl.col("tail").filter(on_wing).drop_nulls().n_unique(),
            pace=pl.col("pace_hours").filter(on_wing).mean().round(9),
            model=pl.col("model").filter(on_wing).drop_nulls().mode().min(),
            is_estimated=(pl.col("age_source") == "estimated").any(),
        )
        # Without units on wing there is no exposure to divide by. Only logbook entries speak for all removals.
        .filter(pl.col("units") > 0, pl.col("hours") > 0)
        .join(
            _tallies(entries, ["part_number"]),
            on="part_number",
            how="left",
        )
        .sort("part_number")
    )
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
            counts=_counts(row),
            ground_costs=(row["priced"] or 0, row["ground_cost"] or 0.0),
        )
