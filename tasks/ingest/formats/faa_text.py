"""The text of the FAA's SDR exports, which mix UTF-8 and cp1252 in one file and so fit no encoding."""

import re

from tasks.runtime.encoding import as_lines, line_at

FAA_KEY_HEADER = "OperatorControlNumber"
_HEADER_BYTES = 4096
_NOT_UTF8 = re.compile("[\udc80-\udcff]")


def is_faa_export(data: bytes) -> bool:
    return FAA_KEY_HEADER.encode() in data[:_HEADER_BYTES]


def decode_faa_export(data: bytes) -> tuple[str, int | None]:
    """As `decode`, but each byte that is not UTF-8 is read by itself as cp1252."""
    text = as_lines(data.decode("utf-8", "surrogateescape"))
    first = None if text.isascii() else _NOT_UTF8.search(text)
    return (_NOT_UTF8.sub(_as_cp1252, text), line_at(text, first.start())) if first else (text, None)


def _as_cp1252(escaped: re.Match[str]) -> str:
    """Windows reads the five bytes that cp1252 leaves undefined as Latin-1 does."""
    byte = escaped[0].encode("utf-8", "surrogateescape")
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1")
