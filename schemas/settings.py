"""What `onwing.toml` may hold. Every setting has a default."""

from datetime import date
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import reduce
from itertools import chain
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    field_validator,
    model_validator,
)

from schemas.books import BASES_OF_FEEDS, Check
from schemas.feeds.catalogue import FEEDS
from schemas.feeds.feed import Feed
from schemas.sections.base import SettingsSection
from schemas.sections.coverage import CoverageRule
from schemas.sections.operations import Cluster, Run, WebhookFormat
from schemas.sections.risk import Risk
from schemas.sections.task_catalogue import Task, TaskIntervalSettings
from schemas.table import Kind

Days = Annotated[int, Field(gt=0, le=36_500)]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]
Mode = Literal["delta", "snapshot"]
DurationUnit = Literal["hours", "minutes", "seconds", "tenths", "hh.mm", "hhmm"]


class Ingest(SettingsSection):
    max_bad_share: float = Field(default=0.5, ge=0, le=1)
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    utilization_period: Literal["flight", "day", "month"] | None = None
    encoding: str | None = None
    placeholder_dates: tuple[date | Literal["latest"], ...] = ()
    excel_swapped_dates: bool | None = None
    engine_runs: Literal["on_wing", "removed"] | None = None
    units: dict[str, DurationUnit] = {}

    @field_validator("units")
    @classmethod
    def _name_durations(cls, units: dict[str, DurationUnit]) -> dict[str, DurationUnit]:
        readings = [named for feed in FEEDS.values() for named in feed.readings.items()]
        durations = sorted({name for name, reading in readings if reading.kind in (Kind.HOURS, Kind.MINUTES)})
        for name in units:
            _expect(name, durations, "column of hours or minutes")
        return units

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"{encoding!r} is not an encoding; use a name such as cp1251 or gbk") from None
        return encoding


class SourceOptions(SettingsSection):
    """How a file stands to the other files of its export. None of this changes how it is read."""

    mode: Mode | None = None
    source: str | None = Field(default=None, min_length=1)
    max_withdrawn_share: float = Field(default=0.3, ge=0, le=1)


def _as_texts(values: object) -> object:
    """One value or a list. TOML's numbers stand for the same digits in a cell."""
    listed = values if isinstance(values, list | tuple) else [values]
    return (
        values if isinstance(values, dict | Excluded) else [str(one) if isinstance(one, int) else one for one in listed]
    )


class Excluded(SettingsSection):
    other_than: Annotated[tuple[str, ...], BeforeValidator(_as_texts)]


class TableOptions(Ingest):
    """How the tables of some files are read."""

    feed: str | None = None
    ignore: bool = False
    where: dict[str, Annotated[tuple[str, ...] | Excluded, BeforeValidator(_as_texts)]] = {}

    @field_validator("feed")
    @classmethod
    def _known_feed(cls, feed: str | None) -> str | None:
        if feed is not None:
            _expect(feed, list(FEEDS), "feed")
        return feed


class FileRule(TableOptions, SourceOptions):
    match: str
    sheet: str | None = None
    columns: dict[str, str] = {}
    values: dict[str, dict[str, str]] = {}

    @model_validator(mode="after")
    def _fits_its_files(self) -> Self:
        _check_mappings([FEEDS[self.feed]] if self.feed else list(FEEDS.values()), self.columns, self.values)
        if self.sheet is not None and (of_files := self.model_fields_set & {*SourceOptions.model_fields, "encoding"}):
            raise ValueError(f"{min(of_files)} holds for whole files; give it a rule without sheet")
        return self

    def is_for(self, name: str) -> bool:
        return _matches(name, self.match)

    def is_for_part(self, part: str) -> bool:
        """A sheet within an archive is named `member/sheet`, and either will do."""
        return self.sheet is None or any(_matches(name, self.sheet) for name in (part, *part.split("/")))


def _matches(name: str, pattern: str) -> bool:
    return pattern == name or fnmatchcase(name.lower(), pattern.lower())


