"""Every identifier in the warehouse: to tell whether one exists, and to find those that look like it."""

import re
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from schemas.codes import ATA_CHAPTERS
from schemas.registrations import painted
from tasks.ingest.cells.ata import parse_ata
from tasks.ingest.cells.conventions import Conventions
from tasks.ingest.cells.tails import parse_tails
from tasks.ingest.cells.words import parse_identifiers, trimmed
from tasks.report.things import Kind, Thing
from tasks.runtime.wording import FLEET_IN_WORDS
from tasks.warehouse.database import Connection, fetch, fetch_rows, registered

# Where each kind is named: the table, the column, and SQL for what to say of it. The first that says anything is believed.
_NAMED_IN: dict[Kind, list[tuple[str, str, str]]] = {
    "tails": [
        ("fleet", "tail", FLEET_IN_WORDS),
        ("registrations", "tail", "'Now ' || latest_tail"),
        ("reissues", "latest_tail", "NULL"),
        ("aircraft", "tail", "concat_ws(' ', operator, model)"),
        ("sdr", "tail", FLEET_IN_WORDS),
        *[
            (table, "tail", "NULL")
            for table in (
                "logbook",
                "interruptions",
                "deferrals",
                "utilization",
                "components",
                "shop_visits",
                "heavy_checks",
                "task_results",
                "actions",
            )
        ],
    ],
    "parts": [
        ("parts", "part_number", "description"),
        ("components", "part_number", "description"),
        ("sdr", "part_number", "part_name"),
        ("sdr", "component_part_number", "component_name"),
        ("sdr", "part_name", "'The name that SDRs give; it may cover many part numbers'"),
        ("parts", "superseded_by", "NULL"),
        ("components", "pool", "NULL"),
        *[
            (table, "part_number", "NULL")
            for table in ("shop_findings", "logbook", "interruptions", "actions", "targets", "unit_aliases")
        ],
    ],
    "engines": [
        ("shop_visits", "engine_serial", "model"),
        ("sdr", "engine_serial_number", "engine_model"),
        *[(table, "engine_serial", "NULL") for table in ("interruptions", "logbook")],
    ],
    "systems": [
        (table, "ata", "NULL")
        for table in ("logbook", "interruptions", "deferrals", "sdr", "components", "parts", "actions", "targets")
    ],
    "tasks": [("task_catalogue", "task", "title"), ("task_results", "task", "NULL")],
}
# Results may name what no record does: a task from the settings, or a part that an entry's words mention.
_IN_RESULTS: dict[Kind, list[tuple[str, str, str]]] = {
    "parts": [(table, "part_number", "NULL") for table in ("common_complaints", "common_fixes", "part_modifications")]
    + [("part_modifications", "superseded_by", "NULL")],
    "tasks": [("task_intervals", "task", "title")],
    "alerts": [("alerts", "alert_id", "message")],
}
_UNITS = """
    SELECT DISTINCT 'units' AS kind, serial_number AS key, part_number AS within, part_number AS about FROM (
        SELECT part_number, serial_number FROM core.components
        UNION ALL SELECT part_number, serial_number FROM core.shop_findings
        UNION ALL SELECT part_number, serial_number FROM core.unit_aliases
        UNION ALL SELECT part_number, part_serial_number FROM core.sdr
        UNION ALL SELECT component_part_number, component_serial_number FROM core.sdr
    ) WHERE part_number IS NOT NULL AND serial_number IS NOT NULL
"""
_ALIASES = """
    SELECT 'tails' AS kind, latest_tail AS main, list(tail ORDER BY tail) AS others FROM core.registrations GROUP BY ALL
    UNION ALL SELECT 'parts', pool, list(DISTINCT part_number ORDER BY part_number) FROM core.components
    WHERE pool <> part_number GROUP BY ALL
"""
_PUNCTUATION = r"[^\w]|_"
_LIKE_ENOUGH = 0.75


def _named(kind: Kind) -> str:
    sources = [("core", *source) for source in _NAMED_IN.get(kind, [])]
    sources += [("results", *source) for source in _IN_RESULTS.get(kind, [])]
    selects = [
        f"SELECT {column} AS key, ({about})::VARCHAR AS about, {place} AS place, count(*) AS records "
        f"FROM {schema}.{table} GROUP BY ALL"
        for place, (schema, table, column, about) in enumerate(sources)
    ]
    return f"""
        SELECT '{kind}' AS kind, key, '' AS within, first(about ORDER BY about IS NULL, place, records DESC, about) AS about
        FROM ({" UNION ALL ".join(selects)}) WHERE key IS NOT NULL GROUP BY key
    """


def _plain(text: str) -> str:
    """Without what people leave out or vary as they type: letter case, spaces and punctuation."""
    return re.sub(_PUNCTUATION, "", text).upper()


