"""How the flight ended, and where its report is."""

from collections.abc import Collection

from uavwsn.console.feed import Closing, Feed
from uavwsn.console.part import PagePart
from uavwsn.formats.alarms import missing_aircraft
from uavwsn.formats.outcome import collection_line, is_job_done, verdict
from uavwsn.model.status import Status


class OutcomeBar(PagePart, component="outcome_bar.js"):
    def show(self, status: Status, feed: Feed, alarmed: Collection[str]) -> None:
        """`alarmed` are the UAVs of which an alarm tells already."""
        if not status.has_ended:
            self._set(verdict=None)
            return
        closing = feed.closing
        failures = closing.note.failures if closing else ()
        others = [uav for uav in status.uavs if uav.id not in alarmed]
        missing = missing_aircraft(others, feed.plan)
        missing += dict.fromkeys(failures)
        self._set(
            verdict=f"{verdict(status)}.",
            good=is_job_done(status) and not failures,
            collection=f"{collection_line(status)}.",
            missing=missing,
            whereabouts=_report_in_words(status, closing),
            name=f"report-{status.flight}.html",
        )


def _report_in_words(status: Status, closing: Closing | None) -> str:
    if not status.stopped:
        return "The report is written when the ground station stops."
    if closing is None:
        return "The ground station has stopped. Look for report.html in its output folder."
    if closing.report is None:
        return "The ground station has stopped, and could not write the report."
    return f"The ground station has stopped. Its report is {closing.report}"
