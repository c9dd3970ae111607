"""Component stays as they stood on a given day."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

import polars as pl

from schemas.frames.stays import Stays, TimeOnWing
from schemas.table import checked, columns_of
from tasks.facts.coverage import last_day_of
from tasks.facts.exposure import DAY
from tasks.facts.fleet_plans import ODOMETER, with_plans
from tasks.facts.flying_ahead import planned_paces
from tasks.facts.inputs import Inputs, once_per_night
from tasks.facts.odometers import CLOCKS, LAG_DAYS, Odometers
from tasks.facts.paces import with_paces_filled
from tasks.facts.removal_gaps import gaps_of, outside_gaps

WINDOW_YEARS = (1, 5, 10)
_FACTORS = tuple(f"{clock}_factor" for clock in CLOCKS)
_MIN_DAYS_FOR_OWN_PACE = 30
_AGREEING_SHARE, _AGREEING_TIME = 0.01, 30


def unit_time(clock: str) -> pl.Expr:
    """A stay's hours or cycles under observation."""
    return (pl.col(clock) - pl.col(f"entry_{clock}").fill_null(0)).clip(0)


def time_in_stay(clock: str) -> pl.Expr:
    """A stay's hours or cycles since its installation, watched or not."""
    return pl.col(f"own_{clock}") * (pl.col("aged_on") - pl.col("installed_on")).dt.total_days()


def own_pace(clock: str) -> pl.Expr:
    """What a stay has gained a day, if it is long enough to tell."""
    days_on = (pl.col("aged_on") - pl.col("installed_on")).dt.total_days()
    return pl.when(days_on >= _MIN_DAYS_FOR_OWN_PACE).then(f"own_{clock}").clip(0, 24)


def _own_pace_until(day: date, clock: str) -> pl.Expr:
    """What a stay had gained a day by then, from its age `_then`."""
    days = (day - pl.col("installed_on")).dt.total_days()
    return pl.when(days > 0).then(
        (time_in_stay(clock) - pl.col(clock) + pl.col(f"{clock}_then")).round(6).clip(0) / days
    )


