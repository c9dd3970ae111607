"""Creates project folders."""

import json
from importlib.resources import files
from pathlib import Path

from schemas.feeds.catalogue import FEEDS
from tasks.runtime.encoding import decode
from tasks.runtime.errors import RefusedError, UsageError
from tasks.runtime.project import Project

DATA = files("onwing") / "data"


def create_project(folder: Path, settings: str | None = None) -> Project:
    """Adds what is missing, and overwrites nothing."""
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file; name a folder.")
    project = Project(folder.resolve())
    project.inbox.mkdir(parents=True, exist_ok=True)
    for name in ("templates", "fault-trees"):
        (project.root / name).mkdir(exist_ok=True)
    texts = {project.root / "templates" / f"{name}.csv": ",".join(feed.readings) + "\n" for name, feed in FEEDS.items()}
    texts[project.settings_file] = settings or (DATA / "onwing.toml").read_text("utf-8")
    texts[project.deployments_file] = _usual_deployments(project)
    for path, text in texts.items():
        if not path.exists():
            path.write_text(text, "utf-8", "backslashreplace")
    return project


def deployments_of(project: Project) -> str:
    """The project's prefect.yaml, or what `init` would write."""
    if not project.deployments_file.exists():
        return _usual_deployments(project)
    try:
        return decode(project.deployments_file.read_bytes())[0]
    except RefusedError as error:
        raise UsageError(f"{project.deployments_file}: {error}") from error


def _usual_deployments(project: Project) -> str:
    packaged = DATA / "prefect.yaml"  # the wheel's copy of the one at the top of a checkout
    source = packaged if packaged.is_file() else Path(__file__).parents[1] / "prefect.yaml"
    # A JSON string is a YAML string, except where JSON escapes a character as two.
    folder = json.dumps(str(project.root), ensure_ascii=False)
    return source.read_text("utf-8").replace('"{{ $ONWING_PROJECT }}"', folder)


def require_unused(folder: Path) -> None:
    """Simulated records must never mix with real ones."""
    project = Project(folder)
    if project.warehouse.exists() or (project.inbox.is_dir() and any(project.inbox.iterdir())):
        raise UsageError(f"{folder} already holds a project's records; name a new folder.")
