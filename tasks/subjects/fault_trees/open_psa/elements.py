"""An Open-PSA file as elements that know their line."""

import math
import re
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from tasks.runtime.encoding import decode
from tasks.runtime.errors import RefusedError

MAX_BYTES = 20 * 2**20
MAX_NESTING = 100

_REMARKS = ("label", "attributes")


@dataclass(eq=False)
class Element:
    """`file` is empty in a model of one file, whose name the caller gives."""

    tag: str
    attributes: dict[str, str]
    file: str
    line: int
    children: list["Element"] = field(default_factory=list)

    @property
    def content(self) -> list["Element"]:
        return [child for child in self.children if child.tag not in _REMARKS]

    @property
    def where(self) -> str:
        return f"{self.file}, line {self.line}" if self.file else f"line {self.line}"

    def refuse(self, why: str) -> NoReturn:
        raise RefusedError(f"{self.where}: {why}")

    def need(self, name: str) -> str:
        return self.attributes.get(name, "").strip() or self.refuse(f"<{self.tag}> has no {name}; add one")

    def only_child(self) -> "Element":
        if len(self.content) != 1:
            name = self.attributes.get("name", f"<{self.tag}>")
            self.refuse(f"{name} needs exactly one formula or value, and has {len(self.content)}")
        return self.content[0]

    def number(self) -> float:
        text = self.need("value")
        try:
            value = math.nan if "_" in text else float(text)
        except ValueError:
            value = math.nan
        return value if math.isfinite(value) else self.refuse(f"{text!r} is not a number; write it like 0.001")

    def whole_number(self, name: str) -> int:
        text = self.need(name)
        return int(text) if re.fullmatch(r"[0-9]{1,9}", text) else self.refuse(f"{name} is {text!r}; write it like 2")

    def truth(self) -> bool:
        if self.need("value") not in ("true", "false", "1", "0"):
            self.refuse(f"a <{self.tag}> is true or false")
        return self.need("value") in ("true", "1")


def _decoded(data: bytes, file: str) -> str:
    try:
        if len(data) > MAX_BYTES:
            raise RefusedError(f"it is larger than the limit of {MAX_BYTES:,} bytes; split it")
        return decode(data)[0]
    except RefusedError as refusal:
        raise RefusedError(f"{file}: {refusal}" if file else str(refusal)) from refusal


def parse(data: bytes, file: str) -> Element:
    """The root element. With expat itself, since ElementTree forgets line numbers."""
    document = Element("", {}, file, 1)
    parser, open_elements = expat.ParserCreate(), [document]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, file, parser.CurrentLineNumber)
        if len(open_elements) > MAX_NESTING:
            element.refuse(f"elements nest deeper than the limit of {MAX_NESTING}; name the inner formulas as gates")
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def text(content: str) -> None:
        inside = open_elements[-1]
        if content.strip() and inside.tag.startswith("define-basic"):  # a probability written so would go unread
            inside.refuse(f'{content.strip()[:40]!r} stands outside any element; write a value as <float value="..."/>')

    def entity(*_: object) -> NoReturn:
        Element("", {}, file, parser.CurrentLineNumber).refuse("XML entities are not allowed; write their values out")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: open_elements.pop()
    parser.CharacterDataHandler = text
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    content = _decoded(data, file)
    try:
        parser.Parse(re.sub(r"\A(\s*)<\?xml[^>]*\?>", r"\1", content), True)  # it is decoded already
    except expat.ExpatError as error:
        Element("", {}, file, error.lineno).refuse(f"it is not well-formed XML ({expat.ErrorString(error.code)})")
    root = document.children[0]
    if root.tag != "opsa-mef":
        root.refuse(f"it starts with <{root.tag}>, where an Open-PSA file has <opsa-mef>")
    return root
