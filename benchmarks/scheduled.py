"""A night as a Prefect worker or `onwing serve` starts it: in Prefect's own process, with a server beside it."""

import tempfile
from datetime import date
from pathlib import Path

from prefect import get_client
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.types.entrypoint import EntrypointType

from benchmarks.processes import Cost, measured
from flows.nightly import nightly
from flows.server import local_server


def scheduled_night(folder: Path, as_of: date) -> Cost:
    """The cost is of the night's processes, without the server's."""
    parameters = {"project_dir": str(folder), "as_of": as_of.isoformat()}
    with (
        tempfile.TemporaryDirectory() as home,
        local_server(Path(home, "server.log"), home=Path(home)) as url,
        temporary_settings({PREFECT_API_URL: url}),
        get_client(sync_client=True) as client,
    ):
        deployment = nightly.to_deployment("nightly", parameters=parameters, entrypoint_type=EntrypointType.MODULE_PATH)
        run = client.create_flow_run_from_deployment(deployment.apply())
        cost = measured("-m", "prefect.engine", PREFECT_API_URL=url, PREFECT__FLOW_RUN_ID=str(run.id))
        # A partial night exits with 0 too, and would seem cheaper.
        state = client.read_flow_run(run.id).state_name
    if state != "Completed":
        raise RuntimeError(f"The scheduled night ended as {state}")
    return cost
