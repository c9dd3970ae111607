"""What each logbook entry, interruption or SDR event says of its consequences, and what those cost."""

import numpy as np
import polars as pl

from analytics.coverage import watched_ends
from analytics.event_tree import PHASES, PROCEDURES, delay_cost
from schemas.sections.risk import Costs, Risk
from tasks.facts.events import in_service_events
from tasks.facts.exposure import is_covered, within
from tasks.facts.inputs import Inputs
from tasks.facts.interruptions import listed_windows, watched_for
from tasks.facts.row_keys import spans_holding
from tasks.facts.tails import FLEET
from tasks.facts.windows import windows_of_column

_ABNORMAL = PROCEDURES[1:]
_IS_LOGGED, _IS_AN_SDR = pl.col("feed") == "logbook", pl.col("feed") == "sdr"
# With fewer timed delays than this, the settings say more about an untimed one than their mean does.
_FEWEST_TIMED_DELAYS = 30


def priced_entries(inputs: Inputs, windows: pl.DataFrame) -> pl.DataFrame:
    """The events in these windows, with their way at each branch (NULL where they do not say), and these columns.

    `outcome` and `loss` are the disruption and its cost, on one entry of each disrupted departure. `is_guessed` holds
    where its kind or length is a guess. `tells_delay`, `tells_cancellation` and `tells_procedure` say whether such an
    outcome would have been recorded.
    """
    settings = inputs.settings.risk
    is_recent = f"date >= DATE '{windows.select(pl.col('first_day').min()).item()}'"
    events = within(in_service_events(inputs, is_recent), windows, keep=(*FLEET, "records"))
    kept = {name: windows_of_column(inputs, windows, name) for name in ("deferred", "restriction")}
    kept |= {"interruption": watched_for(inputs, "delays")}
    kept |= {f"listed_{what}": listed_windows(inputs, what) for what in ("delays", "landings")}
    events = events.with_columns(
        pl.Series(f"says_{name}", spans_holding(events, days, ["tail"]) >= 0) for name, days in kept.items()
    )
    events = _with_outcomes(_with_what_is_told(events), settings)
    events = _once_per_departure(_with_losses(events, settings))
    # A large fleet has millions of entries, so texts go as soon as they have served.
    events = events.drop("tail", "record_key", "flight", "interruption")
    return _with_branches(events)


def _with_what_is_told(events: pl.DataFrame) -> pl.DataFrame:
    """People leave a cell empty for "none". A column of minutes alone tells of delays, and of nothing else."""
    is_from_sdrs = pl.col("records") == "sdr"
    tells_delay = ~is_from_sdrs & pl.col("says_interruption")
    is_by_logbook = tells_delay & ~pl.col("says_listed_delays")
    tells_kind = is_by_logbook & is_covered(events, _spans_with_kinds(events.filter(is_by_logbook, _IS_LOGGED)))
    return events.with_columns(
        tells_delay=tells_delay,
        tells_cancellation=tells_kind | pl.col("says_listed_delays"),
        tells_procedure=tells_kind | pl.col("says_listed_landings") | is_from_sdrs,
    )


def _spans_with_kinds(entries: pl.DataFrame) -> pl.DataFrame:
    """When each fleet's `interruption` column itself was kept. The span is open at an end where it always was."""
    days = entries.group_by(*FLEET, "date").agg(entries=pl.len(), filled=pl.col("interruption").count()).sort("date")
    spans = []
    for fleet, own in days.filter(pl.col("filled").sum().over(FLEET) > 0).group_by(FLEET):
        first, last = watched_ends(own["filled"].to_numpy().astype(float), own["entries"].to_numpy().astype(float))
        spans.append(
            (*fleet, own["date"][first] if first else None, own["date"][last] if last < own.height - 1 else None)
        )
    schema = dict.fromkeys(FLEET, pl.String) | dict.fromkeys(("first_day", "last_day"), pl.Date)
    return pl.DataFrame(spans, schema, orient="row").with_columns(
        pl.col("first_day").fill_null(pl.date(1, 1, 1)), pl.col("last_day").fill_null(pl.date(9999, 1, 1))
    )


