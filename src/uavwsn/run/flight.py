"""Getting a folder ready for a flight, and closing it afterwards."""

import secrets
import shutil
import time
from collections.abc import Callable
from contextlib import closing
from datetime import datetime, timezone
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.files import write_atomically
from uavwsn.fleet.manager.ledger import collected_status
from uavwsn.fleet.manager.progress import load_progress, progress_file
from uavwsn.formats.flight_record import journal_of, load_record
from uavwsn.formats.outputs import write_outputs
from uavwsn.formats.plan_file import load_plan
from uavwsn.formats.report import write_report
from uavwsn.model.folder import Folder
from uavwsn.model.lowered_pads import with_lowered_pads
from uavwsn.model.plan import Plan
from uavwsn.model.season import Season
from uavwsn.model.status import FlightRecord, Status
from uavwsn.pickup.ground.receiver import Receiver
from uavwsn.run.job import Job
from uavwsn.run.locks import claim_domain, claim_folder
from uavwsn.run.site import at_its_site

# After a longer break the heads have new data, and it is another day's job.
_LONGEST_BREAK_S = 12 * 3600


def claim(out: Path, *, simulated_heads: bool, fleet: str = "") -> Folder:
    """Take a folder and the fleet's namespace in the ROS domain for this process."""
    folder = Folder(out.expanduser().absolute())
    claim_domain(fleet)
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


def unfinished_flight(folder: Folder, is_asked_for: Callable[[Plan], bool]) -> str | None:
    """The last flight, if UAVs are out on it, or if the same job was stopped between sorties."""
    progress = load_progress(folder)
    if progress is None or progress.over:
        return None
    uavs = progress.uavs.values()
    if any(uav.duty.is_aloft for uav in uavs):
        return progress.flight
    is_recent = abs(time.time() - progress_file(folder).stat().st_mtime) < _LONGEST_BREAK_S
    is_begun = any(uav.logbook.flown for uav in uavs)
    return (
        progress.flight if is_recent and is_begun and is_asked_for(load_plan(folder.plan)) else None
    )


def resumed_flight(out: Path, job: Job) -> tuple[str, Plan] | None:
    """The flight to carry on with, and its plan in force."""
    folder = Folder(out.expanduser())
    if flight := unfinished_flight(folder, job.gave):
        plan = load_plan(folder.current_plan)
        # Such a rehearsal's heights would be too great for real aircraft.
        return None if plan.pads_lowered_m else (flight, plan)
    return None


def check_addresses(plan: Plan) -> None:
    if missing := [head.id for head in plan.heads if not head.address]:
        raise InputError(
            f"{len(missing)} heads have no address ({', '.join(missing[:5])}): set heads.address in"
            " the scenario, such as coap://{id}.local, or add an address column to the heads file"
        )


def begin_flight(folder: Folder, plan: Plan) -> str:
    """Write the plan, keeping a copy beside the flight's record, and name the flight."""
    # A store that cannot be opened is found now, while nothing is in the air.
    with closing(Receiver(folder.readings)) as receiver:
        plan = at_its_site(plan, folder, receiver)
        season = receiver.season(plan.heads, plan.sensors)
    flight = f"{datetime.now(timezone.utc):%Y%m%dT%H%M%SZ}-{secrets.token_hex(2)}"
    write_outputs(plan, folder, season)
    copy = folder.flight_record(flight).with_suffix(".plan.json")
    copy.parent.mkdir(exist_ok=True)
    shutil.copyfile(folder.plan, copy)
    progress_file(folder).unlink(missing_ok=True)
    folder.current_plan.unlink(missing_ok=True)
    return flight


def close_flight(folder: Folder, flight: str) -> tuple[Plan, FlightRecord, Season] | None:
    """Gather the data and report on the flight. None if the fleet manager never got going."""
    path = folder.flight_record(flight)
    if (record := load_record(path)) is None:
        return None
    latest = load_plan(folder.current_plan)
    with closing(Receiver(folder.readings)) as receiver:
        record = record.model_copy(update={"status": _gathered(folder, receiver, record.status)})
        season = receiver.season(latest.heads, latest.sensors)
    write_atomically(path, record.model_dump_json())
    journal_of(path).unlink(missing_ok=True)
    # The routes as first planned, with the heads and UAVs that commands added since.
    update = {"heads": latest.heads, "sensors": latest.sensors, "uavs": latest.uavs}
    plan = with_lowered_pads(load_plan(folder.plan), latest.pads_lowered_m)
    plan = plan.model_copy(update=update)
    write_report(plan, folder, record, season)
    return plan, record, season


def _gathered(folder: Folder, receiver: Receiver, status: Status) -> Status:
    """Take in what companions on this machine had not delivered when they stopped."""
    for uav in status.uavs:
        receiver.merge(folder.state(uav.id))
    holdings = receiver.holdings(status.flight)
    heads = tuple(
        collected_status(head.id, holdings) if head.id in holdings.collected else head
        for head in status.heads
    )
    return status.model_copy(update={"heads": heads, "readings": holdings.readings})
