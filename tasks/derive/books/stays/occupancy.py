"""How many of a part's positions each aircraft had filled, day by day, and when some stood vacant or held too many."""

from dataclasses import dataclass

import polars as pl

from tasks.derive.books.stays.misdated import implied_start
from tasks.derive.books.stays.places import IS_USABLE, ON_A_TAIL, nearest_move
from tasks.facts.exposure import DAY
from tasks.facts.odometers import LAG_DAYS, Odometers

# A position may wait for its unit this long, on the ground or on a deferral; and longer, beside long stays.
GRACE_HOURS, _WAIT_SHARE, _LONGEST_WAIT = 150, 0.15, 400
# Stands in for the flying where there is none on record. It only weighs one stretch against another.
_HOURS_A_DAY = 8.0
_WITH_THE_AIRCRAFT_DAYS, _SAME_DAYS = 31, 1
_FEWEST_DUE, _DUE_A_UNIT = 10, 0.35
# Of so many like units on one aircraft, some positions stand empty for months, and none can be told from the next.
_IN_BULK = 24
_HELD_FOR_LONG, _HELD_USUALLY = 0.5, 0.25


@dataclass(frozen=True)
class Occupancy:
    """Of the tails on which every stay of a fitting can be laid on the calendar.

    `tails` has their watch, from the end of the day `opens` until `closes`, with its `hours` and their `quantity`.
    `levels` has each stretch `after` one day and `until` another, with its `hours`, the `units` on wing, and the
    `room` for them, which a spare or trial position adds to.
    `vacancies` has one such stretch for each empty position. It `is_first` or `is_last` at an end of the watch.
    A tail that carries a fitting `in_bulk` has levels, and no vacancies.
    """

    tails: pl.DataFrame
    levels: pl.DataFrame
    vacancies: pl.DataFrame


def occupancy_of(stays: pl.DataFrame, odometers: Odometers) -> Occupancy:
    placed = _with_starts(stays.filter(IS_USABLE, pl.col("tail").is_not_null()), odometers)
    tails = _watches(placed)
    levels = _with_hours(_levels(placed, tails), odometers)
    tails = _with_quantities(tails, levels)
    room = pl.max_horizontal("quantity", "labels").cast(pl.Int64)
    in_bulk = (pl.col("quantity").median().over("fitting") >= _IN_BULK) & pl.col("labels").is_null()
    of_tails = tails.select(*ON_A_TAIL, "quantity", room=room, in_bulk=in_bulk)
    levels = levels.join(of_tails, on=ON_A_TAIL, maintain_order="left")
    usual_stay = pl.col("hours_since_installation").filter("is_removed").median()
    waits = placed.group_by("fitting").agg(
        wait=(_WAIT_SHARE * usual_stay).fill_null(0).clip(GRACE_HOURS, _LONGEST_WAIT)
    )
    vacancies = _vacancies(levels.filter(~pl.col("in_bulk")), tails, odometers)
    vacancies = vacancies.join(waits, on="fitting", maintain_order="left")
    return Occupancy(tails, levels, vacancies.filter((pl.col("hours") > pl.col("wait")) | pl.col("is_last")))


def without_moves(occupancy: Occupancy, stays: pl.DataFrame) -> Occupancy:
    """A unit that moves leaves a vacancy on one tail and a crowd on another, but its dates still meet others' on some tail."""
    anywhere = {"tail": pl.lit(""), "position": pl.lit("")}
    spans, stays = occupancy.vacancies.with_columns(**anywhere), stays.with_columns(**anywhere)
    was_met = nearest_move(spans, "until", stays, "removed_on", _SAME_DAYS).is_not_null()
    was_refilled = nearest_move(spans, "after", stays, "installed_on", _SAME_DAYS).is_not_null()
    vacancies = occupancy.vacancies.filter(~pl.when("is_last").then(was_refilled).otherwise(was_met))
    # A first vacancy has no dates to meet, but the time that it lacks is then on another tail.
    extra = (pl.col("hours") * (pl.col("units") - pl.col("quantity")).clip(0)).sum()
    crowded = occupancy.levels.group_by("fitting").agg(crowded=extra)
    is_elsewhere = pl.col("is_first") & (
        pl.col("hours").filter("is_first").sum().over("fitting") <= 2 * pl.col("crowded")
    )
    vacancies = vacancies.join(crowded, on="fitting", maintain_order="left").filter(~is_elsewhere).drop("crowded")
    levels = occupancy.levels.with_columns(units=pl.min_horizontal("units", "quantity"))
    return Occupancy(occupancy.tails, levels, vacancies)


