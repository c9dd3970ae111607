"""The monthly report as a PDF, set by Typst. The document goes in as JSON, so no one's text is read as markup."""

import json
from functools import partial
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import typst

from tasks.deliver.monthly.document import Block, Charts, Document, Table
from tasks.deliver.monthly.writers.drawing import svg_of
from tasks.runtime.context import log

_FONT = "Libertinus Serif"  # which Typst carries. The machine's fonts supply the scripts that it lacks.


def write_pdf(document: Document, path: Path) -> None:
    layout = (files("tasks.deliver.monthly") / "assets" / "report.typ").read_bytes()
    given = {"document": json.dumps(_plain(document))}
    with TemporaryDirectory(prefix="onwing-") as empty:
        typeset = partial(typst.compile, layout, format="pdf", root=empty, sys_inputs=given, pdf_tags=False)
        try:
            pdf = typeset(pdf_standards="a-2b")
        except typst.TypstError as error:
            # Only PDF/A refuses a character that no font has. A fault of any other kind is raised again here.
            pdf = typeset()
            log.warning("Some characters print as boxes; install a font that has them (%s).", error.message)
    assert isinstance(pdf, bytes)
    path.write_bytes(pdf)


def _plain(document: Document) -> dict[str, object]:
    return vars(document) | {
        "month": f"{document.month:%B %Y}",
        "subtitle": document.subtitle,
        "records": _block(document.records),
        "sections": [vars(section) | {"blocks": list(map(_block, section.blocks))} for section in document.sections],
    }


def _block(block: Block) -> dict[str, object]:
    if isinstance(block, Charts):
        return vars(block) | {"panels": [svg_of(panel, block, _FONT) for panel in block.panels]}
    if not isinstance(block, Table):
        return vars(block)
    block = block.for_reading
    bands = [
        (band, [[(one.text, one.marks, one.is_adverse, line.is_total) for one in line.entries] for line in lines])
        for band, lines in block.bands
    ]
    headings = list(map(vars, block.headings))
    size = {"lines": len(block.lines), "characters": sum(len(one.text) for line in block.lines for one in line.entries)}
    return vars(block) | size | {"headings": headings, "groups": block.groups, "bands": bands}
