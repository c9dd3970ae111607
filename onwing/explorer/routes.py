"""Which page each address leads to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta

from starlette.requests import Request

from onwing.explorer import work_forms
from onwing.explorer.choices import NAMES
from onwing.explorer.name_lists import list_page, unknown_page
from onwing.explorer.published import PublishedNight
from onwing.explorer.record_page import record_page
from onwing.explorer.records import records
from onwing.explorer.search import search_page
from onwing.explorer.thing_pages import thing_page
from onwing.explorer.writers import Writers
from schemas.feeds.catalogue import FEEDS
from tasks.deliver.changes import changes_section, changes_since
from tasks.report.blocks import Block, Field, Form, Forms, Listing, Section
from tasks.report.columns import Cell
from tasks.report.things import Kind, Thing
from tasks.subjects.alerts.work.live import working_day
from tasks.subjects.alerts.work.orders import find_alert
from tasks.warehouse.database import Connection

LONGEST_NAME = 2000
CHANGES = "/changes"


@dataclass(frozen=True)
class Page:
    """`menu_entry` is the address in the menu that it belongs under. `if_empty` is said when no block has rows."""

    sections: list[Section]
    menu_entry: str = ""
    status: int = 200
    rows_a_page: int = 25
    if_empty: str = ""
    of: Thing | None = None


def not_found(what: str = "There is no such page") -> Page:
    return Page([Section("unknown", what, [], "Choose a page from the menu, or search above.")], status=404)


def section(night: PublishedNight, db: Connection, request: Request) -> Page:
    chosen = night.sections.get(request.path_params.get("name", "morning"))
    if chosen is None:
        return not_found()
    return Page([chosen], request.url.path, rows_a_page=10 if len(chosen.blocks) > 2 else 25)


def key_of(request: Request) -> str:
    return str(request.path_params.get("key") or request.query_params.get("id", ""))[:LONGEST_NAME]


def thing(kind: Kind, night: PublishedNight, db: Connection, request: Request) -> Page:
    key, directory = key_of(request), night.directory
    if not key:
        return Page(list_page(directory, kind), f"/{kind}", rows_a_page=50)
    wanted = Thing(kind, key)
    match = directory.find(wanted)
    if match and kind == "parts" and (serial := request.query_params.get("serial")):
        wanted = Thing("units", serial[:LONGEST_NAME], match[0].key)
        match = directory.find(wanted)
    if match is None:
        return Page(unknown_page(db, directory, wanted), f"/{kind}", status=404)
    known, about = match
    return Page(thing_page(night, db, known, about), f"/{kind}", rows_a_page=10, of=known)


def alert(
    writers: Writers, night: PublishedNight, db: Connection, request: Request, typed: Mapping[str, str] | None = None
) -> Page:
    match = night.directory.find(Thing("alerts", key_of(request)))
    if match is None:
        return thing("alerts", night, db, request)
    known, about = match
    forms: Block = Listing(work_forms.TITLE, [("Forms", Cell(writers.why_off))])
    if user := writers.user_of(request):
        forms = work_forms.work_forms(find_alert(db, known.key), user, writers.token, typed or {})
    return Page(thing_page(night, db, known, about, [forms]), "/sections/alerts", of=known)


def changes(night: PublishedNight, db: Connection, request: Request) -> Page:
    """By default, those of the last week."""
    asked, status, alarms = request.query_params.get("since"), 200, []
    since = working_day(db) - timedelta(days=7)
    try:
        since = date.fromisoformat(asked) if asked else since
    except ValueError:
        status, alarms = 400, [("That is no date.", "Write it as YYYY-MM-DD.")]
    section = changes_section(changes_since(db, since))
    filters = [
        Field(name, "", "hidden", request.query_params[name]) for name in NAMES if request.query_params.get(name)
    ]
    chooser = Forms(
        "", [Form("Show", [Field("since", "Since", "date", str(since), is_required=True), *filters], "get")]
    )
    return Page([replace(section, blocks=[chooser, *section.blocks], alarms=alarms)], CHANGES, status)


def search(night: PublishedNight, db: Connection, request: Request) -> Page:
    asked = request.query_params.get("q", "")
    first_days = {} if request.query_params.get("all") else night.first_days_searched
    sections = search_page(night.directory, asked, first_days)
    return Page(sections, rows_a_page=10, if_empty="Nothing has all those words.")


def record(night: PublishedNight, db: Connection, request: Request) -> Page:
    """One record, or without a key all of the feed's."""
    feed, key = request.path_params["feed"], key_of(request)
    if feed not in FEEDS:
        return not_found(f"There is no such feed; the feeds are {', '.join(FEEDS)}")
    if key:
        sections = record_page(db, feed, key)
        if not sections:
            return not_found(f"The {feed} feed has no such record now; it may have been replaced")
        return Page(sections)
    return Page([Section("feed", f"The {feed} feed", [records(feed)])], rows_a_page=50, if_empty="It has no records.")
