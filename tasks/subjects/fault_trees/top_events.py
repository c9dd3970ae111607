"""Evaluates one top event of an Open-PSA model, and says what to know about the result."""

from collections.abc import Iterator
from dataclasses import replace

from analytics.trees.building import ROUNDS, TooLargeError
from analytics.trees.deviates import draws_of
from analytics.trees.evaluate import LISTED_CUT_SETS, Chance, TreeResult, evaluate
from analytics.trees.gates import are_coherent, under, variables
from tasks.runtime.errors import RefusedError
from tasks.subjects.fault_trees.open_psa.model import Model
from tasks.subjects.fault_trees.part_chances import PartChance, PartChances

_NOT_A_PART = PartChance(1.0, 1.0, 1.0, [])
_MOST_NAMED = 5


def evaluate_top(model: Model, top: str, parts: PartChances, listed: int = LISTED_CUT_SETS) -> TreeResult:
    """Raises RefusedError."""
    names, chances, remarks = variables(model.gates, top), {}, list(model.remarks)
    for name in names:
        if event := model.events.get(name):
            fit, draws = parts.of(event.part) if event.part else _NOT_A_PART, draws_of(event.value)
            scaled = [draws * factor if event.part else draws for factor in (fit.value, fit.lower, fit.upper)]
            chances[name] = Chance(float(event.value[0]) * fit.value, *scaled)
            remarks += fit.cautions
    try:
        result = evaluate(model.gates, top, chances, listed)
    except TooLargeError:
        raise RefusedError(
            f"{top} is too tangled to solve exactly within the limit of {ROUNDS[-1][0]:,} nodes; split it"
        ) from None
    if lacking := [name for name in names if name not in chances]:
        more = f" and {len(lacking) - _MOST_NAMED:,} more" if len(lacking) > _MOST_NAMED else ""
        remarks.append(
            f"No probability is given for {', '.join(lacking[:_MOST_NAMED])}{more}, so the top event has none."
        )
    remarks += _on_cut_sets(model, result)
    return replace(result, remarks=tuple(dict.fromkeys(remarks)), mission_time=model.mission_time)


def _on_cut_sets(model: Model, result: TreeResult) -> Iterator[str]:
    if result.minimal_cut_sets is None:
        yield "Its minimal cut sets would take too long to find, so they are neither counted nor listed."
    elif result.minimal_cut_sets == 0:
        yield "No failures can bring the top event about."
    elif result.cut_sets and not result.cut_sets[0].events:
        yield "The top event occurs when nothing has failed, so its only minimal cut set is the empty one."
    elif not are_coherent(under(model.gates, result.top_event)):
        yield "With NOT or XOR, a cut set names only its failures; it may also need other events not to occur."
