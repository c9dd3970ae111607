"""Names each tail's fleet, from the roster and the SDRs together."""

import re

import polars as pl

from tasks.derive.doubts import warn_about
from tasks.derive.sdr.series import model_series
from tasks.facts.tails import FLEET

SDR_FLEET = ["sdr_operator", "sdr_model"]
# A second-hand aircraft's old reports name its previous operator.
IS_OF_THE_PAST = (pl.col("is_own") & (pl.col("last_report") < pl.coalesce("joined_on", "first_flown"))).fill_null(False)
# A roster with fewer of an SDR fleet's tails than this has more likely bought them than forgotten the rest.
_SHARE_THAT_SPEAKS = 0.25


def with_names(tails: pl.DataFrame) -> pl.DataFrame:
    """The operator's own tails are named alike whether or not they have SDRs.

    Sorting them into fleets by having reported would put all the events in one fleet and the quiet aircraft in another.
    """
    is_own = pl.coalesce("is_listed", "has_rows", False)

    def name(field: str) -> pl.Expr:
        of_unnamed = pl.col(f"sdr_{field}").filter(is_own & pl.col(field).is_null())
        shared = pl.when(of_unnamed.drop_nulls().n_unique() == 1).then(of_unnamed.min())
        own_name = pl.coalesce(field, pl.when(of_unnamed.null_count() == 0).then(f"sdr_{field}"), shared)
        return pl.when(is_own).then(own_name).otherwise(f"sdr_{field}").alias(field)

    return tails.with_columns(name("operator"), name("model"), is_own=is_own)


def _series_of(model: str) -> str:
    """A roster's name for a model as the SDRs' series: B737-800PAX, 737-8H4 and B738 are all 737-800."""
    code = re.sub(r"^(?:BOEING|AIRBUS)|(?:PAX|WL|\(W\)|\(WL\)|NG)$", "", re.sub(r"[-\s]", "", model.upper()))
    if short := re.fullmatch(r"B?7(\d)([1-68-9])", code):
        return f"7{short[1]}7-{short[2]}00"
    return model_series(code)


def _one_name_for(models: list[str]) -> str | None:
    """The series, if these are only spellings of it. An Airbus's last digits name its engines, and so a true subfleet."""
    series = {_series_of(model) for model in models}
    engine_codes = {match[1] for model in models if (match := re.search(r"A3\d\d\W*\d((?!00)\d\d)", model.upper()))}
    return series.pop() if len(series) == 1 and len(engine_codes) <= 1 else None


def reconciled(tails: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Keeps a fleet of the SDRs in one piece, where the roster lists only some of it or spells its model several ways.

    Returns the tails, and a warning for each such fleet.
    """
    reported = tails.filter(~IS_OF_THE_PAST).drop_nulls(SDR_FLEET)
    is_split = pl.col("is_own").any() & (pl.struct(FLEET).n_unique() > 1)
    notes = []
    for sdr_fleet, members in sorted(
        reported.filter(is_split.over(SDR_FLEET)).partition_by(SDR_FLEET, as_dict=True).items()
    ):
        own = members.filter("is_own")
        models, name = own["model"].fill_null("unknown").unique().sort().to_list(), _shared_name(own, members.height)
        if name:
            is_respelt = pl.col("is_own") & pl.col("operator").eq_missing(name[0]) & pl.col("model").is_in(models)
            belongs = is_respelt | pl.col("tail").is_in(members["tail"].implode())
            tails = tails.with_columns(
                operator=pl.when(belongs).then(pl.lit(name[0], pl.String)).otherwise("operator"),
                model=pl.when(belongs).then(pl.lit(name[1])).otherwise("model"),
                is_own=pl.col("is_own") | belongs,
            )
        if own["record_key"].count() and (name or own.height < members.height):
            reason = _split_in_words(" ".join(map(str, sdr_fleet)), models, members.height - own.height, name)
            notes.append((own["record_key"].min(), reason))
    warnings = pl.DataFrame(notes, schema={"record_key": pl.String, "reason": pl.String}, orient="row")
    return tails, warn_about(warnings, "aircraft", "roster_splits_fleet", pl.col("reason"))


def _shared_name(own: pl.DataFrame, tails_in_the_sdrs: int) -> tuple[str | None, str] | None:
    """The operator and model that the roster's tails have in common, if they can speak for the whole fleet."""
    if (
        own["model"].has_nulls()
        or own["operator"].n_unique() > 1
        or own.height < _SHARE_THAT_SPEAKS * tails_in_the_sdrs
    ):
        return None
    models = own["model"].unique().to_list()
    model = models[0] if len(models) == 1 else _one_name_for(models)
    return (own["operator"][0], model) if model else None


def _split_in_words(sdr_fleet: str, models: list[str], unlisted: int, name: tuple[str | None, str] | None) -> str:
    lacks = f", which lacks {unlisted} of its tails" if unlisted else ""
    split = f"the SDRs' fleet {sdr_fleet} is {' or '.join(models)} in the roster{lacks}"
    if name:
        joined_as = f"{name[0] or 'unknown'} {name[1]}"
        return f"{split}; all are analysed as one fleet, {joined_as}. To keep some apart, list them under a model of their own"
    return f"{split}; they are analysed apart. To join them, list every tail under one operator and model"
