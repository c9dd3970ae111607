"""Turns a part's costs under each policy into one decision, with its reason."""

import math

from tasks.subjects.components.life_groups import name_of
from tasks.warehouse.database import Row

_WORTHWHILE_SAVING = 0.01
# The cheapest age on a ragged curve is cheapest partly by chance, which its bounds do not show.
_OPTIMISM_OF_THE_CURVE = 0.05
_CARRIED_OVER = (
    "part_number",
    "life",
    "operator",
    "model",
    "method",
    "clock",
    "evidence",
    "failures",
    "distribution",
    "fit_p_value",
    "removals_on_condition",
    "caught_failing",
)


def decided(part: Row) -> Row:
    """A row of results.replacement_ages. Today's policy stands unless another clearly saves something."""
    row = {name: part[name] for name in _CARRIED_OVER} | _current_policy(part) | {"status": "ok"}
    has_set_age = math.isfinite(part["todays_age"])
    if part["distribution"] == "kaplan_meier" and not part["is_whole_life_seen"] and not has_set_age:
        return row | {"status": "poor_fit", "current_cost_rate": None}
    if part["is_whole_life_seen"] or not has_set_age:
        row["run_to_failure_cost_rate"] = part["run_to_failure_rate"]

    unchanged = {"cost_rate": part["todays_rate"], "saving_share": 0.0}
    kept = unchanged | {"decision": "keep", "replacement_age": part["todays_age"]}
    should_stop = _should_stop_replacing(part)
    is_relaxed = should_stop or (_should_replace(part) and part["best_age"] > part["todays_age"])
    if is_relaxed and not _pays_if_they_would_have_failed(part, "never" if should_stop else "best"):
        return row | kept | {"reason": _of_units_failing_when_due(part)}
    if should_stop:
        return row | _without_its_age_limit(part) | _saving(part, "never")
    if _should_replace(part):
        return row | (_replacement(part) if part["evidence"] == "censored" else {"status": "needs_survivors"})
    if has_set_age:
        return row | kept | {"reason": _to_keep(part)}
    if part["is_on_condition"]:
        return row | _on_condition_still(part)
    return row | unchanged | {"decision": "run_to_failure", "reason": f"Run to failure: {_against_replacing(part)}."}


def with_few_failures(part: Row) -> Row:
    """No age can be judged. But where checks are why it hardly ever fails, today's policy is known, and stands."""
    row = {name: part.get(name) for name in _CARRIED_OVER}
    if part["is_on_condition"] and math.isinf(part["todays_age"]) and part["evidence"] == "censored":
        return row | _current_policy(part) | _on_condition_still(part) | {"status": "ok"}
    return row | {"status": "too_few_failures" if part["failures"] else "no_failures"}


def for_all_groups(groups: list[Row]) -> Row:
    """The part's row, from those of its groups. It has a decision and an age only if they are the same for each."""
    largest, judged = max(groups, key=lambda group: group["failures"]), [own for own in groups if own["status"] == "ok"]
    row = {name: largest[name] for name in ("part_number", "clock", "evidence")}
    row |= {
        name: sum(own[name] or 0 for own in groups) for name in ("failures", "removals_on_condition", "caught_failing")
    }
    if not judged:
        return row | {"status": largest["status"]}

    def shared(name: str) -> object:
        values = {group.get(name) for group in groups}
        return values.pop() if len(values) == 1 else None

    row |= {name: shared(name) for name in ("distribution", "current_policy", "current_age")} | {"status": "ok"}
    if len(judged) == len(groups) and (time := sum(group["yearly_unit_time"] for group in groups)):
        for name in ("cost_rate", "current_cost_rate", "run_to_failure_cost_rate"):
            if all(group.get(name) is not None for group in groups):
                row[name] = sum(group[name] * group["yearly_unit_time"] for group in groups) / time
        row["saving_share"] = 1 - row["cost_rate"] / row["current_cost_rate"]
    if len({(group.get("decision"), group.get("replacement_age")) for group in groups}) == 1:
        return row | {name: largest.get(name) for name in ("decision", "replacement_age", "reason")}
    each = "; ".join(f"for {name_of(group)}, {_in_short(group)}" for group in groups)
    return row | {"decision": "by_group", "reason": f"Its life differs by group: {each}."}


def _in_short(group: Row) -> str:
    if group["status"] != "ok":
        return "the records cannot tell"
    if group.get("replacement_age") is not None:
        return f"{'replace at' if group['decision'] == 'replace' else 'keep to'} {_age(group, 'replacement_age')}"
    return "run to failure" if group["decision"] == "run_to_failure" else "remove on condition"


def _on_condition_still(part: Row) -> Row:
    reason = f"Keep removing on condition: no age limit clearly saves anything. {_of_the_checks(part)}"
    return {"decision": "keep", "reason": reason, "cost_rate": part["todays_rate"], "saving_share": 0.0}


def todays_policy(row: Row) -> str:
    """In words, for a row of results.replacement_ages."""
    if row["current_age"] is not None:
        return f"replacing at today's {row['current_age']:,.0f}"
    return "removing on condition alone" if row["current_policy"] == "on_condition" else "running to failure"


