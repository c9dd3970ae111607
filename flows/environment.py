"""Settings that Prefect and Polars read when they are imported."""

import os
import re
from contextlib import suppress
from pathlib import Path

from tasks.runtime.errors import UsageError
from tasks.runtime.freed_memory import tune_allocators

_DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
}
# Only the terminal is silenced, so the lines still reach the API.
QUIET = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL", "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": "CRITICAL"}


def prepare_environment(*, quiet: bool = False) -> None:
    """`quiet` is for the CLI, which reports progress and failures itself, unless PREFECT_LOGGING_LEVEL asks for more."""
    quieter = QUIET if quiet and "PREFECT_LOGGING_LEVEL" not in os.environ else {}
    for name, value in (_DEFAULTS | quieter).items():
        os.environ.setdefault(name, value)
    # Prefect sets this in a process that it starts for one flow run. Any other program keeps its own allocators.
    if "PREFECT__FLOW_RUN_ID" in os.environ:
        tune_allocators()


def configured_api() -> str | None:
    """The address that Prefect finds. To ask it takes seconds, so that is done only if a source of its settings has one."""
    if not _may_be_configured():
        return None
    prepare_environment(quiet=True)
    try:
        from prefect.settings import get_current_settings

        return get_current_settings().api.url or None
    except ValueError as error:
        raise UsageError(
            f"Prefect cannot read its settings: {str(error).strip().splitlines()[0]}. Mend prefect.toml, .env, "
            "pyproject.toml or its profile, or run with --local."
        ) from error


def _may_be_configured() -> bool:
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH", home / "profiles.toml"))
    return (
        any(name.upper() == "PREFECT_API_URL" for name in os.environ)
        or Path("prefect.toml").exists()
        or _mentions(Path(".env"), r"prefect_")
        or _mentions(Path("pyproject.toml"), r"^\W*(tool\W+)?prefect\s*[.\]=]")
        or _mentions(profiles, r"prefect_api_url")
    )


def _mentions(path: Path, pattern: str) -> bool:
    with suppress(OSError):
        return path.is_file() and bool(re.search(pattern, path.read_text("utf-8", "replace"), re.I | re.M))
    return False
