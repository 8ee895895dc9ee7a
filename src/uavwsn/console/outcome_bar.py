"""How the flight ended, and where its report is."""

from uavwsn.console.feed import Feed
from uavwsn.console.part import PagePart
from uavwsn.formats.alarms import missing_aircraft
from uavwsn.formats.outcome import collection_line, is_job_done, verdict
from uavwsn.model.status import Status


class OutcomeBar(PagePart, component="outcome_bar.js"):
    def show(self, status: Status, feed: Feed) -> None:
        if not status.has_ended:
            self._set(verdict=None)
            return
        failures = feed.closing.note.failures if feed.closing else ()
        missing = [*missing_aircraft(status, feed.plan), *dict.fromkeys(failures)]
        self._set(
            verdict=f"{verdict(status)}.",
            good=is_job_done(status) and not failures,
            lines=[f"{collection_line(status)}.", *(f"Missing: {line}." for line in missing)],
            whereabouts=_report_in_words(status, feed),
            name=f"report-{status.flight}.html",
        )


def _report_in_words(status: Status, feed: Feed) -> str:
    if not status.stopped:
        return "The report is written when the ground station stops."
    if feed.closing is None:
        return "The ground station has stopped. Look for report.html in its output folder."
    if feed.closing.report is None:
        return "The ground station has stopped, and could not write the report."
    return f"The ground station has stopped. Its report is {feed.closing.report}"