@dataclass(frozen=True)
class Directory:
    """`entries` has `kind`, `key`, `within` and `about`. A search reads `plain_key`.

    `reissued` are the aircraft that had a registration which has since passed to another.
    """

    entries: pl.DataFrame
    aliases: dict[Thing, Thing]
    reissued: frozenset[str]

    @classmethod
    def of(cls, db: Connection) -> "Directory":
        queries = [*map(_named, dict.fromkeys([*_NAMED_IN, *_IN_RESULTS])), _UNITS]
        entries = pl.concat(fetch(db, f"FROM ({query}) ORDER BY key, within") for query in queries)
        chapter = pl.col("key").replace_strict(ATA_CHAPTERS, default=None, return_dtype=pl.String)
        latest = fetch(db, "SELECT DISTINCT latest_tail FROM core.registrations")["latest_tail"]
        of_a_tail = pl.col("about").replace({f"Now {tail}": f"Now {painted(tail)}" for tail in latest})
        about = pl.when(kind="systems").then(chapter).when(kind="tails").then(of_a_tail).otherwise("about")
        entries = entries.with_columns(about=about)
        plain = pl.col("key").str.replace_all(_PUNCTUATION, "").str.to_uppercase()
        entries = entries.with_columns(plain_key=plain)
        aliases = {
            Thing(group["kind"], name): Thing(group["kind"], group["main"], also=tuple(group["others"]))
            for group in fetch_rows(db, _ALIASES)
            for name in (group["main"], *group["others"])
        }
        reissued = frozenset(fetch(db, "SELECT latest_tail FROM core.reissues")["latest_tail"])
        return cls(entries.rechunk(), aliases, reissued)

    def analysed_as(self, thing: Thing) -> Thing:
        """Results go by an aircraft's latest registration, and by one number for parts that are interchangeable."""
        if thing.kind == "units":
            part = self.analysed_as(Thing("parts", thing.within))
            return Thing("units", thing.key, part.key, part.also)
        return self.aliases.get(thing, thing)

    @cached_property
    def kinds(self) -> set[str]:
        return set(self.entries["kind"].unique())

    def of_kind(self, kind: Kind) -> pl.DataFrame:
        return self.entries.filter(kind=kind)

    def find(self, wanted: Thing) -> tuple[Thing, str] | None:
        """The thing as the warehouse spells it, and what it is. Case may differ, if that leaves only one thing.

        In a part number or a serial, where the dashes stand may be all that tells two apart.
        """
        spellings = _spellings(wanted.kind, wanted.key)
        alike = self.entries.filter(pl.col("plain_key").is_in([*map(_plain, spellings)]), self._is_beside(wanted))
        for spelling in spellings:
            exact = alike.filter(key=spelling).sort(pl.col("within") != wanted.within).head(1)
            loose = pl.col("plain_key") == _plain(spelling)
            if wanted.kind != "tails":
                loose = pl.col("key").str.to_uppercase() == spelling.upper()
            candidates = exact if exact.height else alike.filter(loose)
            if candidates.height == 1:
                return Thing(wanted.kind, candidates["key"][0], candidates["within"][0]), candidates["about"][0] or ""
        return None

    def mentioned_in(self, sentence: str) -> list[Thing]:
        """The things that it names exactly. A bare number is taken for a count."""
        words = [word.strip(':;,.()"') for word in sentence.split() if not re.fullmatch(r"[\d,.():;%]+", word)]
        is_named = pl.col("key").is_in(words) & pl.col("kind").is_in(["tails", "parts", "engines", "tasks"])
        stored = [tail for word in words if painted(tail := word.replace("-", "")) == word]
        is_named |= pl.col("key").is_in(stored) & (pl.col("kind") == "tails")
        is_a_chapter = pl.col("key").is_in(re.findall(r"\bATA (\d\d)\b", sentence)) & (pl.col("kind") == "systems")
        return [Thing(*entry) for entry in self.entries.filter(is_named | is_a_chapter).select("kind", "key").rows()]

    def _is_beside(self, wanted: Thing) -> pl.Expr:
        """Holds for things of its kind. Units must be of its part, or of one that is interchangeable with it."""
        own = self.analysed_as(wanted)
        within = [own.within, *own.also] if wanted.kind == "units" else [""]
        return (pl.col("kind") == wanted.kind) & pl.col("within").is_in(within)

    def search(self, text: str, is_described: pl.Expr) -> pl.DataFrame:
        """The names that the text is a piece of, and those that are described. Whole matches first, and units last."""
        key, is_unit = pl.col("plain_key"), pl.col("kind") == "units"
        is_whole = key.is_in([*map(_plain, _spellings("tails", text))])
        # SDRs name parts in words, and ICE is no piece of DEVICE.
        is_a_code = (pl.col("kind") != "parts") | key.str.contains(r"\d")
        is_in_key = is_whole | (key.str.contains(_plain(text), literal=True) & is_a_code)
        is_in_key = is_in_key if _plain(text) else pl.col("key") == text
        is_the_chapter = (pl.col("kind") == "systems") & key.is_in(_spellings("systems", text))
        others = self.entries.filter(~is_unit).filter(is_in_key | is_described)
        matches = pl.concat([others, self.entries.filter(is_unit, is_in_key)])
        return matches.sort(~(is_whole | is_the_chapter), is_unit, ~is_in_key, maintain_order=True)

    def nearest(self, db: Connection, wanted: Thing, most: int = 8) -> pl.DataFrame:
        with registered(db, "known", self.entries.filter(self._is_beside(wanted))):
            return fetch(
                db,
                f"""
                SELECT *, jaro_winkler_similarity(plain_key, ?) AS likeness FROM known
                WHERE likeness >= {_LIKE_ENOUGH} ORDER BY likeness DESC, key LIMIT {most}
                """,
                _plain(wanted.key),
            )


def chapter_of(typed: str) -> str | None:
    """The two digits of the chapter that a file's cell would be read as, whether or not a record has it."""
    chapters, _ = parse_ata(_cell(typed), Conventions())
    return chapters[0] or None


def _spellings(kind: Kind, typed: str) -> list[str]:
    """What it would be stored as if a file had it, the likeliest first. A tail may be a fleet number, or lack its N."""
    if kind == "systems":
        return [chapter] if (chapter := chapter_of(typed)) else []
    cell = _cell(typed)
    if kind != "tails":
        return [typed, parse_identifiers(cell)[0]]
    tails = (parse_tails(cell, Conventions(), are_registrations=is_so, is_the_roster=False) for is_so in (False, True))
    return [typed, *(tail[0] for tail in tails)]


def _cell(typed: str) -> pl.Series:
    return trimmed(pl.Series([typed], dtype=pl.String))
