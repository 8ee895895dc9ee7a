"""The fleet manager's files. It reads them before its first tick, and never waits for a write."""

from typing import NamedTuple

from uavwsn.files import FileWriter
from uavwsn.fleet.manager.progress import FlightProgress, load_progress
from uavwsn.formats.flight_record import journal_of, load_record
from uavwsn.formats.plan_file import load_plan
from uavwsn.model.folder import Folder
from uavwsn.model.lowered_pads import with_lowered_pads
from uavwsn.model.plan import Plan
from uavwsn.model.status import FlightRecord


class OpenedFlight(NamedTuple):
    plan: Plan
    progress: FlightProgress
    record: FlightRecord | None
    is_resumed: bool


def open_flight(folder: Folder, flight: str, pads_lowered_m: float) -> OpenedFlight:
    """What the folder has of this flight, or the beginning of it."""
    record = load_record(folder.flight_record(flight))
    progress = load_progress(folder)
    if progress is not None and progress.flight == flight:
        return OpenedFlight(load_plan(folder.current_plan), progress, record, is_resumed=True)
    plan = with_lowered_pads(load_plan(folder.plan), pads_lowered_m)
    return OpenedFlight(plan, FlightProgress(flight=flight), record, is_resumed=False)


class FlightSaver:
    """The other files make sense only with the plan in force, so each is written after that."""

    def __init__(self, folder: Folder, flight: str, writer: FileWriter) -> None:
        self._writer = writer
        self._plan_file = folder.current_plan
        self._progress_file = folder.progress
        self._record_file = folder.flight_record(flight)
        self._saved_plan: Plan | None = None
        self._saved_progress: FlightProgress | None = None

    def save_changes(self, plan: Plan, progress: FlightProgress) -> None:
        if plan is not self._saved_plan:
            self._writer.put(self._plan_file, plan.model_dump_json())
            self._saved_plan = plan
        if progress != self._saved_progress:
            self._writer.put(self._progress_file, progress.model_dump_json(), after=self._plan_file)
            self._saved_progress = progress

    def add_to_journal(self, news: FlightRecord) -> None:
        journal = journal_of(self._record_file)
        self._writer.add_line(journal, news.model_dump_json(), after=self._plan_file)

    def save_record(self, record: FlightRecord) -> None:
        self._writer.put(self._record_file, record.model_dump_json(), after=self._plan_file)
