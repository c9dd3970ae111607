"""The order in which a night's analyses begin."""

from collections.abc import Sequence

from tasks.analysis.declarations import Analysis


def in_turn(analyses: Sequence[Analysis]) -> dict[str, tuple[str, ...]]:
    """By name, the longest first, what each waits for: those that it reads, and the last to hold the same records."""
    waits: dict[str, tuple[str, ...]] = {}
    last_holder: dict[str, tuple[str, ...]] = {}
    for analysis in sorted(analyses, key=lambda analysis: not analysis.is_long):
        waits[analysis.name] = analysis.after
        if analysis.holds:
            waits[analysis.name] += last_holder.get(analysis.holds, ())
            last_holder[analysis.holds] = (analysis.name,)
    return waits
