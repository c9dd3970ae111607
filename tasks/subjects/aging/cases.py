"""Cuts the records into cases to analyse: one fleet and one kind of event each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import polars as pl

from analytics.arrays import Ints
from analytics.recurrent.histories import Histories
from tasks.derive.events import FLEET, event_windows, in_service_events
from tasks.derive.exposure import DAY, within
from tasks.derive.heavy_checks import SOURCES
from tasks.derive.inputs import Inputs
from tasks.derive.odometers import Odometers

LANDING, DEFECT = "unscheduled_landing", "in_service_defect"


@dataclass(frozen=True)
class Case:
    """`windows` have `start` and `end` ages, `events` and `checks` an `age`. All are sorted by tail and age."""

    operator: str
    model: str
    event: str
    records: str
    windows: pl.DataFrame
    events: pl.DataFrame
    checks: pl.DataFrame

    @cached_property
    def tails(self) -> pl.Series:
        return self.windows["tail"].unique(maintain_order=True)

    @cached_property
    def histories(self) -> Histories:
        checks = self.checks.filter(pl.col("tail").is_in(self.tails.implode()))

        def unit(rows: pl.DataFrame) -> Ints:
            return self.tails.search_sorted(rows["tail"]).cast(pl.Int64).to_numpy()

        return Histories(
            len(self.tails),
            unit(self.windows),
            self.windows["start"].to_numpy(),
            self.windows["end"].to_numpy(),
            unit(self.events),
            self.events["age"].to_numpy(),
            unit(checks),
            checks["age"].to_numpy(),
        )

    @cached_property
    def label(self) -> dict[str, object]:
        is_estimated = bool((self.windows["source"] == "sdr").any())
        return {"operator": self.operator, "model": self.model, "event": self.event, "is_estimated": is_estimated}

    @cached_property
    def check_source(self) -> str:
        return next((source for source in SOURCES if source in self.checks["source"]), "default_cycle")

    def until(self, day: date, odometers: Odometers) -> "Case":
        """The case as it stood at the end of an earlier day."""
        windows = self.windows.filter(pl.col("first_day") <= day).with_columns(pl.col("last_day").clip(upper_bound=day))
        windows = _with_ages(windows, odometers)
        checks = self.checks.filter((pl.col("date") <= day).fill_null(True))
        return replace(self, windows=windows, events=within(self.events, windows).sort("tail", "age"), checks=checks)


def _with_ages(windows: pl.DataFrame, odometers: Odometers) -> pl.DataFrame:
    eve = windows.select(pl.col("first_day") - DAY).to_series()
    start, end = (odometers.at(windows["tail"], day)["hours"] for day in (eve, windows["last_day"]))
    return (
        windows.with_columns(start=start, end=end)
        .filter("is_age_known", pl.col("end") > pl.col("start"))
        .sort("tail", "start")
    )


def cases_of(inputs: Inputs, checks: pl.DataFrame) -> Iterator[Case]:
    events = in_service_events(inputs)
    events = events.with_columns(age=inputs.odometers.at(events["tail"], events["date"])["hours"])
    checks_of = checks.partition_by(FLEET, as_dict=True)
    for event, chosen in ((LANDING, events.filter("is_landing")), (DEFECT, events.filter("is_defect"))):
        observed = event_windows(inputs, landings=event == LANDING)
        windows = _with_ages(observed, inputs.odometers)
        placed = (
            within(chosen, windows, keep=(*FLEET, "start", "end"))
            # An event on a day without flying would otherwise sit on the window's open edge.
            .with_columns(pl.col("age").clip(pl.min_horizontal(pl.col("start") + 0.5, "end"), pl.col("end")))
            .drop("start", "end")
            .sort("tail", "age")
        )
        windows_of, events_of = (frame.partition_by(FLEET, as_dict=True) for frame in (windows, placed))
        for operator, model, records in observed.select(*FLEET, "records").unique().sort(FLEET).iter_rows():
            fleet = (operator, model)
            case = Case(
                operator,
                model,
                event,
                records,
                windows_of.get(fleet, windows.clear()),
                events_of.get(fleet, placed.clear()),
                checks_of.get(fleet, checks.clear()),
            )
            yield case
            if event == DEFECT:
                enough = case.events.drop_nulls("ata").filter(
                    pl.len().over("ata") >= inputs.settings.aging.min_events_per_chapter
                )
                for (ata,), rows in sorted(enough.partition_by("ata", as_dict=True).items()):
                    yield replace(case, event=f"ata_{ata}", events=rows)
