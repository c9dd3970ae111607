"""A project folder: its paths, its settings, and the lock that admits one writer."""

import hashlib
import logging
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import ValidationError

from schemas.journal import JOURNAL
from schemas.settings import Settings
from tasks.runtime.encoding import decode
from tasks.runtime.errors import EMPTY_PATH, OnwingError, RefusedError, TransientError, UsageError

_OF_THE_WEBHOOK = re.compile(
    r"""^[^#\n]*?\b(title|webhook_url|webhook_format) *= *("[^"\n]*"|'[^'\n]*')""", re.MULTILINE
)


@dataclass(frozen=True)
class Project:
    root: Path

    @classmethod
    def at(cls, folder: str | Path) -> "Project":
        if not str(folder).strip():
            raise UsageError(EMPTY_PATH)
        project = cls(Path(folder).expanduser().resolve())
        if not (project.inbox.is_dir() or project.warehouse.exists()):
            raise UsageError(f"{project.root} is not a project: it has no inbox folder. Create one with `onwing init`.")
        return project

    @property
    def short_name(self) -> str:
        """The folder's name, in characters that any name may have."""
        return re.sub(r"[^a-z0-9]+", "-", self.root.name.lower())[:40].strip("-") or "project"

    @property
    def unique_name(self) -> str:
        return f"{self.short_name}-{hashlib.sha256(bytes(self.root)).hexdigest()[:6]}"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def settings_file(self) -> Path:
        return self.root / "onwing.toml"

    @property
    def journal(self) -> Path:
        return self.root / JOURNAL

    @property
    def deployments_file(self) -> Path:
        return self.root / "prefect.yaml"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def parquet(self) -> Path:
        return self.root / "parquet"

    @property
    def report(self) -> Path:
        return self.root / "report.html"

    @property
    def scratch(self) -> Path:
        """Beside the outputs, so that publishing is a rename on one file system."""
        return self.root / ".onwing"

    @property
    def workbook(self) -> Path:
        return self.root / "results.xlsx"

    @property
    def metrics(self) -> Path:
        return self.root / "onwing.prom"

    @property
    def failure_note(self) -> Path:
        """Why the last attempt failed; gone once a night is published."""
        return self.scratch / "last-failure.txt"

    @property
    def staging(self) -> Path:
        return self.scratch / "staging"

    def aside(self, as_of: date) -> "Project":
        """Where results go that must not replace the current ones: those of an earlier date, or of the future."""
        return Project(self.root / "as-of" / as_of.isoformat())

    def name_in_inbox(self, path: Path) -> str | None:
        whole = path.parent.resolve() / path.name
        return (
            whole.relative_to(self.inbox.resolve()).as_posix() if whole.is_relative_to(self.inbox.resolve()) else None
        )

    def settings(self) -> Settings:
        if not self.settings_file.exists():
            return Settings()
        try:
            text, assumed_at = decode(self.settings_file.read_bytes())
            if assumed_at:
                logging.getLogger("onwing").warning(
                    "%s, line %d: not UTF-8, so read as cp1252; save it as UTF-8", self.settings_file, assumed_at
                )
            return Settings.model_validate(tomllib.loads(text))
        except (tomllib.TOMLDecodeError, RefusedError, OSError, RecursionError) as error:
            raise UsageError(f"{self.settings_file} is not valid TOML: {error}") from error
        except ValidationError as error:
            raise UsageError(f"{self.settings_file}: {explain(error)}") from error

    def webhook_settings(self) -> Settings:
        """Enough to tell the webhook of a failure, even if a mistake in the settings is that failure."""
        with suppress(UsageError):
            return self.settings()
        legible: dict[str, object] = {}
        with suppress(RefusedError, OSError):
            for name, value in _OF_THE_WEBHOOK.findall(decode(self.settings_file.read_bytes())[0]):
                with suppress(tomllib.TOMLDecodeError):
                    legible = tomllib.loads(f"{name} = {value}") | legible
        alerts = {"webhook_url": legible.get("webhook_url")}
        if legible.get("webhook_format") == "teams":
            alerts["webhook_format"] = "teams"
        return Settings.model_validate({"title": legible.get("title", Settings().title), "alerts": alerts})

    @contextmanager
    def writer_lock(self) -> Iterator[None]:
        """The operating system frees it when the process ends, so a crash leaves nothing to clean up."""
        lock = FileLock(self.scratch / "writer.lock", blocking=False)
        try:
            self.scratch.mkdir(exist_ok=True)
            lock.acquire()
        except Timeout:
            raise TransientError(
                f"Another onwing run is already writing to {self.root}. Wait for it to finish, then run again."
            ) from None
        except OSError as error:
            raise OnwingError(
                f"Cannot write to {self.root}: {error.strerror}. Check its permissions and free space."
            ) from error
        try:
            yield
        finally:
            lock.release()


def explain(error: ValidationError) -> str:
    problems = []
    for fault in error.errors(include_url=False):
        where = ".".join(map(str, fault["loc"]))
        if fault["type"] == "extra_forbidden":
            problems.append(f"{where} is not a setting; check its spelling and section against docs/settings.md")
        elif fault["type"] in ("value_error", "missing"):
            problems.append(f"{where}: {fault['msg'].removeprefix('Value error, ')}".removeprefix(": "))
        else:
            shown = "" if isinstance(fault["input"], dict | list) or "url" in where else f" = {fault['input']!r}"
            problems.append(f"{where}{shown}: {fault['msg']}")
    return "; ".join(problems)
