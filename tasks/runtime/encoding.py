"""From bytes to text, whatever encoding and line endings they were saved with."""

import codecs
import re

from tasks.runtime.errors import RefusedError

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CP1252 = [bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)]
_CONTROL_BYTE = re.compile(rb"[\x01-\x08\x0e-\x19]")
_BINARY = "it is a binary file of no known kind; export it as CSV, xlsx, xls, Parquet or JSON Lines"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return _CP1252[error.object[error.start]], error.start + 1


# The FAA's export mixes both encodings in one file, so the fallback is per byte.
codecs.register_error("onwing-cp1252", _as_cp1252)


def decode(data: bytes, encoding: str | None = None) -> tuple[str, int | None]:
    """Text with `\\n` line endings, and the first line on which cp1252 had to be assumed. A byte-order mark wins."""
    encoding = _wide_encoding(data) or (None if data.startswith(codecs.BOM_UTF8) else encoding)
    if encoding is None and _is_binary(data[:4096]):
        raise RefusedError(_BINARY)
    assumed_at = None
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise RefusedError(
                f"it is cut off, or is not {encoding}, at byte {error.start:,}; export it again"
            ) from error
        text, assumed_at = data.decode("utf-8", "onwing-cp1252"), data.count(b"\n", 0, error.start) + 1
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise RefusedError(f"line {line} holds NUL bytes, as a damaged or half-copied file does; copy it again")
    return text.lstrip("\ufeff").removesuffix("\x1a"), assumed_at


def as_utf8(data: bytes, encoding: str | None = None) -> tuple[bytes, int | None]:
    """As `decode`, but in UTF-8. Plain ASCII, as large exports mostly are, is not copied."""
    if encoding is None and data.isascii() and not any(mark in data for mark in (b"\0", b"\x1a")):
        if b"\r" in data:
            data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        return data, None
    text, assumed_at = decode(data, encoding)
    return text.encode(errors="replace"), assumed_at


def _is_binary(start: bytes) -> bool:
    """Lines of text with a NUL among them are a damaged file, whose message can name the line."""
    before, nul, _ = start.partition(b"\0")
    if not nul:
        return False
    has_a_whole_line = b"\n" in before or b"\r" in before
    return not has_a_whole_line or _CONTROL_BYTE.search(start) is not None


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKED:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None
