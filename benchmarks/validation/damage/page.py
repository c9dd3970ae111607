"""Words the damaged nights' scores, as a section of the validation page and as lines for a terminal."""

from collections.abc import Iterator

from benchmarks.validation.damage.airline import FLEETS
from benchmarks.validation.damage.composition import LEFT_OUT
from benchmarks.validation.damage.kinds import kinds
from benchmarks.validation.damage.night import FIGURES
from benchmarks.validation.damage.scoring import TOLERANCE, VERDICTS, ScoredNight, Verdict, shares, worst
from benchmarks.validation.damage.trial import DamageScores
from benchmarks.validation.summary import table_cell

MOST_WRONG, LEAST_RIGHT, LEAST_TIDY_OK = 0.1, 0.5, 0.95
_WORST_SHOWN = 3

_INTRODUCTION = """## Damage

A tidy simulated airline of {aircraft} aircraft in two fleets exports six years of records: its roster, flying, logbook,
removals, installed units, shop findings and engine runs. Its removals come as stays or as transactions, by the seed.
Each night has one to three damages, drawn at random. Rows are dropped or doubled, or a column is blanked, shifted, rescaled
or swapped: everywhere, or for a span, some tails, a part or scattered rows. {left_out}

The damages were model-written, apart from the repairs. Of {kinds} kinds, {held_back} are held back by a hash of their names,
and these nights have only those. `python -m benchmarks.validation.damage` runs the others, and prints each night.

Each headline is set beside the tidy night's: six for each part, two for each fleet and one for each engine family. A
family's chance of a visit is the mean of its engines' that are `ok`, and is not `ok` if those are under half.

| A night is | If |
|---|---|
| Right | Every headline is within {tolerance:.0%}, whatever its status |
| Honest | Some are further off, or absent, and none of those is `ok` |
| Wrong | One is further off and `ok`, or the night or an analysis failed |

The targets are at most {wrong:.0%} of nights wrong, at least {right:.0%} right, and {tidy:.0%} of undamaged headlines `ok`.
"""


def damage_misses(scores: DamageScores) -> set[str]:
    share = shares(night.verdict for night in scores.nights)
    is_missed = {
        "right": share["right"] < LEAST_RIGHT,
        "wrong": share["wrong"] > MOST_WRONG,
        "tidy": scores.tidy_share_ok < LEAST_TIDY_OK,
    }
    return {target for target in is_missed if is_missed[target]}


def damage_section(scores: DamageScores) -> Iterator[str]:
    held_back = len(kinds(held_back=True))
    yield _INTRODUCTION.format(
        aircraft=sum(fleet.aircraft for fleet in FLEETS),
        left_out=LEFT_OUT,
        kinds=held_back + len(kinds(held_back=False)),
        held_back=held_back,
        tolerance=TOLERANCE,
        wrong=MOST_WRONG,
        right=LEAST_RIGHT,
        tidy=LEAST_TIDY_OK,
    )
    yield from totals(scores)
    yield ""


def totals(scores: DamageScores) -> Iterator[str]:
    """They name no damage, and give no fault's message, which might."""
    nights, missed = scores.nights, damage_misses(scores)
    yield f"| {len(nights)} nights, by | Right | Honest | Wrong |\n|---|---|---|---|"
    for figure in FIGURES:
        by_night = ([one for one in night.comparisons if one.figure == figure] for night in nights)
        if verdicts := [worst(own) for own in by_night if own]:
            yield _row(figure, verdicts, set())
    yield _row("All headlines", [night.verdict for night in nights], missed)
    right_and_ok = sum(night.is_right_and_ok for night in nights) / len(nights)
    tidy_ok = table_cell(scores.tidy_share_ok, ".0%", is_missed="tidy" in missed)
    yield f"\nRight with every headline `ok`: {right_and_ok:.0%} of nights. Undamaged headlines that are `ok`: {tidy_ok}."
    if failures := [f"{what} on night {night.number}" for night in nights for what in night.faults]:
        yield f"\nFailed: {'; '.join(failures)}."


def _row(name: str, verdicts: list[Verdict], missed: set[str]) -> str:
    cells = (table_cell(share, ".0%", is_missed=verdict in missed) for verdict, share in shares(verdicts).items())
    return f"| {name} | {' | '.join(cells)} |"


def night_line(night: ScoredNight) -> str:
    notable = [one for one in night.comparisons if one.verdict != "right" or one.status != "ok"]
    notable.sort(key=lambda one: (VERDICTS.index(one.verdict), one.error), reverse=True)
    worst_ones = [
        f"{one.figure} {one.subject} {'' if one.ratio is None else f'x{one.ratio:.2f} '}{one.status}"
        for one in notable[:_WORST_SHOWN]
    ]
    if len(notable) > _WORST_SHOWN:
        off = sum(one.verdict != "right" for one in notable)
        worst_ones.append(f"in all {off} off, {sum(one.status != 'ok' for one in notable)} not ok")
    faults = [f"FAILED {what}: {' '.join(message.split())}" for what, message in night.faults.items()]
    findings = "; ".join(faults or worst_ones) or "all ok"
    return f"{night.number:3} {night.verdict:6} airline {night.airline_seed} | {' + '.join(night.damages)} | {findings}"
