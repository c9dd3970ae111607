"""Work on alerts between nights: the published warehouse with the journal's latest entries, and the writing of more."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tasks.catalogue import ALERT_KINDS, TABLES
from tasks.ingest.journal import append_entries, read_journal, sole_journal_writer
from tasks.runtime.project import Project
from tasks.subjects.alerts.work.live import lay_over
from tasks.subjects.alerts.work.orders import Order, entries_for, find_alert
from tasks.warehouse.database import Connection
from tasks.warehouse.earlier_formats import open_as_declared


def see_latest_work(db: Connection, project: Project) -> None:
    lay_over(db, read_journal(project).entries, ALERT_KINDS)


@contextmanager
def open_with_latest_work(project: Project) -> Iterator[Connection]:
    with open_as_declared(project.warehouse, TABLES) as db:
        see_latest_work(db, project)
        yield db


def record_work(
    project: Project, db: Connection, alert_id: str, order: Order, who: str, catch_up: Callable[[], None]
) -> None:
    """`catch_up` brings `db` up to the journal, so that the order is checked against what another writer has just done."""
    with sole_journal_writer(project):
        catch_up()
        alert = find_alert(db, alert_id)
        append_entries(project, entries_for(db, alert, ALERT_KINDS.get(alert["kind"]), order, who))
    catch_up()
