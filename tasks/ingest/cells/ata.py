"""ATA codes, as chapters."""

import polars as pl

from schemas.codes import ATA_CHAPTERS
from tasks.ingest.cells.words import parse_identifiers

_ATA_NAME = r"(?:\s*[-:]?\s*[A-Z]{2}(?u:.*)|\s+[-:]?\s*[A-Z](?u:.*))?"
_ATA = rf"(?-u)^(?:ATA)?[-\s]*(?:(\d\d?)(?:[-./ ]\d{{1,3}}[A-Z]?){{0,5}}|(\d{{3,6}})){_ATA_NAME}$"


def parse_ata(text: pl.Series) -> pl.Series:
    code = parse_identifiers(text).str.normalize("NFKC").str.to_uppercase()
    parts = pl.DataFrame({"chapter": code.str.extract(_ATA, 1), "digits": code.str.extract(_ATA, 2)})
    digits = pl.col("digits")
    # An odd number of digits has lost a leading zero, if that gives a chapter: 510 is 05-10, but 324 is 32-4.
    with_zero = "0" + digits.str.head(1)
    has_lost_zero = (digits.str.len_chars() % 2 == 1) & with_zero.is_in(list(ATA_CHAPTERS))
    from_digits = pl.when(has_lost_zero).then(with_zero).otherwise(digits.str.head(2))
    return parts.select(pl.coalesce(pl.col("chapter").str.zfill(2), from_digits)).to_series()
