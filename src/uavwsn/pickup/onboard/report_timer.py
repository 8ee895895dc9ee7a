"""When the collector sends its report: at once if there is news, and otherwise now and then."""

import math

# Both are well within the three seconds after which the executor takes the collector for dead.
_PERIOD_S = 1.0
_IDLE_LONG_REPORT_PERIOD_S = 2.0
# A report of more heads than this is long.
_SHORT_REPORT_HEADS = 20
# However fast a simulation runs.
_LEAST_PERIOD_S = 0.1


class ReportTimer:
    def __init__(self, speedup: float) -> None:
        self._speedup = speedup
        self._sent_s = -math.inf
        self._has_news = False
        # Since the last report.
        self.has_progressed = False

    def note_news(self) -> None:
        self._has_news = True

    def note_progress(self) -> None:
        self.has_progressed = True

    def is_due(self, now_s: float, heads: int) -> bool:
        if self._has_news:
            return True
        period_s = _PERIOD_S
        if heads > _SHORT_REPORT_HEADS and not self.has_progressed:
            period_s = _IDLE_LONG_REPORT_PERIOD_S
        return now_s - self._sent_s >= max(period_s / self._speedup, _LEAST_PERIOD_S)

    def note_sent(self, now_s: float) -> None:
        self._sent_s = now_s
        # News is sent once more soon, since the topic does not resend.
        self.has_progressed = self._has_news
        self._has_news = False
