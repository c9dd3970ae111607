"""Renders pages: the report as one file with all inside it, and the templates and assets that the explorer shares."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.resources import files
from pathlib import Path
from urllib.parse import quote

import jinja2
from markupsafe import Markup

from tasks.report.blocks import Figure, Tiles
from tasks.report.chart_library import chart_library
from tasks.report.tables import Shown, ShownTable
from tasks.report.things import Thing


@dataclass(frozen=True)
class Masthead:
    title: str
    run_id: str
    as_of: date


@cache
def template(package: str, name: str) -> jinja2.Template:
    """A template from the package's files, which may build on the report's own. It escapes every value."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tasks.report", "assets"),
        autoescape=True,
        auto_reload=False,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    return environment.from_string((files(package) / name).read_text("utf-8"))


def asset(name: str) -> str:
    return (files("tasks.report") / "assets" / name).read_text("utf-8")


def write_page(masthead: Masthead, sections: Sequence[Shown], path: Path) -> None:
    html = template("tasks.report", "assets/report.html").render(
        masthead=masthead,
        sections=sections,
        fleets=fleets_in(sections),
        name_of=None,
        address=_address_beside_the_report,
        section_address="#{}".format,
        style=Markup(asset("page.css") + asset("print.css")),
        script=Markup(asset("page.js")),
        vega=Markup(chart_library()),
    )
    path.write_text(html, "utf-8")


def _address_beside_the_report(thing: Thing | None) -> str:
    """Only a task's proposal has a page without the explorer."""
    return quote(thing.key) if thing and thing.kind == "proposals" else ""


def fleets_in(sections: Sequence[Shown]) -> list[str]:
    fleets: set[str] = set()
    for block in (block for section in sections for block in section.blocks):
        if isinstance(block, ShownTable):
            fleets.update(fleet for fleet, _ in block.rows)
        elif isinstance(block, Figure):
            fleets.update(row.get("fleet", "") for row in block.rows)
        elif isinstance(block, Tiles):
            fleets.update(block.by_fleet)
    return sorted(fleets - {"", "All fleets"})
