"""Getting a folder ready for a flight, and closing it afterwards."""

import secrets
import shutil
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.files import write_atomically
from uavwsn.fleet.manager.progress import load_progress, progress_file
from uavwsn.fleet.manager.status import collected_status
from uavwsn.formats.outputs import write_outputs
from uavwsn.formats.plan_file import load_plan
from uavwsn.formats.report import write_report
from uavwsn.model.folder import Folder
from uavwsn.model.plan import Plan
from uavwsn.model.status import FlightRecord, Status
from uavwsn.pickup.ground.receiver import Receiver
from uavwsn.run.locks import claim_domain, claim_folder


def claim(out: Path, *, simulated_heads: bool) -> Folder:
    """Take a folder and the ROS domain for this process."""
    folder = Folder(out.expanduser().absolute())
    claim_domain()
    claim_folder(folder.state("ground"))
    rehearsed = folder.state("field").exists()
    if folder.readings.exists() and rehearsed != simulated_heads:
        held = "simulated" if rehearsed else "real"
        raise InputError(
            f"{out} holds {held} readings, and the two kinds are never mixed: choose another out"
        )
    if simulated_heads:
        folder.state("field").mkdir(exist_ok=True)
    elif rehearsed:
        shutil.rmtree(folder.state("field"))
    return folder


def unfinished_flight(folder: Folder) -> str | None:
    """The last flight, if the ground station stopped while UAVs were out."""
    progress = load_progress(folder)
    if progress and not progress.over and any(duty.aloft for duty in progress.duties.values()):
        return progress.flight
    return None


def begin_flight(folder: Folder, plan: Plan) -> str:
    """Write the plan, keeping a copy beside the flight's record, and name the flight."""
    # A store that cannot be opened is found now, while nothing is in the air.
    Receiver(folder.readings).close()
    flight = f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{secrets.token_hex(2)}"
    write_outputs(plan, folder)
    copy = folder.flight_record(flight).with_suffix(".plan.json")
    copy.parent.mkdir(exist_ok=True)
    shutil.copyfile(folder.plan, copy)
    progress_file(folder).unlink(missing_ok=True)
    folder.current_plan.unlink(missing_ok=True)
    return flight


def close_flight(folder: Folder, flight: str) -> FlightRecord | None:
    """Gather the data and report on the flight. None if the fleet manager never got going."""
    path = folder.flight_record(flight)
    if not path.exists():
        return None
    record = FlightRecord.model_validate_json(path.read_bytes())
    record = record.model_copy(update={"status": _gathered(folder, record.status)})
    write_atomically(path, record.model_dump_json())
    # The routes as first planned, with the heads and UAVs that commands added since.
    latest = load_plan(folder.current_plan)
    update = {"heads": latest.heads, "sensors": latest.sensors, "uavs": latest.uavs}
    write_report(load_plan(folder.plan).model_copy(update=update), folder, record)
    return record


def _gathered(folder: Folder, status: Status) -> Status:
    """Take in what companions on this machine had not delivered when they stopped."""
    with closing(Receiver(folder.readings)) as receiver:
        for uav in status.uavs:
            receiver.merge(folder.state(uav.id))
        holdings = receiver.holdings(status.flight)
    heads = tuple(
        collected_status(head.id, holdings) if head.id in holdings.collected else head
        for head in status.heads
    )
    return status.model_copy(update={"heads": heads, "readings": holdings.readings})
