"""What each logbook entry, interruption or SDR event says of its consequences, and what those cost."""

import polars as pl

from analytics.coverage import watched_ends
from analytics.event_tree import PHASES
from tasks.facts.events import in_service_events
from tasks.facts.exposure import is_covered, within
from tasks.facts.inputs import Inputs
from tasks.facts.interruptions import listed_windows, watched_for
from tasks.facts.row_keys import spans_holding
from tasks.facts.tails import FLEET
from tasks.facts.windows import windows_of_column
from tasks.modelling.losses import ABNORMAL, once_per_departure, with_losses

_IS_LOGGED = pl.col("feed") == "logbook"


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
    events = once_per_departure(with_losses(_with_what_is_told(events), settings))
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


def _with_branches(events: pl.DataFrame) -> pl.DataFrame:
    is_abnormal = pl.col("outcome").is_in(ABNORMAL).fill_null(False)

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
