"""The report's charts of each sensor's values."""

import re
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from uavwsn.formats.season import moment
from uavwsn.model.series import Bin, Series

# The plot area, in SVG units.
_WIDTH = 600
_HEIGHT = 100
# A pause so many times as long as a sensor's usual one is a gap.
_GAP_PAUSES = 2.5
# So little of the time leaves a sensor's own chart empty, as after a logger's clock was reset.
_LEAST_SHARE = 0.02


@dataclass(frozen=True)
class ValueChart:
    field: str
    unit: str
    values: int
    low: str
    high: str
    line: str
    # The values that have no neighbour to be joined to.
    dots: str
    # The left edge and the width of each.
    gaps: list[tuple[float, float]]


@dataclass(frozen=True)
class SensorCharts:
    sensor: str
    start: str
    end: str
    charts: list[ValueChart]


def value_charts(series: dict[str, dict[str, Series]]) -> list[SensorCharts]:
    """Sensors share one span of time where they can, so that one that stopped early shows."""
    spans = {sensor: _span_ms(list(own.values())) for sensor, own in series.items()}
    if not spans:
        return []
    usual_start_ms = round(median(start for start, _ in spans.values()))
    usual_end_ms = round(median(end for _, end in spans.values()))
    found = []
    for sensor in sorted(series, key=_in_natural_order):
        start_ms, end_ms = spans[sensor]
        wider = min(start_ms, usual_start_ms), max(end_ms, usual_end_ms)
        overlaps = start_ms <= usual_end_ms and end_ms >= usual_start_ms
        if overlaps or end_ms - start_ms >= _LEAST_SHARE * (wider[1] - wider[0]):
            start_ms, end_ms = wider
        charts = [_chart(name, own, start_ms, end_ms) for name, own in series[sensor].items()]
        found.append(SensorCharts(sensor, moment(start_ms / 1000), moment(end_ms / 1000), charts))
    return found


def _in_natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())


def _span_ms(series: list[Series]) -> tuple[int, int]:
    bins = [each for own in series for each in own.bins.values()]
    return min(each.first_ms for each in bins), max(each.last_ms for each in bins)


def _chart(field: str, series: Series, start_ms: int, end_ms: int) -> ValueChart:
    bins = sorted(series.bins.values(), key=lambda each: each.first_ms)
    low = min(each.low for each in bins)
    high = max(each.high for each in bins)

    def x(time_ms: float) -> float:
        share = (time_ms - start_ms) / (end_ms - start_ms) if end_ms > start_ms else 0.5
        return round(_WIDTH * share, 1)

    def y(value: float) -> int:
        return round(_HEIGHT * ((high - value) / (high - low) if high > low else 0.5))

    def stroke(each: Bin) -> str:
        """Through its lowest and its highest value, so that no peak is lost."""
        top = f"V{y(each.high)}" if y(each.high) != y(each.low) else ""
        return f"{x((each.first_ms + each.last_ms) / 2):g} {y(each.low)}{top}"

    pauses_ms = [later.first_ms - before.last_ms for before, later in pairwise(bins)]
    longest_ms = _GAP_PAUSES * median(pauses_ms) if pauses_ms else 0
    runs = [[bins[0]]]
    gaps_ms = [(start_ms, bins[0].first_ms), (bins[-1].last_ms, end_ms)]
    for before, later in pairwise(bins):
        if later.first_ms - before.last_ms > longest_ms:
            gaps_ms.append((before.last_ms, later.first_ms))
            runs.append([])
        runs[-1].append(later)
    line = "".join(f"M{'L'.join(map(stroke, run))}" for run in runs)
    dots = "".join(
        f"M{stroke(run[0])}h0" for run in runs if x(run[-1].last_ms) - x(run[0].first_ms) < 1
    )
    gaps = [
        (x(begins), round(max(x(ends) - x(begins), 1), 1))
        for begins, ends in gaps_ms
        if pauses_ms and ends - begins > longest_ms
    ]
    return ValueChart(
        field, series.unit, series.values, f"{low:.5g}", f"{high:.5g}", line, dots, gaps
    )
