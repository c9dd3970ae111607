"""A pool's positions stay filled: year by year, as many units go on as come off, but for the aircraft that its plan gains."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial

import polars as pl

from schemas.books import TOLERANCE, Basis, Check
from tasks.derive.books.entries import Entry
from tasks.derive.books.stays.places import IS_USABLE
from tasks.derive.pools.plans import Plan
from tasks.facts.successions import successions
from tasks.runtime.wording import counted

_YEARS, _FEWEST_YEARS, _FEWEST_OF_A_DELIVERY = 4, 3, 10
# A part that so few aircraft had at first is a retrofit, and its first units need no predecessor.
_LEAST_AT_FIRST = 0.3
# With so few of its latest removals replaced in kind, a number is giving way to one that is not on record.
_LATEST_REMOVALS, _PHASED_OUT = 30, 0.25
_IS_OPEN = ~pl.col("is_removed")


def on_pool_positions(stays: pl.DataFrame, plans: list[Plan], end: date) -> Iterator[Entry]:
    """The stays have their estimated dates. A part and its successor count together."""
    if not (flying := [plan for plan in plans if plan.last_day == end]):
        return
    usable = stays.filter(IS_USABLE)
    yield from _on_stays_without_a_plan(usable)
    planned = usable.filter(pl.col("fleet_plan").is_in([plan.name for plan in flying]), pl.col("tail").is_null())
    pairs = successions(planned)
    family = pl.col("part_number")
    for _ in pairs.iter_rows():
        family = family.replace(pairs["part_number"], pairs["successor"])
    planned = planned.with_columns(family=family, is_listed=_IS_OPEN.any().over("part_number", "fleet_plan"))
    planned = planned.with_columns(is_listed=pl.col("is_listed").any().over("family", "fleet_plan"))
    yield from _on_missing_lists(planned, end)
    listed = planned.filter("is_listed", pl.col("installed_on").is_not_null().all().over("family"))
    if listed.height:
        yield from _on_drifts(listed, flying, end)


def _on_stays_without_a_plan(stays: pl.DataFrame) -> Iterator[Entry]:
    is_adrift = pl.col("fleet_plan").is_null() & pl.col("tail").is_null() & pl.col("installed_on").is_null()
    parts = stays.group_by("part_number").agg(
        stays=pl.len(), adrift=is_adrift.sum(), operator=pl.col("operator").filter(is_adrift).min()
    )
    for part, count, adrift, operator in parts.filter(pl.col("adrift") > 0).rows():
        whose = f", such as those of operator {operator}" if operator else ""
        said = (
            f"No row of the fleet plan gives the flying of {adrift:,} of its {count:,} stays{whose}. Add one, in hours or "
            "cycles as their ages are."
        )
        scope = {"part_number": part, "touches": (Basis.FLYING,)}
        yield Entry(Check.FLYING, "fleet_plan", count, count - adrift, said, doubt=adrift / count, **scope)


def _on_missing_lists(stays: pl.DataFrame, end: date) -> Iterator[Entry]:
    is_lacking = ~pl.col("is_listed") & (
        pl.col("removed_on").max().over("family", "fleet_plan") > end - timedelta(days=365)
    )
    parts = (
        stays.with_columns(is_lacking=is_lacking)
        .filter("is_removed")
        .group_by("part_number")
        .agg(
            removals=pl.len(), lacking=pl.col("is_lacking").sum(), plan=pl.col("fleet_plan").filter("is_lacking").min()
        )
    )
    for part, removals, lacking, plan in parts.filter(pl.col("lacking") > 0).rows():
        said = (
            f"No unit on wing is listed for the fleets that had {lacking:,} of its {counted(removals, 'removal')}, such as "
            f"that in the {plan}. Add the list of installed units."
        )
        yield Entry(
            Check.UNITS_ON_WING,
            "components",
            removals,
            removals - lacking,
            said,
            doubt=lacking / removals,
            part_number=part,
        )


def _on_drifts(stays: pl.DataFrame, plans: list[Plan], end: date) -> Iterator[Entry]:
    years = _by_year(stays, plans, end)
    net, removals = pl.col("net"), pl.col("removals")
    unexplained = (net - pl.col("delivered")).clip(0)
    surplus = (unexplained / (removals + unexplained)).fill_nan(0)
    # Aircraft that the plan does not tell of come in some years. Lost removals show in all.
    shows_in_all = (pl.len() >= _FEWEST_YEARS) & (surplus.min() >= TOLERANCE / 2)
    families = years.group_by("family").agg(
        net=net.sum(), removals=removals.sum(), surplus=pl.when(shows_in_all).then(surplus.mean())
    )
    latest = pl.col("removed_on").drop_nulls().sort().tail(_LATEST_REMOVALS).first()
    now = stays.group_by("family").agg(
        parts=pl.col("part_number").unique(),
        on_wing=_IS_OPEN.sum(),
        refilled=(pl.col("installed_on") >= latest).sum() / (pl.col("removed_on") >= latest).sum(),
    )
    for family in families.join(now, on="family").iter_rows(named=True):
        on_wing, gained = family["on_wing"], round(family["net"])
        before = on_wing - gained
        # A plan's dates are rough, and so is the count of the units that they put on wing.
        if abs(gained) < max(5, 2 * before**0.5 if before > 0 else 0):
            continue
        if gained < 0 and (family["refilled"] or 0) > _PHASED_OUT:
            doubt = -gained / before
            said = (
                f"Its units on wing have fallen from {before:,} to {on_wing:,}, though some are still replaced in kind. "
                "The list lacks units, or those of a number that is replacing it; or the fleet plan lacks aircraft that left."
            )
        elif gained > 0 and before >= _LEAST_AT_FIRST * on_wing:
            doubt = family["surplus"] or 0
            said = (
                f"Year after year, more units have gone on than come off: {gained:,} more, beside {family['removals']:,} removals. "
                "Removals are missing, or the fleet plan lacks the fleet's earlier sizes."
            )
        else:
            continue
        entry = partial(Entry, Check.POSITION_FILLED, "components", before, on_wing, said, doubt=doubt)
        yield from (entry(part_number=part) for part in family["parts"] if doubt >= TOLERANCE)


def _by_year(stays: pl.DataFrame, plans: list[Plan], end: date) -> pl.DataFrame:
    """By family and year: its `removals`, and the `net` gain in units that the plans' aircraft do not explain.

    Those that were `delivered` went on by the shipset, all in one month.
    """
    edges = pl.Series([end - timedelta(days=365 * back) for back in range(_YEARS + 1)])
    years = pl.concat(
        pl.DataFrame({"until": edges[:-1], "after": edges[1:]}).with_columns(
            fleet_plan=pl.lit(plan.name),
            aircraft=plan.aircraft[plan.place_of(edges[:-1])],
            aircraft_before=plan.aircraft[plan.place_of(edges[1:])],
        )
        for plan in plans
    )
    rows = stays.select(
        *("family", "fleet_plan", "installed_on", "removed_on"),
        opens=pl.coalesce("records_begin", pl.col("removed_on").min().over("fleet_plan")),
    )

    def on_wing(day: str) -> pl.Expr:
        return ((pl.col("installed_on") <= pl.col(day)) & (pl.col("removed_on") > pl.col(day)).fill_null(True)).sum()

    in_the_plan = on_wing("until") * (1 - pl.col("aircraft_before") / pl.col("aircraft")).first().fill_nan(0)
    went_on = pl.col("installed_on").filter(pl.col("installed_on").is_between("after", "until", "right"))
    in_a_month = went_on.dt.month_start().unique_counts().cast(pl.Float64)
    shipset, beyond_the_usual = on_wing("until") / pl.col("aircraft").first(), in_a_month - in_a_month.median()
    is_a_delivery = (beyond_the_usual >= shipset / 2) & (beyond_the_usual >= _FEWEST_OF_A_DELIVERY)
    return (
        rows.join(years, on="fleet_plan")
        .filter((pl.col("opens") <= pl.col("after")).all().over("family", "fleet_plan", "after"))
        .group_by("family", "fleet_plan", "after")
        .agg(
            net=on_wing("until").cast(pl.Int64) - on_wing("after") - in_the_plan,
            delivered=((beyond_the_usual / shipset).round().filter(is_a_delivery) * shipset).sum(),
            removals=pl.col("removed_on").is_between("after", "until", "right").sum(),
        )
        .group_by("family", "after")
        .agg(pl.col("net", "delivered", "removals").sum())
    )