class ReadOptions(TableOptions):
    """All the settings that bear on reading one file.

    `by_rule` names those set for this file in particular. Only they can override a feed's documented form. `columns`
    and `values` are the project's, by feed; `own_columns` and `own_values` are this file's. `sheets` has the rules that
    are still to be applied to each of its parts.
    """

    by_rule: tuple[str, ...] = ()
    columns: dict[str, dict[str, str]] = {}
    values: dict[str, dict[str, dict[str, str]]] = {}
    own_columns: dict[str, str] = {}
    own_values: dict[str, dict[str, str]] = {}
    sheets: tuple[FileRule, ...] = ()

    def under(self, rule: FileRule) -> Self:
        """A rule's mappings and filters add to those before it."""
        named = rule.model_fields_set & TableOptions.model_fields.keys()
        words = {name: self.own_values.get(name, {}) | mapping for name, mapping in rule.values.items()}
        return self.model_copy(
            update={name: getattr(rule, name) for name in named}
            | {
                "by_rule": tuple(sorted({*self.by_rule, *named})),
                "own_columns": self.own_columns | rule.columns,
                "own_values": self.own_values | words,
                "where": self.where | rule.where,
            }
        )

    def for_part(self, part: str) -> "ReadOptions":
        return reduce(ReadOptions.under, (rule for rule in self.sheets if rule.is_for_part(part)), self)

    def values_for(self, feed: str) -> dict[str, dict[str, str]]:
        shared = self.values.get(feed, {})
        return {name: shared.get(name, {}) | self.own_values.get(name, {}) for name in (*shared, *self.own_values)}


class Quality(SettingsSection):
    gap_days: Days = 14
    stale_days: Days = 45
    as_supplied: dict[str, tuple[Check, ...]] = {}

    @field_validator("as_supplied")
    @classmethod
    def _of_known_feeds(cls, checks: dict[str, tuple[Check, ...]]) -> dict[str, tuple[Check, ...]]:
        if unknown := sorted(checks.keys() - BASES_OF_FEEDS.keys()):
            raise ValueError(f"{unknown[0]!r} is no feed with books; use {', '.join(BASES_OF_FEEDS)}")
        return checks

    def checks(self, feed: str, check: Check) -> bool:
        """Whether that identity may repair that feed, or put it in doubt."""
        return check not in self.as_supplied.get(feed, ())


class Benchmark(SettingsSection):
    """One source's experience. Several are pooled as their summed hours over their summed failures."""

    unit_hours: PositiveFloat
    failures: int | None = Field(default=None, ge=0)


class PartSettings(SettingsSection):
    oem_mtbf_hours: PositiveFloat | None = None
    oem_mtbur_hours: PositiveFloat | None = None
    pooled: tuple[Benchmark, ...] = ()
    weibayes_shape: PositiveFloat | None = None
    hard_time_hours: PositiveFloat | None = None
    planned_cost: PositiveFloat | None = None
    failure_cost: PositiveFloat | None = None
    turnaround_days: Days | None = None
    records_begin: date | None = None
    quantity_per_aircraft: int | None = Field(default=None, gt=0, le=1000)
    all_units_listed: bool = False
    superseded_by: str | None = Field(default=None, min_length=1)
    interchangeable_with: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _both_costs(self) -> Self:
        if (self.planned_cost is None) != (self.failure_cost is None):
            raise ValueError("give both planned_cost and failure_cost, or neither")
        return self


_NO_SETTINGS = PartSettings()


class ComponentSettings(SettingsSection):
    records_begin: date | None = None
    report_ages: tuple[PositiveFloat, ...] = (1000, 5000, 10000)
    weibayes_shape: PositiveFloat = 1.0
    service_level: float = Field(default=0.95, gt=0, le=0.99)
    turnaround_days: Days = 30
    rogue_removals: int = Field(default=3, ge=2)
    rogue_days: Days = 365
    shortest_repair_days: int = Field(default=7, ge=0, le=365)
    ruling_days: int | None = Field(default=None, ge=0, le=3650)


class PartTreeSettings(SettingsSection):
    """Which shop findings a part's fault tree is grown from."""

    first_day: date | None = None
    last_day: date | None = None
    years: PositiveFloat | None = Field(default=None, le=100)
    exclude_induced: bool = False
    exclude_borrowed: bool = False

    @model_validator(mode="after")
    def _one_period(self) -> Self:
        if self.first_day and self.years:
            raise ValueError("give first_day or years, not both")
        if self.first_day and self.last_day and self.last_day < self.first_day:
            raise ValueError("last_day is before first_day")
        return self


class SuppliedTrees(SettingsSection):
    mission_hours: float | None = Field(default=None, ge=0, le=1e9)


class Aging(SettingsSection):
    heavy_check_types: tuple[str, ...] = ()
    out_of_service_days: Days = 30
    first_check_years: PositiveFloat = 10
    later_check_years: PositiveFloat = 8
    min_events_per_chapter: int = Field(default=30, ge=10)


class Engines(SettingsSection):
    records_begin: date | None = None
    target_reliability: float = Field(default=0.9, gt=0, lt=1)
    family_spread: PositiveFloat = 0.25
    hours_per_year: PositiveFloat = 3000
    seed: int = 0
    cycle_limits: dict[str, PositiveInt] = {}


