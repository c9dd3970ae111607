"""Sends onwing's log lines to the flow run and the task run that they come from."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from prefect.context import FlowRunContext, TaskRunContext
from prefect.logging.handlers import APILogHandler

from tasks.runtime.context import log


class _ToPrefect(APILogHandler):
    def emit(self, record: logging.LogRecord) -> None:
        if TaskRunContext.get() or FlowRunContext.get():
            super().emit(record)

    def format(self, record: logging.LogRecord) -> str:
        return "\n".join(filter(None, [record.getMessage(), getattr(record, "traceback", None)]))


@contextmanager
def logs_to_prefect() -> Iterator[None]:
    with ExitStack() as stack:
        # PREFECT_LOGGING_EXTRA_LOGGERS may have given it a handler already.
        if not any(isinstance(handler, APILogHandler) for handler in log.handlers):
            log.addHandler(handler := _ToPrefect(logging.INFO))
            stack.callback(log.removeHandler, handler)
        if log.level == logging.NOTSET:
            log.setLevel(logging.INFO)
            stack.callback(log.setLevel, logging.NOTSET)
        yield