@dataclass(frozen=True)
class StayHistory:
    """`last_day` is where the records end, or the as-of date if that is earlier.

    `positions` is core.positions, and `gaps` core.removal_gaps. The stays have the columns of TimeOnWing, and any others.
    `now`, `at` and `by_flying_until` keep them all. `unclosed` are the stays that a later record showed to lack their
    removal: until their `known_on`, they were units on wing like any other.
    """

    stays: pl.DataFrame
    odometers: Odometers
    as_of: date
    last_day: date
    positions: pl.DataFrame = field(default_factory=pl.DataFrame)
    gaps: pl.DataFrame = field(default_factory=pl.DataFrame)
    unclosed: pl.DataFrame = field(default_factory=pl.DataFrame)

    def __post_init__(self) -> None:
        checked(self.stays.select(*columns_of(TimeOnWing)), TimeOnWing)

    @cached_property
    def now(self) -> pl.DataFrame:
        return self.at(self.as_of)

    def at(self, day: date) -> pl.DataFrame:
        """What was known at the end of `day`: later removals have not happened, and ages are those of that day."""
        stays = self._as_read_on(day).filter((pl.col("installed_on") <= day).fill_null(True))
        is_later = (pl.col("aged_on") > day).fill_null(False)
        was_watched = pl.any_horizontal(
            pl.col(f"{clock}_then") > pl.col(f"entry_{clock}").fill_null(0) for clock in CLOCKS
        )
        is_new = pl.col("installed_on").is_not_null() & (
            pl.col("entry_hours").fill_null(0) <= pl.col("hours_then").fill_null(0)
        )
        if not stays.select(is_later.any()).item():
            return stays
        then = {clock: pl.col(f"{clock}_then") for clock in CLOCKS}
        then |= {f"own_{clock}": _own_pace_until(day, clock) for clock in CLOCKS}
        then |= {"aged_on": pl.lit(day), "removed_on": pl.lit(None, pl.Date)}
        then |= dict.fromkeys(("is_removed", "is_failure"), pl.lit(False))
        then |= {name: pl.lit(None) for name in ("left_by", "confirmed") if name in stays}
        return (
            self.with_ages_on(stays, day, among=is_later)
            .filter(~is_later | was_watched | is_new)
            .with_columns(pl.when(is_later).then(value).otherwise(name).alias(name) for name, value in then.items())
            .select(stays.columns)
        )

    def _as_read_on(self, day: date) -> pl.DataFrame:
        """The stays without what later records told of them: a swap, a shop's ruling, a missing removal."""
        if "known_on" not in self.stays or day >= self.as_of:
            return self.stays
        is_news = (pl.col("known_on") > day).fill_null(False)
        before = {"left_by": pl.col("left_by_before"), "is_failure": pl.col("is_failure_before"), "confirmed": None}
        stays = self.stays.with_columns(
            pl.when(is_news).then(value).otherwise(name).alias(name)
            for name, value in before.items()
            if name in self.stays
        )
        if self.unclosed.is_empty():
            return stays
        still_on = self.unclosed.filter(is_news).join(stays, on="part_number", how="semi", maintain_order="left")
        return pl.concat([stays, still_on], how="diagonal").select(stays.columns)

    def by_flying_until(self, day: date) -> pl.DataFrame:
        """As `at`, but a unit on wing has the age that its tail's flying gave it by then, where that agrees with its own.

        Counted back from today's, the age would waver with every later export.
        """
        stays = self.at(day)
        first_days = self.odometers.fleet.select("tail", "first_day")
        spans = stays.select("installed_on", "records_begin", "aged_on", "is_removed", tail=ODOMETER)
        spans = spans.join(first_days, on="tail", how="left", maintain_order="left").select(
            "tail",
            eve=pl.max_horizontal("installed_on", pl.max_horizontal("first_day", "records_begin") - DAY),
            end=pl.when(~pl.col("is_removed")).then("aged_on"),
        )
        flown = self.odometers.between(spans["tail"], spans["eve"], spans["end"])

        def age(clock: str) -> pl.Expr:
            by_flying = (pl.col(f"entry_{clock}").fill_null(0) + pl.col(f"{clock}_factor") * flown[clock]).round(6)
            agrees = (by_flying - pl.col(clock)).abs() <= _AGREEING_SHARE * pl.col(clock) + _AGREEING_TIME
            return pl.when(agrees).then(by_flying).otherwise(clock).alias(clock)

        return stays.with_columns(age(clock) for clock in CLOCKS)

    def last_years(self, years: int, stays: pl.DataFrame | None = None) -> pl.DataFrame:
        """The stays, by default all, as seen by someone who started watching that long before the records end."""
        return self.since(self.now if stays is None else stays, self.eve_of(years))

    def for_rates(self, years: int | None = None) -> pl.DataFrame:
        """The stays of all history or of its last years, with the time of some parts counted `by_position`."""
        return self.with_time_by_position(self.last_years(years) if years else self.now, years)

    def with_time_by_position(self, stays: pl.DataFrame, years: int | None) -> pl.DataFrame:
        """As `for_rates`, for one who has the stays of those years at hand."""
        if self.positions.is_empty():
            return stays
        counted = self.by_position(self.eve_of(years) if years else None, self.last_day)
        return pl.concat([stays.join(self.positions, on="part_number", how="anti"), counted], how="diagonal")

    def by_position(self, eve: date | None, day: date) -> pl.DataFrame:
        """For the parts in `positions`: an open stay per position with its tail's flying, and each removal with none."""
        spans = self.positions.with_columns(
            first_day=pl.max_horizontal("first_day", pl.lit(eve, pl.Date) + DAY),
            last_day=pl.min_horizontal("last_day", day),
        ).filter(pl.col("first_day") <= pl.col("last_day"))
        flown = self.odometers.between(
            spans["tail"], spans.select(pl.col("first_day") - DAY).to_series(), spans["last_day"]
        )
        factors = self.stays.group_by("part_number").agg(pl.col(_FACTORS).first())
        held = (
            spans.hstack(flown)
            .join(factors, on="part_number", maintain_order="left")
            .select(
                *("part_number", "tail", *_FACTORS),
                *[pl.col(clock) * pl.col(f"{clock}_factor") for clock in CLOCKS],
                age_source=pl.when(pl.col("estimated_hours") > 0)
                .then(pl.lit("estimated"))
                .otherwise(pl.lit("derived")),
                copy=pl.int_ranges("quantity"),
                installed_on=pl.col("first_day") - DAY,
                aged_on="last_day",
                **dict.fromkeys(("is_removed", "is_failure", "lacks_survivors"), False),
            )
        )
        removals = self.stays.filter(pl.col("removed_on").is_between(eve or date.min, day, "right"))
        removals = removals.join(self.positions, on="part_number", how="semi").join(
            spans, on=["part_number", "tail"], how="left"
        )
        no_time = pl.when(pl.col("removed_on").is_between("first_day", "last_day")).then(0.0)
        removals = removals.select(self.stays.columns).with_columns(
            removals.select(**dict.fromkeys((*CLOCKS, "entry_hours", "entry_cycles"), no_time)), lacks_survivors=False
        )
        held = pl.concat([removals.clear(), held.explode("copy").drop("copy")], how="diagonal")
        # A position is filled on both sides of a gap, whichever unit fills it.
        gaps = self.gaps.with_columns(lacks_installations=False) if self.gaps.height else self.gaps
        return pl.concat([removals, outside_gaps(held, gaps, self.with_ages_on)])

    def outside_gaps(self, stays: pl.DataFrame) -> pl.DataFrame:
        return outside_gaps(stays, self.gaps, self.with_ages_on)

    def watched_throughout(self, stays: pl.DataFrame, after: date, until: date) -> pl.DataFrame:
        """The stays whose removal between those days would be on record."""
        gaps = (
            self.gaps.filter(pl.col("last_day") > after, pl.col("first_day") <= until)
            if self.gaps.height
            else self.gaps
        )
        if gaps.is_empty():
            return stays
        return (
            stays.with_row_index()
            .join(gaps_of(stays, gaps), on="index", how="anti", maintain_order="left")
            .drop("index")
        )

    def eve_of(self, years: int) -> date:
        """A window ends where all removals do, if that is before the other records."""
        end = self.last_day
        of_all = (
            self.gaps.filter(pl.col("part_number").is_null(), pl.col("tail").is_null())
            if self.gaps.height
            else self.gaps
        )
        for gap in of_all.reverse().iter_rows(named=True):
            end = gap["first_day"] - timedelta(days=1) if gap["first_day"] <= end <= gap["last_day"] else end
        return end - timedelta(days=round(365.25 * years))

    def since(self, stays: pl.DataFrame, eve: date) -> pl.DataFrame:
        """The stays as seen by someone who started watching at the end of `eve`. `whole_` ages are the ones on record."""
        stays = self.with_ages_on(stays.filter((pl.col("aged_on") > eve).fill_null(~pl.col("is_removed"))), eve)
        # Survivors whose age at the start is unknown would bring in years of life and none of its failures.
        is_unplaced = pl.coalesce("hours_then", "cycles_then").is_null() & pl.coalesce(CLOCKS).is_not_null()
        is_unusable = (is_unplaced.any() & (~pl.col("is_removed")).any()).over("part_number")
        return stays.with_columns(
            **{f"whole_{clock}": clock for clock in CLOCKS},
            **{clock: pl.when(~is_unusable).then(clock) for clock in CLOCKS},
            **{f"entry_{clock}": pl.max_horizontal(f"entry_{clock}", f"{clock}_then") for clock in CLOCKS},
        )

    def is_on_wing(self, day: date) -> pl.Expr:
        """A forecast from the end of the records is tonight's, so it also leaves out aircraft that have left since."""
        return ~pl.col("is_removed") & ~self.odometers.has_departed(self.as_of if day >= self.last_day else day)

    def on_wing(self, stays: pl.DataFrame, day: date) -> pl.DataFrame:
        """The open stays on aircraft still in the fleet, with their last year's `pace_` and their `plan_` on each clock.

        A pace that nothing of the unit's own kind shows is that of all tails, and `is_guess_`.
        """
        paces = self.odometers.paces(day)
        units = stays.filter(self.is_on_wing(day)).with_columns(odometer=ODOMETER)
        for by_odometer in (paces, planned_paces(self.odometers, units["odometer"].unique(), day)):
            units = units.join(by_odometer, left_on="odometer", right_on="tail", how="left", maintain_order="left")
        units = units.with_columns(pl.col(f"^(pace|plan)_{clock}$") * pl.col(f"{clock}_factor") for clock in CLOCKS)
        units = units.filter(~pl.col("has_left").fill_null(False)).with_columns(
            pl.coalesce(f"pace_{clock}", own_pace(clock)) for clock in CLOCKS
        )
        dated = stays.with_columns(own_pace(clock).alias(f"dated_{clock}") for clock in CLOCKS)
        units = with_paces_filled(units, dated, self.odometers)
        return units.with_columns(
            *[pl.col(f"pace_{clock}").is_null().alias(f"is_guess_{clock}") for clock in CLOCKS],
            *[pl.col(name).fill_null(pl.lit(paces[name].mean(), pl.Float64)) for name in ("pace_hours", "pace_cycles")],
        )

    def with_ages_on(self, stays: pl.DataFrame, day: date | pl.Expr, among: pl.Expr | bool = True) -> pl.DataFrame:
        """Counts back by the tail's flying; without that, ages evenly between installation and exit."""
        spans = stays.select(tail=ODOMETER, day=pl.when(among).then(day), end=pl.when(among).then("aged_on"))
        flown = self.odometers.between(spans["tail"], spans["day"], spans["end"], beyond_days=LAG_DAYS)
        days_left = (pl.col("aged_on") - day).dt.total_days()

        def age(clock: str) -> pl.Expr:
            evenly = pl.col(f"own_{clock}") * days_left
            counted_back = (pl.col(clock) - pl.coalesce(pl.col(f"{clock}_factor") * flown[clock], evenly)).clip(0)
            is_new = (pl.col("installed_on") >= day).fill_null(False) & pl.col(clock).is_not_null()
            return pl.when(is_new).then(pl.col(f"entry_{clock}").fill_null(0)).otherwise(counted_back).round(6)

        return stays.with_columns(age(clock).alias(f"{clock}_then") for clock in CLOCKS)


