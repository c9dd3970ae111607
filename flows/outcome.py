"""Lets whoever starts a flow hear how the night ended, even if Prefect's server has gone and the flow cannot end."""

from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from uuid import UUID

from prefect.runtime import flow_run

from tasks.deliver.summary import Summary


@dataclass
class FlowOutcome:
    """`flow_run_id` is set as the flow begins."""

    flow_run_id: UUID | None = None
    summary: Future[Summary] = field(default_factory=Future)


awaited: ContextVar[FlowOutcome | None] = ContextVar("outcome", default=None)


@contextmanager
def outcome_passed_on() -> Iterator[Future[Summary]]:
    """Inside a flow. The block sets the summary; an error is set for it."""
    outcome = awaited.get() or FlowOutcome()
    outcome.flow_run_id = UUID(flow_run.id)
    try:
        yield outcome.summary
    except BaseException as error:
        if not outcome.summary.done():
            outcome.summary.set_exception(error)
        raise
