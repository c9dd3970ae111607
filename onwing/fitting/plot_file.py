"""Writes a chart as a PNG, an SVG or a web page, by the file's name."""

import re
from html import escape
from pathlib import Path
from typing import Any

from tasks.report.blocks import Spec
from tasks.runtime.errors import OnwingError, UsageError

_SUFFIXES = (".png", ".svg", ".html", ".htm")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>body {{ font: 15px/1.5 system-ui, sans-serif; max-width: 52rem; margin: 1rem auto; }} p {{ margin: 0.5rem 16px; }}
svg {{ max-width: 100%; height: auto; }}</style>
{svg}
{notes}
</html>
"""


def check_plot_path(path: Path, source: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise UsageError(f"{path} names no kind of plot; end it in .png, .svg or .html.")
    if path.exists() and path.samefile(source):
        raise UsageError(f"{path} is the table itself; give the plot another name.")


def _fit_for_xml(value: Any) -> Any:
    """A file's text may hold characters that no SVG can."""
    if isinstance(value, dict):
        return {key: _fit_for_xml(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_fit_for_xml(item) for item in value]
    return _NOT_IN_XML.sub(" ", value) if isinstance(value, str) else value


def write_plot(spec: Spec, path: Path, title: str, notes: list[str]) -> None:
    """`title` and `notes` are for a web page, which has the notes below the chart."""
    import vl_convert  # a large library, and most fits draw nothing

    svg = vl_convert.vegalite_to_svg(_fit_for_xml(spec))
    if path.suffix.lower() == ".png":
        content = vl_convert.svg_to_png(svg, scale=2)
    elif path.suffix.lower() == ".svg":
        content = svg.encode()
    else:
        paragraphs = "\n".join(f"<p>{escape(note)}</p>" for note in notes)
        content = _PAGE.format(title=escape(title), svg=svg, notes=paragraphs).encode(errors="replace")
    try:
        path.write_bytes(content)
    except OSError as error:
        raise OnwingError(f"{path} cannot be written ({error.strerror}); check its folder.") from error
