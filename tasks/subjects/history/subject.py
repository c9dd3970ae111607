"""What the history subject owns."""

from collections.abc import Sequence
from functools import partial

from schemas.results.history import FigureVersions, History
from schemas.table import Table
from tasks.analysis.clock import CLOCK_TABLES
from tasks.analysis.declarations import Analysis, Subject
from tasks.subjects.history import figures, versions


def history_of(subjects: Sequence[Subject]) -> Subject:
    """The subject that keeps the history figures of all these."""
    kept = [figure for subject in subjects for figure in subject.history]
    reads: tuple[type[Table], ...] = (*(figure.table for figure in kept), *CLOCK_TABLES)
    compute = partial(figures.compute, kept)
    analysis = Analysis("history", compute, (History,), reads=reads, takes_stale=True, replaces=figures.replaced)
    monthly = [figure for subject in subjects for figure in subject.monthly]
    restatements = Analysis(
        "restatements",
        partial(versions.compute, monthly),
        (FigureVersions,),
        reads=(*(figure.table for figure in monthly), FigureVersions),
        takes_stale=True,
        replaces=lambda _: "true",
    )
    return Subject(analyses=(restatements, analysis))
