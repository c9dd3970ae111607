"""Cuts the records into cases to analyse: one fleet and one kind of event each."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import cast

import numpy as np
import polars as pl

from analytics.arrays import Floats, Ints
from analytics.recurrent.histories import Histories
from analytics.recurrent.same_date import Periods, fit_same_date
from tasks.facts.exposure import DAY, within
from tasks.facts.heavy_checks import SOURCES
from tasks.facts.odometers import Odometers
from tasks.facts.row_keys import in_order, places_in
from tasks.facts.tails import FLEET
from tasks.subjects.aging.fleet_records import FleetRecords

LANDING, DEFECT = "unscheduled_landing", "in_service_defect"
MIN_EVENTS = 10
_EVENTS_AT_A_TIME = 500_000
_FEWEST_PERIODS, _MOST_PERIODS = 8, 32
# Where the usual tail has fewer reports than this, most tails go unseen, and too little is known to make up for them.
_FEWEST_REPORTS_A_TAIL = 3


@dataclass(frozen=True)
class Watch:
    """How one fleet was watched, which all its chapters share.

    `windows` have `start` and `end` ages, and `checks` an `age`. Both are sorted by tail and age.
    """

    windows: pl.DataFrame
    checks: pl.DataFrame
    odometers: Odometers

    @cached_property
    def tails(self) -> pl.Series:
        return self.windows["tail"].unique(maintain_order=True)

    @cached_property
    def without_events(self) -> Histories:
        checks, none = self.checks.filter(pl.col("tail").is_in(self.tails.implode())), np.array([], dtype=np.int64)
        windows = self.units_of(self.windows), self.windows["start"].to_numpy(), self.windows["end"].to_numpy()
        return Histories(
            len(self.tails), *windows, none, none.astype(float), self.units_of(checks), checks["age"].to_numpy()
        )

    def units_of(self, rows: pl.DataFrame) -> Ints:
        return places_in(self.tails, rows["tail"])

    @cached_property
    def is_estimated(self) -> bool:
        return "sdr" in self.windows["source"]

    @cached_property
    def check_source(self) -> str:
        return next((source for source in SOURCES if source in self.checks["source"]), "default_cycle")

    @cached_property
    def edges(self) -> Ints:
        """Each period runs from the end of one of these days to the end of the next: a month, or more over many years."""
        eve, last = self.windows.select(pl.col("first_day").min() - DAY, pl.col("last_day").max()).cast(pl.Int64).row(0)
        count = np.clip((last - eve) // 30, _FEWEST_PERIODS, _MOST_PERIODS)
        return np.unique(np.linspace(eve, last, count + 1).round().astype(np.int64))

    @cached_property
    def ages(self) -> Floats:
        """At each edge (windows, edges); a window stands still outside its own days."""
        eve, last = (self.windows[name].cast(pl.Int64).to_numpy()[:, None] for name in ("first_day", "last_day"))
        days = np.clip(self.edges, eve - 1, last)
        tails = self.windows["tail"].gather(np.repeat(np.arange(len(days)), len(self.edges)))
        return self.odometers.at(tails, pl.Series(days.ravel()))["hours"].to_numpy().reshape(days.shape)


@dataclass(frozen=True)
class Case:
    """`events` have an `age`, and are sorted by tail and age.

    `left_out` counts the SDR events of unknown stage that might have been among the events. `stands_for` is as in Periods.
    """

    operator: str
    model: str
    event: str
    records: str
    watch: Watch
    events: pl.DataFrame
    left_out: int
    stands_for: Floats | None = None

    @property
    def windows(self) -> pl.DataFrame:
        return self.watch.windows

    @property
    def tails(self) -> pl.Series:
        return self.watch.tails

    @cached_property
    def histories(self) -> Histories:
        unit = self.watch.units_of(self.events)
        return replace(self.watch.without_events, event_unit=unit, event_age=self.events["age"].to_numpy())

    @cached_property
    def periods(self) -> Periods:
        edges, ages = self.watch.edges, self.watch.ages
        of_event = np.searchsorted(edges, self.events["date"].to_physical().to_numpy()) - 1
        stands_for = np.ones(len(ages)) if self.stands_for is None else self.stands_for
        return Periods(ages[:, :-1], ages[:, 1:], (edges[:-1] + edges[1:]) / 2 / 365.25, of_event, stands_for[:, None])

    @cached_property
    def label(self) -> dict[str, object]:
        return {
            "operator": self.operator,
            "model": self.model,
            "event": self.event,
            "is_estimated": self.watch.is_estimated,
        }

    def until(self, day: date) -> "Case":
        """The case as it stood at the end of an earlier day."""
        windows = self.windows.filter(pl.col("first_day") <= day).with_columns(pl.col("last_day").clip(upper_bound=day))
        windows = _with_ages(windows, self.watch.odometers)
        checks = self.watch.checks.filter((pl.col("date") <= day).fill_null(True))
        events = within(self.events, windows)
        watch = Watch(windows, checks, self.watch.odometers)
        return replace(self, watch=watch, events=events, stands_for=None)


def _with_ages(windows: pl.DataFrame, odometers: Odometers) -> pl.DataFrame:
    eve = windows.select(pl.col("first_day") - DAY).to_series()
    start, end = (odometers.at(windows["tail"], day)["hours"] for day in (eve, windows["last_day"]))
    return (
        windows.with_columns(start=start, end=end)
        .filter("is_age_known", pl.col("end") > pl.col("start"))
        .sort("tail", "start")
    )


def _by_fleet(
    events: pl.DataFrame, windows: pl.DataFrame, odometers: Odometers
) -> dict[tuple[object, ...], pl.DataFrame]:
    """The events that fall in each fleet's windows, with their `age`. They are in order of tail and date, and so of age."""
    fleets = windows.select(FLEET).unique().with_row_index("fleet")
    numbered, placed = windows.join(fleets, on=FLEET), []
    for some in in_order(events.select("tail", "date", "^ata$")).iter_slices(_EVENTS_AT_A_TIME):
        inside = within(some, numbered, keep=("fleet", "start", "end"))
        age = pl.lit(odometers.at(inside["tail"], inside["date"])["hours"])
        # An event on a day without flying would otherwise sit on the window's open edge.
        age = age.clip(pl.min_horizontal(pl.col("start") + 0.5, "end"), pl.col("end"))
        placed.append(inside.with_columns(age=age).drop("start", "end"))
    by_number = pl.concat(placed).partition_by("fleet", as_dict=True, include_key=False) if placed else {}
    return {fleets.row(cast(int, number))[1:]: rows for (number,), rows in by_number.items()}


