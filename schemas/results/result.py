"""What every result row has, and what each status means."""

import inspect
from typing import Any, ClassVar

import polars as pl

from schemas.books import Basis
from schemas.table import Table, column

# The months of the programme's rolling figures.
WINDOWS = (1, 3, 12)
STATUSES = {
    "ok": "The figures stand.",
    "stale": "This analysis failed in the latest night; the row is from the night in run_id.",
    "unreconciled": "The records behind it contradict each other; results.reconciliation says where.",
    "no_failures": "No failures, so no life can be fitted.",
    "too_few_failures": "Too few failures for this estimate.",
    "no_finite_estimate": "The data fit ever more extreme parameters ever better, as when all failures are tied.",
    "at_edge_of_range": "A parameter ran to the edge of its range, so the fit is degenerate.",
    "not_converged": "The search for the best fit did not settle.",
    "no_ages": "No record has a usable age on this clock.",
    "not_applicable": "This method cannot take this kind of data, such as late entry in rank regression.",
    "no_removals": "No unscheduled removals yet, so there are bounds but no estimate.",
    "needs_survivors": "This needs the units still on wing, with their ages.",
    "entry_age_assumed": "Removals are on record only since some day, and the units' ages on that day are a guess.",
    "pace_assumed": "No record shows how much these units fly. The figures rest on a guess, and the bounds allow for it.",
    "too_few_ages": "Too many stays have no age for their time to be estimated from the others.",
    "removals_unexplained": "Many scheduled removals gather at no age and have no shop finding. If checks caught them "
    "failing, life is shorter than this.",
    "failed_backtests": "The same forecast, made at earlier dates, missed too often to plan on.",
    "omits_deliveries": "The forecast is for today's aircraft, and the roster's deliveries add a tenth or more to them.",
    "date_ignored": "At the same ages, the rate has changed over the years. This method takes that for an effect of age.",
    "groups_differ": "The part's life differs by aircraft model or by operator, and this figure is for none of those groups. "
    "See results.life_groups.",
    "poor_fit": "No distribution describes these lives, and too few have ended to do without one.",
    "falls_too_fast": "The rate falls with age faster than a power law allows.",
    "rises_too_fast": "The rate rises with age faster than a power law allows.",
    "no_records": "The logbook has no entry at all for this period, so it says nothing of reliability.",
    "shutdowns_not_recorded": "Shutdowns were not recorded throughout, so their rate is missing or is for part of the time.",
    "shutdowns_from_words": "The count includes shutdowns that only a record's words tell of. Read those records.",
    "refused": "The file could not be used; its message says why.",
    "too_few_events": "Too few events to judge.",
    "too_few_tails": "Too few aircraft for this method.",
    "no_checks": "No heavy check is recorded or can be inferred, so their effect cannot be seen.",
    "not_identified": "These records fit every value about equally well.",
    "regressor_dropped": "These aircraft do not differ in it, so it cannot be estimated.",
    "no_spread": "The runs are all alike, so nothing can be fitted.",
    "no_baseline": "Too few earlier months to compare with.",
    "not_in_catalogue": "The task is not in the catalogue, so its category and interval are unknown.",
    "not_enough_evidence": "There is not enough evidence to change the interval.",
    "needs_review": "The task misses its target, or its evidence is in doubt; it needs an engineer's review.",
    "too_little_to_learn": "Too few coded entries with such words to learn from.",
    "no_scope": "It names no aircraft, system, part or known alert, so there is nothing to follow.",
    "no_exposure": "No flying is known for this period, so there is no rate.",
    "no_closings": "The register does not say when this item was closed.",
    "closed_items_only": "The register lists closed items only, so these months lack those that are still open.",
    "no_data": "The feed has no records.",
    "out_of_date": "The feed's latest record is older than stale_days.",
    "has_gaps": "The feed has stretches without records.",
}


class Result(Table):
    # Where it is None, the table rests on the feeds that unlock its analysis.
    __rests_on__: ClassVar[tuple[Basis, ...] | None] = None

    run_id: str = column("The night that wrote the row.", nullable=False)
    as_of: pl.Date = column("Nothing dated later was used.", nullable=False)
    status: str = column("ok, or why figures are missing or in doubt.", isin=list(STATUSES), nullable=False)

    def __init_subclass__(cls) -> None:
        """Declares, after each `bounded` or `predicted` column, those that go with it."""
        annotations = {}
        for name, annotation in inspect.get_annotations(cls).items():
            annotations[name] = annotation
            metadata = getattr(vars(cls).get(name), "metadata", None) or {}
            for suffix, description in metadata.get("companions", {}).items():
                companion, field = f"{name}_{suffix}", column(description.format(name=name))
                field.__set_name__(cls, companion)
                setattr(cls, companion, field)
                annotations[companion] = annotation
        cls.__annotations__ = annotations
        super().__init_subclass__()  # type: ignore[no-untyped-call]


def bounded(description: str, of: str = "{name}", *, with_error: bool = False) -> Any:
    """An estimate NAME, with the columns NAME_lower and NAME_upper, and `with_error` NAME_se before those."""
    error = {"se": "Standard error of {name}."} if with_error else {}
    bounds = {"lower": f"Lower 95% bound of {of}.", "upper": f"Upper 95% bound of {of}."}
    return column(description, metadata={"companions": error | bounds})


def predicted(description: str) -> Any:
    """A forecast NAME, with the columns NAME_lower and NAME_upper."""
    ends = {"lower": "Lower end of the 90% prediction interval.", "upper": "Upper end of the 90% prediction interval."}
    return column(description, metadata={"companions": ends})


class FleetResult(Result):
    operator: str = column("Operator.")
    model: str = column("Aircraft model.")
