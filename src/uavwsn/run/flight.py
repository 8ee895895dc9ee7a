"""Getting a folder ready for a flight, and closing it afterwards."""

import secrets
import shutil
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path
from typing import NamedTuple

from uavwsn.errors import InputError
from uavwsn.files import write_atomically
from uavwsn.fleet.manager.ledger import collected_status
from uavwsn.fleet.manager.progress import load_progress
from uavwsn.formats.flight_record import journal_of, load_record
from uavwsn.formats.flown_sorties import as_taken_off
from uavwsn.formats.outputs import write_outputs
from uavwsn.formats.plan_file import load_plan
from uavwsn.formats.report import write_report
from uavwsn.formats.text import refuse_unless_utf8
from uavwsn.model.folder import Folder
from uavwsn.model.plan import Plan
from uavwsn.model.season import Season
from uavwsn.model.status import ClosingNote, FlightRecord, Status
from uavwsn.pickup.ground.receiver import Receiver
from uavwsn.pickup.storage.database import CannotStore
from uavwsn.run.job import Job
from uavwsn.run.locks import claim_domain, claim_folder
from uavwsn.run.site import at_its_site
from uavwsn.table.overview import with_sensors

# After a longer break the heads have new data, and it is another day's job.
_LONGEST_BREAK_S = 12 * 3600


class ClosedFlight(NamedTuple):
    plan: Plan
    record: FlightRecord
    season: Season
    # What could not be stored or written, as on a full disk.
    failures: list[str]
    has_report: bool


def claim(out: Path, *, simulated_heads: bool, fleet: str = "") -> Folder:
    """Take a folder and the fleet's namespace in the ROS domain for this process."""
    folder = Folder(out.expanduser().absolute())
    refuse_unless_utf8(folder.root)
    claim_domain(fleet)
    claim_folder(folder.state("ground"))
    folder.closing_note.unlink(missing_ok=True)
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
    is_recent = abs(time.time() - folder.progress.stat().st_mtime) < _LONGEST_BREAK_S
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
        season = _season(folder, receiver, plan)
    flight = f"{datetime.now(timezone.utc):%Y%m%dT%H%M%SZ}-{secrets.token_hex(2)}"
    write_outputs(plan, folder, season)
    copy = folder.flight_plan(flight)
    copy.parent.mkdir(exist_ok=True)
    shutil.copyfile(folder.plan, copy)
    folder.progress.unlink(missing_ok=True)
    folder.current_plan.unlink(missing_ok=True)
    return flight


def _season(folder: Folder, receiver: Receiver, plan: Plan) -> Season:
    season = receiver.season_with_health(plan.heads)
    try:
        return with_sensors(season, receiver.database, folder, plan)
    # Whatever a sensor has sent, it must not keep the fleet from flying or from its summary.
    except Exception as error:
        return replace(season, notes=[f"The readings' values cannot be read: {error!r}"])


def close_flight(
    folder: Folder, flight: str, last_heard: Status | None = None
) -> ClosedFlight | None:
    """Gather the data and report on the flight, as far as the disk allows.

    `last_heard` is newer than the record if that could not be saved. None if the fleet manager
    never got going.
    """
    path = folder.flight_record(flight)
    record = load_record(path)
    if record is None and last_heard:
        record = FlightRecord(status=last_heard)
    if record is None:
        return None
    status = record.status
    if last_heard and last_heard.elapsed_s > status.elapsed_s:
        status = last_heard
    # A fleet manager that was killed has not said so itself.
    status = status.model_copy(update={"stopped": True})
    latest = load_plan(folder.latest_plan)
    failures: list[str] = []
    season = Season({})
    with _noting(failures), closing(Receiver(folder.readings)) as receiver:
        # From here on, what is stored counts for this flight.
        receiver.holdings(flight)
        # Companions on this machine may have stopped with readings that they had not delivered.
        for uav in status.uavs:
            with _noting(failures):
                receiver.merge(folder.state(uav.id))
        status = _as_stored(status, receiver)
        season = _season(folder, receiver, latest)
    record = record.model_copy(update={"status": status})
    with _noting(failures):
        write_atomically(path, record.model_dump_json())
        journal_of(path).unlink(missing_ok=True)
    plan = as_taken_off(latest, record)
    has_report = False
    with _noting(failures):
        write_report(plan, folder, record, season)
        has_report = True
    note = ClosingNote(status=status, has_report=has_report, failures=tuple(failures))
    # Without it a console still shows the last status that it heard.
    with suppress(InputError, OSError):
        write_atomically(folder.closing_note, note.model_dump_json())
    return ClosedFlight(plan, record, season, failures, has_report)


@contextmanager
def _noting(failures: list[str]) -> Iterator[None]:
    try:
        yield
    except (InputError, CannotStore, OSError, sqlite3.Error) as error:
        failures.append(str(error))


def _as_stored(status: Status, receiver: Receiver) -> Status:
    holdings = receiver.holdings(status.flight)
    heads = tuple(
        collected_status(head.id, holdings) if head.id in holdings.collected else head
        for head in status.heads
    )
    return status.model_copy(update={"heads": heads, "readings": holdings.readings})
