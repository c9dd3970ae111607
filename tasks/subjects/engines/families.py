"""Each engine family as it stood on one day: its runs, its engines on wing, and its censored fits on two clocks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.copula.outlook import MONTHS, OnWing
from analytics.copula.rays import KINDS, RayFit, RayLaw, RunAges, best_supported, fit_rays, learnt_spreads
from schemas.derived import NEAR_THE_LIMIT
from schemas.settings import Engines
from tasks.facts.flying_ahead import paces_ahead, usage_within
from tasks.facts.odometers import CLOCKS
from tasks.facts.paces import PLAUSIBLE_HOURS_A_DAY
from tasks.facts.stay_history import StayHistory, unit_time
from tasks.modelling.seeding import generator_for
from tasks.subjects.engines.due_dates import CYCLES_REMAINING, days_to_the_limit, with_unrecorded_paces
from tasks.subjects.engines.runs import HAS_RUN, WAS_WATCHED
from tasks.subjects.engines.strata import Strata

MIN_FAILURES = 5
AT_EDGE = "at_edge_of_range"
MONTH_ENDS: Floats = np.linspace(0, 365.25, MONTHS + 1, dtype=np.float64)


@dataclass(frozen=True)
class Family:
    """`on_wing` has a row for each entry of `engines`, spares included. `planned` is the law of planned visits."""

    name: str
    day: date
    strata: Strata
    runs: pl.DataFrame
    on_wing: pl.DataFrame
    status: str = "ok"
    fits: dict[str, RayFit] = field(default_factory=dict)
    planned: RayFit | None = None

    @property
    def failures(self) -> int:
        return self.runs.filter(WAS_WATCHED, "is_failure").height

    @property
    def hours_watched(self) -> float:
        return float(self.runs.filter(WAS_WATCHED).select(unit_time("hours").sum()).item())

    @property
    def flying(self) -> int:
        return self.on_wing.filter(is_spare=False).height

    @property
    def at_plausible_paces(self) -> list["Family"]:
        """The family at the slowest and at the fastest that its guessed paces could be; nothing if none is a guess."""
        if not self.on_wing["is_utilisation_assumed"].any():
            return []
        pace = pl.col("pace_hours")
        ends = pace.clip(upper_bound=PLAUSIBLE_HOURS_A_DAY[0]), pace.clip(PLAUSIBLE_HOURS_A_DAY[1])
        paces = (pl.when("is_utilisation_assumed").then(end).otherwise(pace) for end in ends)
        return [replace(self, on_wing=self.on_wing.with_columns(pace_hours=own)) for own in paces]

    @cached_property
    def selected(self) -> RayFit:
        return best_supported(self.fits)

    @cached_property
    def paces(self) -> Floats:
        """Hours a day (engines, periods ahead)."""
        return np.asarray(paces_ahead(self.on_wing, "hours") * ~self.on_wing["is_spare"].to_numpy()[:, None])

    @cached_property
    def days_to_the_limit(self) -> Floats:
        return days_to_the_limit(self.on_wing)

    @cached_property
    def hours_to_the_limit(self) -> Floats:
        """Those flown by the due date. An engine without one has the hours that its cycles allow."""
        on_its_ray = self.on_wing.select((CYCLES_REMAINING * pl.col("hours_per_cycle")).fill_null(np.inf)).to_series()
        is_dated = np.isfinite(self.days_to_the_limit)
        flown = usage_within(self.paces, np.where(is_dated, self.days_to_the_limit, 0))
        return np.where(is_dated, flown, on_its_ray.to_numpy())

    def engines(self, days: Floats = MONTH_ENDS) -> OnWing:
        """Until each of `days` ahead, which begin with 0; by default, month by month for a year."""
        hours, ratio = self.on_wing["hours"].to_numpy(), self.on_wing["hours_per_cycle"].to_numpy()
        flown = usage_within(self.paces, np.repeat(days[:, None], len(hours), axis=1))
        return OnWing(hours, ratio, flown, self.strata.codes(self.on_wing), hours + self.hours_to_the_limit)

    def replacements(self, engines: OnWing) -> OnWing:
        """The engines that would take these ones' places, fresh from the shop.

        Where most of a model's engines have a limit, these have the longest.
        """
        stratum = self.strata.codes(self.on_wing.with_columns(run=pl.lit("mature")))
        longest = pl.when(2 * pl.col("cycle_limit").count() > pl.len()).then(pl.col("cycle_limit").max())
        limits = self.on_wing.select(longest.over("model").fill_null(np.inf)).to_series()
        return replace(
            engines, hours=0 * engines.hours, stratum=stratum, limit=limits.to_numpy() * engines.hours_per_cycle
        )

    def draws(self, fit: RayFit, count: int) -> tuple[RayLaw, RayLaw | None]:
        generator = generator_for("engine draws", self.name)
        return fit.draw(generator, count), self.planned.draw(generator, count) if self.planned else None


def families_on(
    day: date,
    history: StayHistory,
    strata: Mapping[str, Strata],
    settings: Engines,
    earlier: Mapping[str, Family] | None = None,
) -> Iterator[Family]:
    """A family that has an `earlier` fit keeps that one's life model, which spares fitting the others."""
    runs = history.at(day)
    ratio = pl.col("hours") / pl.col("cycles")
    ratio_so_far = pl.when(pl.col("cycles") >= 20, pl.col("hours") > 0).then(ratio)
    is_flying = (pl.col("pace_cycles") > 0) & (pl.col("pace_hours") > 0)
    ratio_of_tail = pl.when(is_flying).then(pl.col("pace_hours") / pl.col("pace_cycles"))
    ratio_of_model = pl.when(HAS_RUN).then(ratio).median().over("model")
    units = history.on_wing(runs.with_columns(ratio_of_model=ratio_of_model), day)
    # The tails on record may be another fleet's.
    units = units.with_columns(pl.when(~pl.col(f"is_guess_{clock}")).then(f"pace_{clock}") for clock in CLOCKS)
    units = with_unrecorded_paces(units.drop_nulls(["hours", "cycles"]), history.odometers).with_columns(
        hours_per_cycle=pl.coalesce(ratio_so_far, ratio_of_tail, "ratio_of_model", 1.0),
        pace_hours=pl.col("pace_hours").fill_null(settings.hours_per_year / 365.25),
        is_utilisation_assumed=pl.col("pace_hours").is_null() & ~pl.col("is_spare"),
    )
    for (key,), own in sorted(runs.partition_by("family", as_dict=True).items()):
        name = str(key)
        family = Family(name, day, strata[name], own, units.filter(family=name))
        yield _fitted(family, settings, earlier.get(name) if earlier else None)


