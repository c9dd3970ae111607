"""Turns a route's page into an answer: narrowed to the reader's choice, as HTML or as one table's file."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from urllib.parse import urlencode

from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response

from onwing.explorer import routes
from onwing.explorer.addresses import address, section_address
from onwing.explorer.choices import NAMES, Choice, choice_in
from onwing.explorer.downloads import FORMATS, download
from onwing.explorer.paging import Paging
from onwing.explorer.published import Published, PublishedNight
from onwing.explorer.routes import Page
from tasks.report.blocks import NONE_FOR, Block, Grid, Group, Section
from tasks.report.fleets import MOST_OFFERED, Fleet
from tasks.report.narrowing import Drawn, for_all, for_fleets
from tasks.report.page import template
from tasks.report.rows import Order
from tasks.report.tables import Nothing, Shown, ShownTable, in_groups, is_empty, name_of
from tasks.report.things import Kind, Thing
from tasks.warehouse.database import Connection

PageMaker = Callable[[PublishedNight, Connection, Request], Page]

LISTED: tuple[Kind, ...] = ("tails", "parts", "engines", "systems", "tasks")
# A link to one of these keeps the chosen fleet. Anything else is of one fleet already, and perhaps of another.
_OF_SEVERAL_FLEETS: tuple[Kind, ...] = ("parts", "systems", "tasks")
# These say which page it is, so every form on it sends them again.
_OF_THE_PAGE = ("q", "all", "id", "serial", "since")


def answer(published: Published, make: PageMaker, request: Request) -> Response:
    night, query = published.latest(), request.query_params
    with night.reading() as db:
        page = make(night, db, request)
    choice = choice_in(query, night.fleets, night.directory)
    paging = Paging(dict(query), page.rows_a_page, page.of)
    grids = {name_of(one.title): one for section in page.sections for one in section.blocks if isinstance(one, Grid)}
    for ending in (ending for ending in FORMATS if query.get(ending)):
        if choice.faults:
            return PlainTextResponse(" ".join(choice.faults), 400)
        if grid := grids.get(query[ending]):
            about = [page.of.name if page.of else query.get("q", ""), *choice.words]
            return download(night, _narrowed(grid, choice), paging.order_of(grid), ending, about)
        page, grids = routes.not_found("This page has no such table"), {}
    if choice.faults:
        alarms = [("The filters cannot be applied.", fault) for fault in choice.faults]
        sections, page = [Shown(replace(page.sections[0], alarms=alarms), [])], replace(page, status=400, if_empty="")
    else:
        filled = night.side_by_side([partial(_table, paging, choice, grid) for grid in grids.values()])
        sections = [_shown(section, dict(zip(grids, filled, strict=True)), choice, night) for section in page.sections]
    has_filters = bool(choice.faults or set(choice.filters.asked) - {"fleet"}) or any(
        grid.rows.facets for grid in grids.values()
    )
    kept = {name: query[name][: routes.LONGEST_NAME] for name in _OF_THE_PAGE if name in query}
    return HTMLResponse(_render(night, page, sections, choice, kept, has_filters=has_filters), page.status)


def _narrowed(grid: Grid, choice: Choice) -> Grid:
    return replace(grid, rows=grid.rows.narrowed(choice.filters))


def _table(paging: Paging, choice: Choice, grid: Grid, db: Connection) -> ShownTable | Nothing | None:
    """None for a table that has no rows whatever is chosen."""
    filters, facets = choice.filters, grid.rows.facets
    table = replace(paging.table(_narrowed(grid, choice), db), grid=grid)
    if table.rows:
        lacks_the_fleet = filters.fleets and grid.follows_fleet and table.total == len(table.rows)
        return replace(table, has_none_of_its_own=bool(lacks_the_fleet) and not any(row.fleet for row in table.rows))
    if not any(facet in facets for facet in filters.asked) or not grid.rows.page(db, Order(), 0, 1):
        return None
    return Nothing(
        grid.title, (grid.if_none if filters.asked == ["fleet"] else NONE_FOR).format(", ".join(choice.words))
    )


def _shown(
    section: Section, tables: dict[str, ShownTable | Nothing | None], choice: Choice, night: PublishedNight
) -> Shown:
    def drawn(block: Block) -> Drawn | ShownTable | Nothing | None:
        if isinstance(block, Grid):
            return tables[name_of(block.title)]
        if is_empty(block):
            return None
        if choice.filters.fleets is None:
            whole = for_all(block, [fleet.name for fleet in night.fleets[:MOST_OFFERED]])
            return None if is_empty(whole) else whole
        own = for_fleets(block, choice.filters.fleet_names)
        return Nothing(block.title or "Key figures", NONE_FOR.format(choice.fleet)) if is_empty(own) else own

    return Shown(section, [block for block in map(drawn, section.blocks) if block is not None])


def _menu(night: PublishedNight) -> dict[str, dict[str, str]]:
    menu = {
        group.value: {section_address(one.name): one.title for one in own}
        for group, own in in_groups(night.sections.values()).items()
    }
    menu[Group.TODAY] = {"/": "", routes.CHANGES: "What changed"} | menu[Group.TODAY]
    return menu | {"Look up": {f"/{kind}": f"All {kind}" for kind in LISTED if kind in night.directory.kinds}}


def _render(
    night: PublishedNight, page: Page, sections: list[Shown], choice: Choice, kept: dict[str, str], *, has_filters: bool
) -> str:
    def address_of(thing: Thing | None) -> str:
        return (
            choice.keeping_the_fleet(address(thing)) if thing and thing.kind in _OF_SEVERAL_FLEETS else address(thing)
        )

    def choosing(fleet: Fleet | None) -> str:
        others = {
            name: choice.typed[name] for name in NAMES if choice.typed[name] and name not in ("operator", "model")
        }
        return "?" + urlencode(kept | others | ({"operator": fleet.operator, "model": fleet.model} if fleet else {}))

    first, *others = sections
    if not first.blocks and not first.section.intro:
        first = replace(first, section=replace(first.section, intro=page.if_empty))
    if night.failed and page.of:
        alarm = (f"An analysis failed: {', '.join(night.failed)}.", "Its figures are from an earlier night.")
        first = replace(first, section=replace(first.section, alarms=[*first.section.alarms, alarm]))
    has_menu = len(night.fleets) > 1 and (page.of is None or page.of.kind in _OF_SEVERAL_FLEETS)
    return template("onwing.explorer", "explorer.html").render(
        masthead=night.masthead,
        sections=[first, *(section for section in others if section.blocks)],
        fleets=night.fleets[:MOST_OFFERED] if has_menu else [],
        choosing=choosing,
        chosen=choice.fleet,
        asked=choice.filters.asked,
        choice=choice,
        has_filters=has_filters,
        kept=kept,
        known={name: sorted({getattr(fleet, name) for fleet in night.fleets}) for name in ("operator", "model")},
        menu=_menu(night),
        current=page.menu_entry,
        has_contents=page.of is not None,
        name_of=name_of,
        address=address_of,
        section_address=lambda name: choice.keeping_the_fleet(section_address(name)),
    )