class Metrics(SettingsSection):
    late_report_days: int = Field(default=7, ge=0, le=3650)
    delay_threshold_minutes: float = Field(default=15, ge=0, le=1440)
    technical_delay_codes: Annotated[tuple[str, ...], BeforeValidator(_as_texts)] = ()


class AlertSettings(SettingsSection):
    method: Literal["count_test", "classic"] = "count_test"
    false_discovery_rate: float = Field(default=0.05, gt=0, lt=1)
    false_alerts_a_month: PositiveFloat = 1.25
    classic_deviations: PositiveFloat = 2
    classic_months: int = Field(default=12, ge=2, le=120)
    repeat_defects: int = Field(default=3, ge=2, le=100)
    repeat_days: Days = 30
    engine_risk_limit: float = Field(default=0.25, gt=0, le=1)
    engine_due_days: Days = 92
    webhook_url: SecretStr | None = None
    webhook_format: WebhookFormat = "json"


class Retention(SettingsSection):
    retention_days: Days = 730


class Output(SettingsSection):
    excel_rows: int = Field(default=1000, ge=0, le=1_000_000)


class Settings(SettingsSection):
    title: str = "Fleet reliability"
    ingest: Ingest = Ingest()
    files: tuple[FileRule, ...] = ()
    columns: dict[str, dict[str, str]] = {}
    values: dict[str, dict[str, dict[str, str]]] = {}
    quality: Quality = Quality()
    coverage: tuple[CoverageRule, ...] = ()
    components: ComponentSettings = ComponentSettings()
    part_trees: PartTreeSettings = PartTreeSettings()
    fault_trees: SuppliedTrees = SuppliedTrees()
    aging: Aging = Aging()
    engines: Engines = Engines()
    risk: Risk = Risk()
    metrics: Metrics = Metrics()
    alerts: AlertSettings = AlertSettings()
    history: Retention = Retention()
    output: Output = Output()
    run: Run = Run()
    cluster: Cluster = Cluster()
    task_intervals: TaskIntervalSettings = TaskIntervalSettings()
    parts: dict[str, PartSettings] = {}
    tasks: dict[str, Task] = {}

    @model_validator(mode="after")
    def _mappings_name_real_things(self) -> Self:
        for feed in (*self.columns, *self.values):
            _expect(feed, list(FEEDS), "feed")
            _check_mappings([FEEDS[feed]], self.columns.get(feed, {}), self.values.get(feed, {}))
        return self

    def part(self, part_number: str) -> PartSettings:
        return self.parts.get(part_number, _NO_SETTINGS)

    def weibayes_shape(self, part_number: str) -> float:
        return self.part(part_number).weibayes_shape or self.components.weibayes_shape

    def for_file(self, name: str) -> ReadOptions:
        """The `[ingest]` settings, overridden by each matching `[[files]]` rule in turn."""
        rules = [rule for rule in self.files if rule.is_for(name)]
        options = ReadOptions(**self.ingest.model_dump(), columns=self.columns, values=self.values)
        options = reduce(ReadOptions.under, (rule for rule in rules if rule.sheet is None), options)
        if not (sheets := [rule for rule in rules if rule.sheet is not None]):
            return options
        if options.ignore and any("ignore" in rule.model_fields_set and not rule.ignore for rule in sheets):
            sheets, options = (
                [FileRule(match=name, sheet="*", ignore=True), *sheets],
                options.model_copy(update={"ignore": False}),
            )
        return options.model_copy(update={"sheets": tuple(sheets)})

    def source_options(self, name: str) -> SourceOptions:
        ruled: dict[str, Any] = {}
        for rule in self.files:
            if rule.is_for(name):
                ruled |= rule.model_dump(exclude_unset=True, include=set(SourceOptions.model_fields))
        return SourceOptions(**ruled)


def _check_mappings(feeds: list[Feed], columns: dict[str, str], values: dict[str, dict[str, str]]) -> None:
    """Each must hold for one of these feeds."""
    names = list(dict.fromkeys(name for feed in feeds for name in feed.recognised))
    what = f"column of {feeds[0].name if len(feeds) == 1 else 'any feed'}"
    for name in (*filter(None, columns.values()), *values):
        if name not in names:
            nearest = names if len(feeds) == 1 else get_close_matches(name, names, n=5, cutoff=0)
            _expect(name, nearest, what)
    for name, mapping in values.items():
        choices = [feed.recognised[name].choices for feed in feeds if name in feed.recognised]
        for target in filter(None, mapping.values() if all(choices) else ()):
            _expect(target, list(dict.fromkeys(filter(None, chain(*choices)))), f"value of {name}")


def _expect(value: str, allowed: list[str], what: str) -> None:
    if value not in allowed:
        raise ValueError(f"{value!r} is not a {what}; use one of {', '.join(allowed)}")
