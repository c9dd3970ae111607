"""Settings that Prefect reads when it is imported."""

import os

from tasks.runtime.errors import UsageError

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


def configured_api() -> str | None:
    """The address in Prefect's settings, if they have one."""
    prepare_environment(quiet=True)
    try:
        from prefect.settings import get_current_settings

        return get_current_settings().api.url or None
    except ValueError as error:
        raise UsageError(
            f"Prefect cannot read its settings: {str(error).strip().splitlines()[0]}. Mend prefect.toml, .env, "
            "pyproject.toml or its profile, or run with --local."
        ) from error