def _with_outcomes(events: pl.DataFrame, settings: Risk) -> pl.DataFrame:
    interruption, minutes = pl.col("interruption"), pl.col("delay_minutes")
    is_on_approach = _IS_AN_SDR & pl.col("is_landing") & (interruption == "none")
    is_reported_again = _IS_AN_SDR & ~pl.col("is_landing") & interruption.is_in(["turn_back", "diversion"])
    outcome = (
        pl.when(is_on_approach)
        .then(pl.lit(settings.sdr_landing_on_approach).replace("none", None))
        .when(is_reported_again)
        .then(None)
        .when(interruption.is_in([*_ABNORMAL, "cancellation"]))
        .then(interruption)
        .when((minutes > 0) | interruption.is_in(["delay", "return_to_gate"]))
        .then(pl.lit("delay"))
    )
    is_untimed = (pl.col("outcome") == "delay") & minutes.is_null()
    return events.with_columns(outcome=outcome).with_columns(
        is_guessed=pl.any_horizontal(is_on_approach, is_untimed, "is_interruption_guessed").fill_null(False)
    )


def _with_losses(events: pl.DataFrame, settings: Risk) -> pl.DataFrame:
    """Prices each outcome at its model's costs."""
    is_delay = pl.col("outcome") == "delay"
    all_timed = events.filter(is_delay, pl.col("delay_minutes") > 0)
    losses = np.zeros(events.height)
    disrupted = events.with_row_index().drop_nulls("outcome")
    for (model,), rows in disrupted.partition_by("model", as_dict=True).items():
        costs, _ = settings.costs_of(str(model))
        delays = pl.Series(delay_cost(rows["delay_minutes"].to_numpy(), np.array(costs.gate_delay)), nan_to_null=True)
        untimed = _cost_of_an_untimed_delay(costs, [all_timed.filter(model=model), all_timed])
        prices = {name: float(getattr(costs, name)) for name in (*_ABNORMAL, "cancellation")}
        fixed = rows["outcome"].replace_strict(prices, default=None, return_dtype=pl.Float64)
        losses[rows["index"].to_numpy()] = fixed.fill_null(delays).fill_null(untimed).to_numpy()
    return events.with_columns(loss=losses)


def _cost_of_an_untimed_delay(costs: Costs, timed: list[pl.DataFrame]) -> float:
    """The mean cost of the first of these samples that is large enough, unless the settings give a usual length."""
    samples = [rows["delay_minutes"].to_numpy() for rows in timed if rows.height >= _FEWEST_TIMED_DELAYS]
    is_set = "ground_delay_minutes" in costs.model_fields_set
    minutes = np.array([costs.ground_delay_minutes]) if is_set or not samples else samples[0]
    return float(delay_cost(minutes, np.array(costs.gate_delay)).mean())


def _once_per_departure(events: pl.DataFrame) -> pl.DataFrame:
    """Leaves each disrupted departure's outcome on its costliest entry.

    A departure is a tail's flight on a day. An entry that names no flight belongs to an earlier one of that day with
    the same outcome, unless their minutes differ.
    """

    def is_first(*alike: str) -> pl.Expr:
        return pl.struct("tail", "date", *alike).is_first_distinct()

    is_named, is_timed = pl.col("flight").is_not_null(), pl.col("minutes").is_not_null()
    disrupted = (
        events.with_row_index()
        .drop_nulls("outcome")
        .with_columns(minutes=pl.when(outcome="delay").then("delay_minutes"))
        .sort(~is_named, "is_guessed", -pl.col("loss"), "record_key")
    )
    is_new = (
        pl.when(is_named)
        .then(is_first("flight"))
        .when(is_timed)
        .then(is_first("outcome", "minutes"))
        .otherwise(is_first("outcome"))
    )
    is_repeat = pl.int_range(pl.len()).is_in(disrupted.filter(~is_new)["index"].implode())
    return events.with_columns(
        outcome=pl.when(~is_repeat).then("outcome"), loss=pl.when(is_repeat).then(0.0).otherwise("loss")
    )


def _with_branches(events: pl.DataFrame) -> pl.DataFrame:
    is_abnormal = pl.col("outcome").is_in(_ABNORMAL).fill_null(False)

    def flag(name: str) -> pl.Expr:
        only_yes = (pl.col(name).any() & pl.col(name).all()).over(FLEET)
        answer = pl.coalesce(name, pl.when(only_yes & _IS_LOGGED & pl.col(f"says_{name}")).then(False))
        return pl.when(~is_abnormal).then(answer).replace_strict({True: "yes", False: "no"}, default=None)

    return events.with_columns(
        procedure=pl.when("tells_procedure").then(pl.when(is_abnormal).then("outcome").otherwise(pl.lit("none"))),
        phase=pl.when(~is_abnormal & pl.col("phase").is_in(PHASES)).then("phase"),
        deferrable=flag("deferred"),
        restricted_if_deferred=pl.when(flag("deferred") == "yes").then(flag("restriction")),
        restricted_if_not_deferred=pl.when(flag("deferred") == "no").then(flag("restriction")),
    )