# Of the units that were on wing when the records begin, some lists have only those that came off. That is no sample of lives.
# `is_failure` is empty in a warehouse of format 1, which `onwing fault-tree` may read.
_STAYS = """
    SELECT record_key, coalesce(pool, part_number) AS part_number, serial_number,
        CASE WHEN is_stand_in IS NULL THEN part_number END AS own_part_number,
        origin, left_by, description, ata, tail, fleet_plan, operator, model, position, installed_on, removed_on, aged_on,
        CASE WHEN is_fair THEN hours END AS hours, CASE WHEN is_fair THEN cycles::DOUBLE END AS cycles,
        entry_hours, entry_cycles::DOUBLE AS entry_cycles, age_source, is_removed, confirmed, list_fault,
        records_begin, coalesce(hours_factor, 1) AS hours_factor, coalesce(cycles_factor, 1) AS cycles_factor,
        coalesce(is_failure, is_removed AND removal_type IS DISTINCT FROM 'scheduled') AS is_failure,
        known_on, problem IS NOT NULL AS is_unclosed,
        CASE WHEN left_by IN ('aircraft_left', 'unrecorded') THEN left_by ELSE left_by_before END AS left_by_before,
        CASE WHEN left_by_before IN ('swap', 'renumbering') THEN false
            WHEN left_by IN ('swap', 'renumbering') THEN removal_type IS DISTINCT FROM 'scheduled'
            ELSE is_failure END AS is_failure_before,
        hours_since_installation / nullif(aged_on - installed_on, 0) AS own_hours,
        cycles_since_installation / nullif(aged_on - installed_on, 0) AS own_cycles,
        list_fault IS NOT DISTINCT FROM 'survivors_missing' AS lacks_survivors
    FROM (
        SELECT *, list_fault IS DISTINCT FROM 'unmoved_units_missing'
            OR coalesce(installed_on >= records_begin, installed_on IS NOT NULL) AS is_fair
        FROM core.components WHERE problem IS NULL OR problem = 'removal_missing'
    ) ORDER BY record_key
"""