def _with_unseen_tails(case: Case, reports: pl.DataFrame) -> Case:
    """A tail is known from SDRs only once it has one of these reports. One that was unlikely to have any stands for several."""
    of_all_reports = replace(case, events=reports)
    fit = fit_same_date(of_all_reports.histories, of_all_reports.periods)
    if fit is None or np.median(fit.expected) < _FEWEST_REPORTS_A_TAIL:
        return case
    chance_of_any = -np.expm1(-np.maximum(fit.expected[case.histories.window_unit], 1e-3))
    return replace(case, stands_for=np.where((case.windows["source"] == "sdr").to_numpy(), 1 / chance_of_any, 1.0))


def cases_of(records: FleetRecords) -> Iterator[Case]:
    """Landings, then defects. Each fleet's chapters follow its defects."""
    events, odometers = records.events, records.odometers
    for event, chosen, observed in (
        (LANDING, events.filter("is_landing"), records.landing_windows),
        (DEFECT, events.filter("is_defect"), records.defect_windows),
    ):
        windows = _with_ages(observed, odometers)
        events_of, reports_of = (_by_fleet(rows, windows, odometers) for rows in (chosen, records.reports))
        windows_of, no_events = windows.partition_by(FLEET, as_dict=True), chosen.clear().with_columns(age=0.0)
        # An aircraft's checks go with it from operator to operator.
        members = observed.select("tail", *FLEET).unique()
        checks_of = (
            records.checks.drop(FLEET).join(members, on="tail", maintain_order="left").partition_by(FLEET, as_dict=True)
        )
        # A landing is one whatever its stage.
        unknown = records.of_unknown_stage if event == DEFECT else records.of_unknown_stage.clear()
        unplaced = within(unknown, windows, keep=FLEET)
        left_out = Counter(unplaced.select(*FLEET, "ata").rows()) + Counter(unplaced.select(FLEET).rows())
        for operator, model, feed in observed.select(*FLEET, "records").unique().sort(FLEET).iter_rows():
            fleet = (operator, model)
            watch = Watch(
                windows_of.get(fleet, windows.clear()), checks_of.get(fleet, records.checks.clear()), odometers
            )
            own_events = events_of.get(fleet, no_events)
            case = Case(operator, model, event, feed, watch, own_events, left_out[fleet])
            if own_events.height >= MIN_EVENTS and watch.is_estimated and fleet in reports_of:
                case = _with_unseen_tails(case, reports_of[fleet])
            yield case
            if event == DEFECT:
                by_chapter = own_events.partition_by("ata", as_dict=True, include_key=False)
                enough = {
                    ata: rows
                    for (ata,), rows in by_chapter.items()
                    if ata and rows.height >= records.min_events_per_chapter
                }
                for ata, rows in sorted(enough.items()):
                    yield replace(case, event=f"ata_{ata}", events=rows, left_out=left_out[*fleet, ata])
