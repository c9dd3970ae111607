"""Assembles report.html: one file, with its data, styles and chart library inside."""

import re
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import jinja2
from markupsafe import Markup

from tasks.cache import cached_file
from tasks.report.blocks import Brief, Figure, Finding, Grid, Section

_ASSETS = files("tasks.report") / "assets"


@dataclass(frozen=True)
class Page:
    """`refused` are files with the reason. `failed` and `waiting` give the message of each such analysis."""

    title: str
    run_id: str
    as_of: date
    refused: list[tuple[str, str]]
    failed: dict[str, str]
    waiting: dict[str, str]
    briefs: list[Brief]
    findings: list[Finding]
    sections: list[Section]


@cache
def template(package: str, name: str) -> jinja2.Template:
    """A template from the package's files. It escapes every value."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    return environment.from_string((files(package) / name).read_text("utf-8"))


def write_page(page: Page, path: Path, cache_folder: Path) -> None:
    sections = [_without_empty_blocks(section) for section in page.sections]
    blocks = [block for section in sections for block in section.blocks]
    fleets = {fleet for block in blocks if isinstance(block, Grid) for fleet, _ in block.rows}
    fleets |= {row.get("fleet", "") for block in blocks if isinstance(block, Figure) for row in block.rows}
    html = template("tasks.report", "assets/page.html").render(
        page=page,
        sections=sections,
        fleets=sorted(fleets - {"", "All fleets"}),
        style=Markup((_ASSETS / "page.css").read_text("utf-8")),
        script=Markup((_ASSETS / "page.js").read_text("utf-8")),
        vega=Markup(_chart_library(cache_folder)),
    )
    path.write_text(html, "utf-8")


def _chart_library(cache_folder: Path) -> str:
    """Vega and Vega-Lite. Bundling them takes two seconds, so the bundle is kept."""
    name = f"vega-{version('vl-convert-python')}.js"
    return cached_file(name, _bundle_chart_library, cache_folder).read_text("utf-8")


def _bundle_chart_library(path: Path) -> None:
    import vl_convert

    bundle = vl_convert.javascript_bundle()  # type: ignore[call-arg]
    path.write_text(re.sub(r"(?i)<(/script|!--)", r"\\x3C\1", bundle), "utf-8")


def _without_empty_blocks(section: Section) -> Section:
    return replace(section, blocks=[block for block in section.blocks if block.rows])
