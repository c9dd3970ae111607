"""The kinds of task that Gonçalves and Trabasso (2018) analyse each in its own way."""

import re
from enum import StrEnum

from schemas.sections.task_catalogue import Task


class TaskKind(StrEnum):
    INSPECTION = "inspection"
    LUBRICATION = "lubrication"
    RESTORATION = "restoration"
    DISCARD = "discard"


# Words, and the codes of planning documents.
_PATTERNS = {
    TaskKind.DISCARD: r"discard|replace|scrap|life.?limit|\b(?:dis|ds|dsc)\b",
    TaskKind.RESTORATION: r"restor|overhaul|refurbish|\b(?:rs|rst|res|ovh)\b",
    TaskKind.LUBRICATION: r"lubr|greas|servicing|replenish|\b(?:lu|lub|lube|sv|svc|service)\b",
}


def kind_of(task: Task) -> TaskKind:
    matches = (kind for kind, pattern in _PATTERNS.items() if re.search(pattern, task.type or "", re.IGNORECASE))
    return next(matches, TaskKind.INSPECTION)
