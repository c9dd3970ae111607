"""What the history subject owns."""

from collections.abc import Sequence
from functools import partial

from schemas.results.history import History
from tasks.analysis.declarations import Analysis, Subject
from tasks.subjects.history import figures


def history_of(subjects: Sequence[Subject]) -> Subject:
    """The subject that keeps the history figures of all these."""
    compute = partial(figures.compute, [figure for subject in subjects for figure in subject.history])
    sources = tuple(analysis.name for subject in subjects if subject.history for analysis in subject.analyses)
    analysis = Analysis("history", compute, (History,), after=sources, takes_stale=True, replaces=figures.replaced)
    return Subject(analyses=(analysis,))
