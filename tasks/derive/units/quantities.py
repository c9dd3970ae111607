"""How many of a part an aircraft carries, and whether every aircraft of the model does.

These work on the rows that `positions.py` makes, one per part and model. `lacks_list` holds where the records show only
the units that have moved; `slots` are the positions seen on the `carriers`, the tails in service with any record of it.
"""

import numpy as np
import polars as pl
from scipy.special import bdtrc

PART = ["part_number", "model"]
_FEWEST_TAILS = 5
_CHANCE_OF_ONE_MORE, _UNLIKELY = 0.05, 0.002


def with_labels(parts: pl.DataFrame, stays: pl.DataFrame, arrived_unseen: pl.Expr) -> pl.DataFrame:
    """Adds the number of position labels: those `usual` on a model's tails, and those `held` on it or on any model."""
    is_open = ~pl.col("is_removed")
    labels = (
        stays.drop_nulls("position")
        .group_by(*PART, "position")
        .agg(
            ever=pl.col("tail").n_unique(),
            now=pl.col("tail").filter(is_open).n_unique(),
            held=pl.col("tail").filter(is_open | arrived_unseen).n_unique(),
        )
    )
    # A label that only some tails had, and none has now, was a spare or a trial position.
    is_usual = (pl.col("now") >= 0.4 * pl.col("now").max().clip(1)) | (pl.col("ever") >= 0.7 * pl.col("ever").max())
    # One that is a tenth as common as the commonest is a slip of the pen.
    is_held = pl.col("held") > 0.1 * pl.col("held").max()
    of_model = labels.group_by(PART).agg(
        usual_labels=is_usual.sum(), held_labels=is_held.sum(), held=pl.col("held").sum()
    )
    of_part = (
        labels.group_by("part_number", "position")
        .agg(pl.col("held").sum())
        .group_by("part_number")
        .agg(held_labels_anywhere=is_held.sum(), held_anywhere=pl.col("held").sum())
    )
    return parts.join(of_model, on=PART, how="left").join(of_part, on="part_number", how="left")


def quantity_per_aircraft() -> pl.Expr:
    """As `declared`; else by the positions' labels; else by the units that tails are seen to carry; else empty."""
    is_labelled = pl.col("share_labelled") > 0.9
    # Labels that every tail spells its own way, or that two units share, say less than the count.
    labels_agree = is_labelled & pl.col("usual_labels").is_between("usual_units", "most_units")
    from_a_list = pl.min_horizontal(pl.when(labels_agree).then("usual_labels").otherwise("usual_units"), "most_held")
    from_moves = pl.coalesce(
        pl.when(is_labelled).then(_if_all_seen("held_labels", "held")),
        pl.when(is_labelled).then(_if_all_seen("held_labels_anywhere", "held_anywhere")),
        _most_on_a_tail(),
    )
    inferred = pl.when("lacks_list").then(from_moves).when(pl.col("carriers") >= _FEWEST_TAILS).then(from_a_list)
    return pl.coalesce("declared", inferred).cast(pl.Int64)


def _if_all_seen(labels: str, positions_seen: str) -> pl.Expr:
    """The number of labels, if one more would have turned up among so many positions."""
    count = pl.col(labels).cast(pl.Float64)
    chance_of_hiding = (count + 1) * (count / (count + 1)) ** pl.col(positions_seen)
    return pl.when(chance_of_hiding < _CHANCE_OF_ONE_MORE, count >= pl.col("usual_units")).then(labels)


def _most_on_a_tail() -> pl.Expr:
    """The most units seen on one tail, if every tail shows as many, or one more position would have shown on some."""
    all_alike = (pl.col("slots") == pl.col("aircraft") * pl.col("most_units")) & (pl.col("aircraft") >= 3)
    one_more = pl.col("most_units") + 1
    chance_of_hiding = (1 - (pl.col("slots") / (pl.col("aircraft") * one_more)) ** one_more) ** pl.col("aircraft")
    return pl.when(all_alike | (chance_of_hiding < _CHANCE_OF_ONE_MORE / 2)).then("most_units")


def could_all_be_quiet(parts: pl.DataFrame) -> pl.Series:
    """Whether the tails with no record of a part may just have had no removal. If not, they do not carry it."""
    # Each carrier has shown one position. How many more, or how many more removals, tells how rare it is to show none.
    share_of_others_seen = (pl.col("slots") / pl.col("carriers") - 1) / (pl.col("quantity") - 1)
    further_removals = (pl.col("removals") / pl.col("carriers") - 1).clip(0)
    chance_of_silence = (
        pl.when(pl.col("quantity") > 1)
        .then((1 - 0.8 * share_of_others_seen.clip(0, 1)) ** pl.col("quantity"))
        .otherwise((-0.5 * further_removals).exp())
    )
    aircraft, silent = parts["aircraft"].cast(pl.Int64), (parts["aircraft"] - parts["carriers"]).cast(pl.Int64)
    chance_of_so_many = bdtrc(
        np.maximum(silent.to_numpy() - 1, 0), aircraft, parts.select(chance_of_silence).to_series()
    )
    return (silent == 0) | pl.Series(np.asarray(chance_of_so_many) > _UNLIKELY)
