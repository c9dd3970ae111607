"""From bytes to text, whatever usual encoding and line endings they were saved with."""

import codecs
import io
import re

from charset_normalizer import from_bytes

from tasks.runtime.errors import RefusedError

_USUAL = ["utf_8", "utf_16", "utf_32", "cp1252"]
_NOT_ASCII = re.compile(r"[^\0-\x7f]")


def decode(data: bytes, encoding: str | None = None) -> tuple[str, int | None]:
    """Text with `\\n` line endings, and the first line on which cp1252 had to be assumed. A byte-order mark wins."""
    # With no sample to weigh, the library takes the first encoding that fits every byte. Its guesses from the look
    # of the text are made for prose, and go wrong on tables.
    match = from_bytes(data, cp_isolation=_USUAL, steps=1, chunk_size=0, preemptive_behaviour=False).best()
    named = "utf-8" if data.startswith(codecs.BOM_UTF8) else encoding
    if match is None or (named and not match.bom):
        return as_lines(_strictly(data, named or "utf-8")), None
    text = as_lines(str(match))
    assumed = _NOT_ASCII.search(text) if match.encoding == "cp1252" else None
    return text, line_at(text, assumed.start()) if assumed else None


def as_lines(text: str) -> str:
    """With `\\n` line endings, and without the marks that Windows and DOS put at either end. Refuses NUL bytes."""
    text = text.replace("\r\r\n", "\n")  # as Python's csv module writes on Windows; it is one line ending, not two
    text = io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
    if "\0" in text:
        line = line_at(text, text.index("\0"))
        raise RefusedError(
            f"line {line} holds NUL bytes, as a binary, half-copied or cut off file does; copy or export it again. "
            'UTF-16 without a byte-order mark needs encoding = "utf-16-le" or "utf-16-be" in onwing.toml'
        )
    return text.lstrip("\ufeff").removesuffix("\x1a")


def line_at(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def _strictly(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        before = as_lines(error.object[: error.start].decode(encoding, "replace"))
        raise RefusedError(
            f"line {line_at(before, len(before))} is not {encoding} text; if the file is binary or cut off, export it "
            'again, and otherwise name its code page in onwing.toml, as in encoding = "cp1250"'
        ) from error