@once_per_night
def load_stays(inputs: Inputs) -> StayHistory:
    """The components' history. Its frames are Stays."""
    last_day = last_day_of(inputs.coverage, "components") or inputs.as_of
    positions = inputs.frame("FROM core.positions ORDER BY ALL")
    gaps = inputs.frame("FROM core.removal_gaps ORDER BY ALL")
    odometers = with_plans(inputs.odometers, inputs.frame("FROM core.planned_flying ORDER BY ALL"), last_day)
    rows = _until_replaced(inputs.frame(_STAYS))
    stays, unclosed = (checked(rows.filter(is_unclosed=kind).drop("is_unclosed"), Stays) for kind in (False, True))
    history = StayHistory(stays, odometers, inputs.as_of, last_day, positions, gaps, unclosed)
    if gaps.is_empty():
        return history
    return replace(history, stays=history.outside_gaps(stays), unclosed=history.outside_gaps(unclosed))


def _until_replaced(rows: pl.DataFrame) -> pl.DataFrame:
    """A stay that lacks its removal is also known to have ended once another unit has gone into its position."""
    if not rows["is_unclosed"].any():
        return rows
    next_on = pl.col("installed_on").shift(-1).over("part_number", "tail", "position", order_by="installed_on")
    is_replaced = pl.col("is_unclosed") & pl.col("position").is_not_null() & (next_on > pl.col("installed_on"))
    return rows.with_columns(known_on=pl.min_horizontal("known_on", pl.when(is_replaced).then(next_on)))


