"""Parses XML safely and within limits, keeping each element's line."""

import re
from typing import cast
from xml.etree.ElementTree import Element, ParseError, TreeBuilder
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from tasks.ingest import limits
from tasks.runtime.errors import RefusedError

# A CSV may head its columns <tail>,<date>; in XML another tag follows the first.
_START = re.compile(r"\s*(?:<\?xml|<!--|<!DOCTYPE|<[^\W\d][^<>]*>\s*<)")
_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*\?>")


class Node(Element):
    __slots__ = ("line",)
    line: int


def is_xml(text: str) -> bool:
    return _START.match(text) is not None


def local_name(name: str) -> str:
    """Without its namespace."""
    return name.rpartition("}")[2]


def parse_xml(text: str) -> Node:
    builder = _Builder()
    try:
        builder.parser.feed(_DECLARATION.sub(r"\1", text))  # it is decoded already
        return cast(Node, builder.parser.close())
    except DefusedXmlException as error:
        raise RefusedError(f"line {builder.line} declares an XML entity; write its value out instead") from error
    except ParseError as error:
        raise RefusedError(
            f"line {error.position[0]} is cut-off or damaged XML ({ErrorString(error.code)}); export it again"
        ) from error


class _Builder(TreeBuilder):
    def __init__(self) -> None:
        super().__init__(element_factory=Node)
        self.parser = DefusedXMLParser(target=self)
        self._expat = self.parser.parser
        self._depth = self._count = 0

    @property
    def line(self) -> int:
        return int(self._expat.CurrentLineNumber)

    def start(self, tag: str, attributes: dict[str, str], /) -> Node:
        self._depth += 1
        self._count += 1
        if self._depth > limits.MAX_XML_DEPTH:
            raise RefusedError(
                f"line {self.line} nests XML deeper than the limit of {limits.MAX_XML_DEPTH}; export it as CSV"
            )
        if self._count > limits.MAX_XML_ELEMENTS:
            raise RefusedError(f"it has more than the limit of {limits.MAX_XML_ELEMENTS:,} XML elements; split it")
        node = cast(Node, super().start(tag, attributes))
        node.line = self.line
        return node

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag)
