"""`onwing deploy`: a project's work pool and deployments, on the configured Prefect server."""

import os
import re
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import httpx
import yaml
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.exceptions import ObjectAlreadyExists, ObjectNotFound
from prefect.settings import get_current_settings
from prefect.workers.process import ProcessWorker

from flows.backfill import backfill
from flows.client import impatient_client, require_api
from flows.deployment_names import suffix_for
from flows.fetch import fetch_sdr
from flows.nightly import nightly
from tasks.runtime.errors import OnwingError, UsageError
from tasks.runtime.project import Project

_FLOW_NAMES = {f"{flow.fn.__module__}.{flow.fn.__name__}": flow.name for flow in (nightly, fetch_sdr, backfill)}
_LARGEST_FILE, _SECONDS, _LONGEST_COMPLAINT = 1_000_000, 300, 600


@dataclass(frozen=True)
class Deployed:
    names: list[str]
    pools: list[str]


def deploy_project(project: Project, definitions: str) -> Deployed:
    """`definitions` is the text of a prefect.yaml. Whatever folder that names, the deployments run this project."""
    if "{{" in str(project.root):
        raise UsageError(f"Prefect would read the braces in {project.root} as a placeholder; rename the folder.")
    content = _parsed(definitions, project.deployments_file)
    deployments = content["deployments"]
    names = [f"{_FLOW_NAMES[one['entrypoint']]}/{one['name']}" for one in deployments]
    pools = sorted({one["work_pool"]["name"] for one in deployments})
    require_api()
    try:
        with impatient_client(seconds=30, retries=3) as client:
            suffix = suffix_for(project, client, names)
            for pool in pools:
                _create_pool(pool, client)
            for one in deployments:
                parameters = (one.get("parameters") or {}) | {"project_dir": str(project.root)}
                one.update(name=one["name"] + suffix, parameters=parameters)
            names = [name + suffix for name in names]
            before = [_last_changed(name, client) for name in names]
            done = _run_prefect_deploy(content)
            # It also ends with 0 when it has skipped a deployment that it finds fault with.
            if done.returncode or any(
                _last_changed(name, client) == was for name, was in zip(names, before, strict=True)
            ):
                raise OnwingError(f"Prefect did not deploy all of {project.deployments_file}: {_complaint_in(done)}")
    except httpx.HTTPError as error:
        raise OnwingError(f"The Prefect API refused to deploy: {str(error).splitlines()[0]}") from error
    return Deployed(names, pools)


def _parsed(text: str, path: Path) -> dict[str, Any]:
    afresh = "Mend it, or delete it and run `onwing init` on the folder."
    if len(text) > _LARGEST_FILE:
        raise UsageError(f"{path} is longer than {_LARGEST_FILE:,} characters. {afresh}")
    try:
        content = yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else path
        raise UsageError(f"{where}: {getattr(error, 'problem', None) or 'this is not YAML'}. {afresh}") from error
    deployments = content.get("deployments") if isinstance(content, dict) else None
    if not deployments or not isinstance(deployments, list):
        raise UsageError(f"{path} lists no deployments. {afresh}")
    for number, one in enumerate(deployments, 1):
        match one:
            case {"name": str(), "entrypoint": str(entrypoint), "work_pool": {"name": str()}} if (
                entrypoint in _FLOW_NAMES and isinstance(one.get("parameters") or {}, dict)
            ):
                continue
        raise UsageError(
            f"{path}: deployment {number} needs a name, a work pool's name, and one of the entrypoints "
            f"{', '.join(_FLOW_NAMES)}. {afresh}"
        )
    return dict(content)


def _create_pool(name: str, client: SyncPrefectClient) -> None:
    """One that exists stays as it is."""
    template = ProcessWorker.get_default_base_job_template()
    with suppress(ObjectAlreadyExists):
        client.create_work_pool(WorkPoolCreate(name=name, type=ProcessWorker.type, base_job_template=template))


def _last_changed(name: str, client: SyncPrefectClient) -> datetime | None:
    with suppress(ObjectNotFound):
        return client.read_deployment_by_name(name).updated
    return None


def _run_prefect_deploy(content: dict[str, Any]) -> subprocess.CompletedProcess[str]:
    """In an empty folder, where no flows/ or tasks.py of the user's can stand in for ours."""
    settings = get_current_settings().to_environment_variables(exclude_unset=True)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "prefect.yaml").write_text(yaml.safe_dump(content, sort_keys=False), "utf-8")
        try:
            return subprocess.run(
                [sys.executable, "-m", "prefect", "--no-prompt", "deploy", "--all"],
                cwd=folder,
                env=os.environ | settings | {"COLUMNS": "1000"},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
                timeout=_SECONDS,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise OnwingError(f"`prefect deploy` did not end within {_SECONDS} s; check the server.") from None


def _complaint_in(done: subprocess.CompletedProcess[str]) -> str:
    """The end of what Prefect printed, without its boxes and a traceback's frames."""
    printed = done.stdout + re.sub(r"(?m)^(?: |Traceback).*", "", done.stderr)
    return " ".join(re.sub(r"[\u2500-\u257f]", " ", printed).split())[-_LONGEST_COMPLAINT:]