def _with_starts(stays: pl.DataFrame, odometers: Odometers) -> pl.DataFrame:
    """Adds the day that each stay `began`, where its date or its age tells."""
    is_undated = pl.col("installed_on").is_null()
    undated = stays.filter(is_undated).with_columns(ends="aged_on")
    began = stays["installed_on"].clone()
    if undated.height:
        began.scatter(stays.select(is_undated.arg_true()).to_series(), implied_start(undated, stays, odometers))
    return stays.with_columns(began=began)


def _watches(placed: pl.DataFrame) -> pl.DataFrame:
    first_seen = pl.coalesce("began", "removed_on").min()
    tails = placed.group_by(ON_A_TAIL).agg(
        pl.col("model", "first_day", "last_day", "is_retired").first(),
        pl.col("records_begin", "records_end").max(),
        part_number=pl.col("part_number").sort_by(pl.coalesce("began", "removed_on"), "record_key").last(),
        first_seen=first_seen,
        labels=pl.when(pl.col("position").null_count() == 0).then(pl.col("position").n_unique()),
        listed=(~pl.col("is_removed")).sum(),
        removals=pl.col("is_removed").sum(),
        time=pl.col("hours_since_installation").sum(),
        is_dated=pl.col("began").null_count() == 0,
        is_whole=(pl.col("is_removed") == pl.col("removed_on").is_not_null()).all(),
    )
    joins = pl.coalesce(pl.col("first_day") - DAY, pl.col("first_seen").min().over("tail"))
    tails = tails.with_columns(
        opens=pl.max_horizontal(joins, "records_begin"),
        closes=pl.min_horizontal("records_end", pl.when("is_retired").then("last_day")),
    )
    # A part that most aircraft had from the first was on all of them. Any other may have been retrofitted.
    came_with_it = (pl.col("first_seen") <= pl.col("opens") + _WITH_THE_AIRCRAFT_DAYS * DAY).fill_null(False)
    first_in_the_fleet = pl.col("opens") <= pl.col("opens").median().over("model")
    tells = first_in_the_fleet & (pl.col("removals") > 0)
    tails = tails.with_columns(came_with_it=came_with_it, tells=tells.fill_null(False), is_early=first_in_the_fleet)
    on_its_model, on_any = (
        pl.col("came_with_it").filter("tells").mean().over(by) for by in (["fitting", "model"], "fitting")
    )
    # A fleet with no removal cannot show it. If by the others' rate it should have had many, they speak for it.
    a_removal_in = pl.col("time").filter(pl.col("removals") > 0).sum().over("fitting") / pl.col("removals").sum().over(
        "fitting"
    )
    due = pl.col("time").sum().over("fitting", "model") / a_removal_in
    is_silent = due >= pl.max_horizontal(_FEWEST_DUE, _DUE_A_UNIT * pl.col("listed").sum().over("fitting", "model"))
    is_original = (
        pl.coalesce(
            on_its_model,
            pl.when(is_silent).then(on_any),
            pl.col("came_with_it").filter("is_early").mean().over("fitting", "model"),
        )
        >= 0.5
    )
    is_mostly_dated = pl.col("is_dated").mean().over("fitting") >= 0.5
    tails = tails.with_columns(is_original=is_original.fill_null(False))
    return tails.filter(is_mostly_dated, "is_dated", "is_whole", pl.col("opens") < pl.col("closes"))


def _levels(placed: pl.DataFrame, tails: pl.DataFrame) -> pl.DataFrame:
    watch = tails.select(*ON_A_TAIL, "opens", "closes").with_row_index("place")
    stays = placed.select(*ON_A_TAIL, "began", "removed_on").join(watch, on=ON_A_TAIL)
    moves = pl.concat(
        [
            watch.select("place", after="opens", change=0),
            stays.select("place", after=pl.col("began").clip("opens", "closes"), change=1),
            stays.drop_nulls("removed_on").select(
                "place", after=pl.col("removed_on").clip("opens", "closes"), change=-1
            ),
        ]
    )
    days = moves.group_by("place", "after").agg(pl.col("change").sum()).join(watch, on="place").sort("place", "after")
    days = days.filter((pl.col("change") != 0) | (pl.col("after") == pl.col("opens")))
    until = pl.when(pl.col("place") == pl.col("place").shift(-1)).then(pl.col("after").shift(-1)).otherwise("closes")
    levels = days.select(*ON_A_TAIL, "after", until=until, units=pl.col("change").cum_sum().over("place"))
    return levels.filter(pl.col("after") < pl.col("until"))