def _age(part: Row, name: str) -> str:
    return f"{part[name]:,.0f} {part['clock']}"


def _current_policy(part: Row) -> Row:
    if math.isinf(part["todays_age"]):
        policy = "on_condition" if part["is_on_condition"] else "run_to_failure"
        return {"current_policy": policy, "current_cost_rate": part["todays_rate"]}
    policy = "hard_time" if part["todays_age"] == part["hard_time"] else "schedule_on_record"
    return {"current_policy": policy, "current_age": part["todays_age"], "current_cost_rate": part["todays_rate"]}


def _saving(part: Row, policy: str) -> Row:
    share = 1 - part[f"{policy}_rate"] / part["todays_rate"]
    return {
        "cost_rate": part[f"{policy}_rate"],
        "saving_share": share,
        "saving_share_lower": min(part[f"{policy}_saving_lower"] or 0, share),
        "saving_share_upper": max(part[f"{policy}_saving_upper"] or 0, share),
    }


def _should_stop_replacing(part: Row) -> bool:
    may_stop = math.isfinite(part["todays_age"]) and math.isinf(part["hard_time"]) and part["is_whole_life_seen"]
    if not may_stop or part["best_rate"] < (1 - _WORTHWHILE_SAVING) * part["never_rate"]:
        return False
    saving = _saving(part, "never")
    return bool(saving["saving_share"] >= _WORTHWHILE_SAVING and saving["saving_share_lower"] > 0)


def _pays_if_they_would_have_failed(part: Row, policy: str) -> bool:
    """A failure that the shop confirms at an age limit may be routine wear, or may have been about to show in service."""
    return bool(part[f"{policy}_rate"] * (1 + part["failing_when_due"] / part["failures"]) < part["todays_rate"])


def _of_units_failing_when_due(part: Row) -> str:
    return (
        f"Keep to the {_age(part, 'todays_age')}: by the shop's rulings, about {part['failing_when_due']:,.0f} units taken "
        "off then were failing. Leaving units on longer pays only if that was routine wear."
    )


def _without_its_age_limit(part: Row) -> Row:
    why = f"taking units off at {_age(part, 'todays_age')} costs more than it saves."
    if part["is_on_condition"]:
        return {"decision": "on_condition", "reason": f"Remove on condition only: {why} {_of_the_checks(part)}"}
    return {"decision": "run_to_failure", "reason": f"Run to failure: {why}"}


def _of_the_checks(part: Row) -> str:
    removals, caught = part["removals_on_condition"], part["caught_failing"]
    if not part["failing_share"]:
        return f"{removals:,} scheduled removals gather at no age, and the shop finds them sound."
    how_many = f"{caught:,} of them were" if caught else "they may be"
    return (
        f"The checks must go on: {removals:,} scheduled removals gather at no age, and {how_many} units caught failing."
    )


def _should_replace(part: Row) -> bool:
    saving = _saving(part, "best")
    least = _OPTIMISM_OF_THE_CURVE if part["distribution"] == "kaplan_meier" else 0
    is_clear = saving["saving_share_lower"] > least or (part["wears_out"] and math.isinf(part["todays_age"]))
    return bool(saving["saving_share"] >= _WORTHWHILE_SAVING and is_clear)


def _replacement(part: Row) -> Row:
    reason = "Replace: it wears out, and failures cost more."
    if math.isfinite(part["todays_age"]):
        when = "sooner" if part["best_age"] < part["todays_age"] else "later"
        reason = f"Replace {when} than today's {_age(part, 'todays_age')}."
    if part["is_on_condition"]:
        reason += f" {_of_the_checks(part)}"
    if part["distribution"] == "kaplan_meier":
        reason += " No distribution fits, so this rests on the lives as observed."
    # Under some laws within the bounds no age pays, and then there is no upper bound but the hard time.
    has_upper_bound = part["best_age_upper"] < part["furthest_age"] or part["furthest_age"] == part["hard_time"]
    return _saving(part, "best") | {
        "decision": "replace",
        "reason": reason,
        "replacement_age": part["best_age"],
        "replacement_age_lower": min(part["best_age_lower"], part["best_age"]),
        "replacement_age_upper": max(part["best_age_upper"], part["best_age"]) if has_upper_bound else None,
        "is_extrapolated": part["best_age"] > part["oldest_age"],
    }


def _to_keep(part: Row) -> str:
    if part["todays_age"] == part["hard_time"]:
        return f"Keep the hard time of {_age(part, 'todays_age')}: no earlier age clearly saves anything."
    return f"Keep to the {_age(part, 'todays_age')} on record: within the ages seen, no other clearly saves anything."


def _against_replacing(part: Row) -> str:
    if not part["is_failure_dearer"]:
        return "a failure costs no more than a planned change"
    if part["hazard_falls"]:
        return "the hazard falls with age, so scheduled replacement would make things worse"
    if part["wears_out"]:
        return "it wears out, but no replacement age saves even 1%"
    return "the data do not show wear-out" if part["is_weibull"] else "no replacement age clearly saves anything"
