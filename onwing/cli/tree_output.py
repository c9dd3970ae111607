"""What `onwing fault-tree` prints."""

from analytics.trees.evaluate import TreeResult
from onwing.cli.terminal import say, show_table
from tasks.runtime.wording import counted, figure_of

_LISTED = 10


def show_tree(tree: TreeResult, cut_sets: int | None) -> None:
    """`cut_sets` is how many to list. By default it is a few, or all that were found where there is nothing else to show."""
    _show_probability(tree)
    for remark in tree.remarks:
        say(remark, "yellow")
    counts = [counted(tree.basic_events, "basic event")]
    if tree.minimal_cut_sets is not None:
        counts.append(counted(tree.minimal_cut_sets, "minimal cut set"))
    say(f"{', '.join(counts)}.")
    listed = tree.cut_sets if cut_sets is not None or tree.top_probability is None else tree.cut_sets[:_LISTED]
    if listed:
        say()
        rows = [(", ".join(cut.events) or "(no failures)", figure_of(cut.probability)) for cut in listed]
        columns = 1 if tree.top_probability is None else 2
        show_table(["cut set", "probability"][:columns], [row[:columns] for row in rows])
        if len(listed) != tree.minimal_cut_sets:
            say(f"These are the {'shortest' if tree.top_probability is None else 'likeliest'}; --cut-sets lists more.")
    if tree.importance:
        say()
        show_table(
            ["event", "probability", "Birnbaum", "Fussell-Vesely", "risk achievement", "risk reduction"],
            [
                (name, *map(figure_of, values))
                for name, *values in (vars(event).values() for event in tree.importance[:_LISTED])
            ],
        )


def _show_probability(tree: TreeResult) -> None:
    if tree.top_probability is None:
        say(f"{tree.top_event}: cut sets only", "bold")
        return
    when = "" if tree.mission_time is None else f" at {tree.mission_time:,g} hours"
    say(f"{tree.top_event}: probability {tree.top_probability:.6g}{when}", "bold")
    lower, upper = tree.top_probability_lower or 0.0, tree.top_probability_upper or 0.0
    if tree.draws:
        interval = f", and the 95% interval {lower:.3g} to {upper:.3g}" if lower <= upper else ""
        say("That is with every deviate at its mean.")
        say(f"Over {tree.draws:,} draws, the mean is {tree.top_probability_mean:.3g}{interval}.")
    elif lower < upper:
        say(f"With every fitted event at a 95% bound: {lower:.3g} to {upper:.3g}.")
