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

from tasks.report.chart_library import chart_library
from tasks.report.fleets import Fleet
from tasks.report.tables import Shown, in_groups
from tasks.report.things import Thing


@dataclass(frozen=True)
class Masthead:
    title: str
    run_id: str
    as_of: date
    period: str = ""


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


def write_page(masthead: Masthead, sections: Sequence[Shown], fleets: Sequence[Fleet], path: Path) -> None:
    html = template("tasks.report", "assets/report.html").render(
        masthead=masthead,
        sections=sections,
        fleets=fleets if len(fleets) > 1 else [],
        menu={
            group: {f"#{section.name}": section.title for section in own}
            for group, own in in_groups(shown.section for shown in sections).items()
        },
        chosen="",
        asked=[],
        choosing=None,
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