def _with_hours(spans: pl.DataFrame, odometers: Odometers) -> pl.DataFrame:
    flown = odometers.between(spans["tail"], spans["after"], spans["until"], beyond_days=LAG_DAYS)["hours"]
    return spans.with_columns(
        hours=pl.coalesce(flown, (pl.col("until") - pl.col("after")).dt.total_days() * _HOURS_A_DAY)
    )


def _with_quantities(tails: pl.DataFrame, levels: pl.DataFrame) -> pl.DataFrame:
    """As many as its fleet's aircraft usually hold, or as it has held for long. One more for a while was on trial."""

    def reached(by: list[str], share: float, name: str) -> pl.DataFrame:
        """The most units held in at least this share of the time with any."""
        times = held.group_by(*by, "units").agg(pl.col("hours").sum()).sort("units", descending=True)
        is_reached = pl.col("hours").cum_sum() >= share * pl.col("hours").sum()
        return times.group_by(by).agg(pl.col("units").filter(is_reached).first().alias(name))

    fleet = ["fitting", "model"]
    held = levels.filter(pl.col("units") > 0).join(tails.select(*ON_A_TAIL, "model"), on=ON_A_TAIL)
    most = held.group_by(ON_A_TAIL).agg(most=pl.col("units").filter(pl.col("hours") > GRACE_HOURS).max())
    tails = (
        tails.join(levels.group_by(ON_A_TAIL).agg(pl.col("hours").sum()), on=ON_A_TAIL)
        .join(most.drop_nulls(), on=ON_A_TAIL)
        .join(reached(ON_A_TAIL, _HELD_FOR_LONG, "for_long"), on=ON_A_TAIL)
        .join(reached(fleet, _HELD_USUALLY, "usual"), on=fleet, nulls_equal=True)
    )
    listed = pl.col("listed").median().over(fleet).floor()
    # Where the list of units on wing and the labels agree, it is the stays that may be too many.
    is_settled = (pl.col("listed") == pl.col("labels")) & (pl.col("listed") == listed)
    quantity = pl.when(is_settled).then("labels").otherwise(pl.max_horizontal("usual", "for_long", listed))
    return tails.with_columns(quantity=pl.min_horizontal("most", quantity).cast(pl.Int64)).sort(ON_A_TAIL)


def _vacancies(levels: pl.DataFrame, tails: pl.DataFrame, odometers: Odometers) -> pl.DataFrame:
    """The nth position is vacant for as long as fewer than n units are on wing."""
    layers = (
        levels.filter(pl.col("units") < pl.col("quantity"))
        .with_columns(layer=pl.int_ranges(pl.col("units").clip(0) + 1, pl.col("quantity") + 1))
        .explode("layer")
        .sort(*ON_A_TAIL, "layer", "after")
    )
    goes_on = pl.all_horizontal(pl.col(name) == pl.col(name).shift() for name in (*ON_A_TAIL, "layer"))
    goes_on &= pl.col("after") == pl.col("until").shift()
    is_still_vacant = (pl.col("until") == pl.col("closes")) & (pl.col("layer") > pl.col("listed"))
    spans = (
        layers.group_by(*ON_A_TAIL, "layer", run=(~goes_on.fill_null(False)).cum_sum())
        .agg(pl.col("after").min(), pl.col("until").max())
        .join(
            tails.select(*ON_A_TAIL, "part_number", "model", "opens", "closes", "is_original", "listed"), on=ON_A_TAIL
        )
        .with_columns(is_first=pl.col("after") == pl.col("opens"), is_last=is_still_vacant)
        .filter(pl.col("is_original") | ~pl.col("is_first"))
        .sort("run")
    )
    return _with_hours(spans, odometers)