def _fitted(family: Family, settings: Engines, earlier: Family | None) -> Family:
    used, strata = family.runs.filter(WAS_WATCHED), family.strata
    if family.failures < MIN_FAILURES:
        return replace(family, status="too_few_failures" if family.failures else "no_failures")
    if used.filter("is_failure").n_unique(["hours", "cycles"]) < 3:
        return replace(family, status="no_spread")
    runs = RunAges(
        used["hours"].to_numpy(),
        used["cycles"].to_numpy(),
        used["is_failure"].to_numpy(),
        strata.codes(used),
        strata.design,
        (used["entry_hours"].fill_null(0) / used["hours"]).to_numpy(),
    )
    spreads = learnt_spreads(runs, np.full(strata.levels.height, settings.family_spread), strata.shrunk_factors)
    kinds = (earlier.selected.law.kind,) if earlier and earlier.fits else KINDS
    if not (fits := fit_rays(runs, spreads, kinds)):
        return replace(family, status="not_converged")
    # A Weibull on one clock fails to settle where the lives are tied on it, which no other model then describes.
    has_run_off = any(kind not in fits for kind in kinds if kind in CLOCKS)

    # Visits at a limit are forecast from the limit itself.
    was_due = (pl.col("cycles") >= NEAR_THE_LIMIT * pl.col("cycle_limit")).fill_null(False)
    was_planned = used.select(pl.col("is_removed") & ~pl.col("is_failure") & ~was_due).to_series().to_numpy()
    planned = {}
    if was_planned.sum() >= MIN_FAILURES:
        kinds = (earlier.planned.law.kind,) if earlier and earlier.planned else KINDS[:3]
        planned = fit_rays(replace(runs, failed=was_planned), spreads, kinds)
    status = AT_EDGE if has_run_off or best_supported(fits).is_at_edge else "ok"
    return replace(family, status=status, fits=fits, planned=best_supported(planned) if planned else None)
