"""The monthly report as one HTML file, with no script and nothing to fetch."""

from base64 import b64encode
from pathlib import Path

from tasks.deliver.monthly.document import Charts, Document, Panel
from tasks.deliver.monthly.writers.drawing import svg_of
from tasks.report.page import template


def write_html(document: Document, path: Path) -> None:
    page = template("tasks.deliver.monthly", "assets/report.html").render(document=document, picture=_picture)
    path.write_text(page, "utf-8")


def _picture(panel: Panel, charts: Charts) -> str:
    return "data:image/svg+xml;base64," + b64encode(svg_of(panel, charts, "sans-serif").encode()).decode()
