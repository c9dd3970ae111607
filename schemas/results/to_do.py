"""The to-do list."""

import polars as pl

from schemas.results.result import Result
from schemas.table import column


class ToDoList(Result):
    """What to do today, as on the first screen. Work in the journal shows here after the next night."""

    __table__ = "results.to_do"
    rank: int = column("1 comes first.")
    kind: str = column("An alert's kind, or that of other advice, such as replacement or spares.")
    urgency: str = column("leading, first, in_doubt, costly, notable, saving, minor or routine, in that order.")
    action: str = column("What to do.")
    why: str = column("The evidence.")
    stake: str = column("What is at stake, in words.")
    amount: float = column("The sum in that, in the risk currency; empty if there is none.")
    cost_kind: str = column(
        "What it is a sum of: disruption_so_far, removals_so_far, removals_saved_a_year, tasks_saved_a_year or "
        "disruption_a_year. Sums of different kinds do not add up."
    )
    trust: str = column("high, fair or low.")
    trust_reason: str = column("Why.")
    fleet: str = column("Operator and model, where it has one.")
    is_new: bool = column("Whether its alert was raised by this night.")
    others: int = column("How many more of its kind the list leaves off. results.alerts has every alert.")
    alert_id: str = column("Joins to results.alerts; empty for advice that is no alert.")
    work_state: str = column("open, assigned or fixed, as in results.alerts.")
    owner: str = column("Who answers for it.")
    due_on: pl.Date = column("When the work is due.")
    is_overdue: bool = column("Whether that day has passed.")
    work: str = column("Where the work stands, in words.")
