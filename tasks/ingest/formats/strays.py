"""Knows the files that people leave in an inbox beside their exports: readmes, PDFs and pictures."""

import re
from pathlib import PurePosixPath

from tasks.runtime.errors import RefusedError, StrayFileError

# A file so named is meant as records, whatever it holds.
_DATA_SUFFIXES = {
    ".csv",
    ".tsv",
    ".tab",
    ".dat",
    ".xls",
    ".xlsx",
    ".xlsm",
    ".json",
    ".jsonl",
    ".ndjson",
    ".parquet",
    ".ods",
    ".xlsb",
    ".xml",
}
_DOCUMENTS = {
    b"%PDF": "a PDF",
    b"{\\rtf": "a text document",
    b"\x89PNG\r\n": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"GIF8": "a picture",
    b"II*\0": "a picture",
    b"MM\0*": "a picture",
}
_DOCUMENT_SUFFIXES = {
    ".doc",
    ".docx",
    ".odt",
    ".ppt",
    ".pptx",
    ".md",
    ".rst",
    ".msg",
    ".eml",
    ".lnk",
    ".url",
    ".log",
    ".md5",
    ".sha256",
    ".svg",
}
_README = re.compile(r"read[-_ ]?me|licen[cs]e|notes?$")
_DATE = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}")
_PRINTABLE_SDR = re.compile(r"Service Difficulty Report.{0,2000}Unique Control #", re.DOTALL | re.IGNORECASE)
_LOOKED_AT = 20_000


def check_is_no_document(data: bytes, name: str) -> None:
    suffix = PurePosixPath(name.lower()).suffix
    kind = next((kind for start, kind in _DOCUMENTS.items() if data.startswith(start)), None)
    if kind and suffix in _DATA_SUFFIXES:
        raise RefusedError(f"it is {kind}, whatever its name says; export the records as CSV or xlsx")
    if kind or suffix in _DOCUMENT_SUFFIXES:
        raise StrayFileError(f"it is {kind or 'a document'}, not a table")


def check_is_no_prose(text: str, name: str) -> None:
    """For text in which no header was found. Lines that look like records keep it from being taken for prose."""
    if _PRINTABLE_SDR.search(text[:_LOOKED_AT]):
        raise RefusedError(
            "it is the printable layout of a Service Difficulty Report, which is not a table; export the query's "
            "results to Excel instead, or download the yearly files with `onwing fetch-sdr`"
        )
    path = PurePosixPath(name.lower())
    if path.suffix in _DATA_SUFFIXES or text.startswith("sep="):
        return
    lines = [line for line in text[:_LOOKED_AT].splitlines() if line.strip()]
    is_dated = sum(bool(_DATE.search(line)) for line in lines) > len(lines) / 2
    is_delimited = any(all(re.search(rf"{mark}\S", line) for line in lines[:20]) for mark in (",", ";", "\t", r"\|"))
    if _README.match(path.stem) or not (is_dated or is_delimited):
        raise StrayFileError("it is a note, not a table")
