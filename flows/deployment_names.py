"""Names a project's deployments so that they take over no other project's on the same server."""

from collections.abc import Sequence
from pathlib import Path

from prefect.client.orchestration import SyncPrefectClient
from prefect.exceptions import ObjectNotFound

from flows.nightly import nightly
from tasks.runtime.errors import OnwingError
from tasks.runtime.project import Project


def suffix_for(project: Project, client: SyncPrefectClient, names: Sequence[str] = (f"{nightly.name}/nightly",)) -> str:
    """What follows each of `names`: nothing for a server's first project, and the folder's name for a later one."""
    suffixes = ("", f"-{project.short_name}", f"-{project.unique_name}")
    owners = {suffix: {_owner(name + suffix, client) for name in names} - {None} for suffix in suffixes}
    own = [suffix for suffix in suffixes if owners[suffix] == {project.root}]
    free = [suffix for suffix in suffixes if not owners[suffix]]
    if not own and not free:
        raise OnwingError(f"Another project has the deployment {names[0]}{suffixes[-1]}; delete or rename that one.")
    return [*own, *free][0]


def _owner(name: str, client: SyncPrefectClient) -> Path | None:
    try:
        folder = client.read_deployment_by_name(name).parameters.get("project_dir", "")
    except ObjectNotFound:
        return None
    return Path(folder).resolve() if Path(folder).is_absolute() else Path(folder)