@once_per_night
def parts_with_units_missing(inputs: Inputs) -> pl.DataFrame:
    """`part_number`, and whether the part's time `is_counted` by position all the same."""
    return inputs.frame("""
        SELECT part_number, part_number IN (SELECT part_number FROM core.positions) AS is_counted FROM (
            SELECT DISTINCT coalesce(pool, part_number) AS part_number FROM core.components
            WHERE list_fault IN ('unmoved_units_missing', 'survivors_missing')
        ) ORDER BY ALL
    """)


@once_per_night
def pooled_numbers(inputs: Inputs) -> dict[str, str]:
    """Each part number on record that is in a pool, and the number that it is analysed under."""
    return dict(inputs.frame("SELECT DISTINCT part_number, pool FROM core.components WHERE pool IS NOT NULL").rows())


def with_pooled_numbers(rows: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Result rows by part. A pool's rows list the numbers in it."""
    pools = pooled_numbers(inputs)
    if not pools or rows.is_empty():
        return rows
    members = pl.DataFrame({"part_number": pools.values(), "member": pools.keys()})
    listed = members.group_by("part_number").agg(pooled_numbers=pl.col("member").sort().str.join(", "))
    return rows.join(listed, on="part_number", how="left", maintain_order="left")


@once_per_night
def parts_of_assumed_entry(inputs: Inputs) -> pl.Series:
    return inputs.frame(
        "SELECT subject FROM core.unit_coverage WHERE feed = 'components' AND basis = 'assumed_pace'"
    ).to_series()


def marked_where_entry_is_assumed(rows: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Result rows by part. Figures that rest on a guessed pace are given, but not as ok."""
    parts = parts_of_assumed_entry(inputs)
    if parts.is_empty() or "status" not in rows.columns:
        return rows
    is_a_guess = (pl.col("status") == "ok") & pl.col("part_number").is_in(parts.implode())
    return rows.with_columns(status=pl.when(is_a_guess).then(pl.lit("entry_age_assumed")).otherwise("status"))
