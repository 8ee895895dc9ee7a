"""The report's charts of the power that each UAV received."""

import math
from dataclasses import dataclass
from itertools import groupby

from uavwsn.formats.report.scales import round_step, time_ticks
from uavwsn.formats.shapes import place_in_fleet
from uavwsn.model.plan import Plan
from uavwsn.model.status import FlightRecord, TrackPoint

# The plot area of a power chart, in SVG units.
_WIDTH, _HEIGHT = 1000, 100
_MOST_SAMPLES = 4000


@dataclass(frozen=True)
class PowerChart:
    uav: str
    # One line for each head that the UAV headed for, with that head's id.
    lines: list[tuple[str, str]]
    threshold_y: float
    # Each label's value, and its place in percent from the top or the left.
    power_ticks: list[tuple[float, float]]
    time_ticks: list[tuple[float, float]]


def power_charts(plan: Plan, record: FlightRecord) -> list[PowerChart]:
    """One chart for each UAV, all on the same axes."""
    heard = [p for track in record.tracks.values() for p in track if p.rx_dbm is not None]
    if not heard:
        return []
    threshold_dbm = record.status.threshold_dbm
    powers = [threshold_dbm, *(point.rx_dbm for point in heard if point.rx_dbm is not None)]
    step_db = round_step(max(max(powers) - min(powers), 6) / 4)
    steps = range(
        math.floor((min(powers) - 1) / step_db), math.ceil((max(powers) + 1) / step_db) + 1
    )
    low_dbm, high_dbm = steps[0] * step_db, steps[-1] * step_db
    end_s = max(1, *(point.time_s for track in record.tracks.values() for point in track))

    def y(power_dbm: float) -> float:
        return round(_HEIGHT * (high_dbm - power_dbm) / (high_dbm - low_dbm), 2)

    def line(points: list[TrackPoint]) -> str:
        xy = (f"{_WIDTH * p.time_s / end_s:.1f} {y(p.rx_dbm or 0)}" for p in points)
        return f"M{'L'.join(xy)}h0"

    def lines(track: tuple[TrackPoint, ...]) -> list[tuple[str, str]]:
        thinned = track[:: len(track) // _MOST_SAMPLES + 1]
        runs = groupby(thinned, lambda point: None if point.rx_dbm is None else point.head or "")
        return [(head, line(list(points))) for head, points in runs if head is not None]

    return [
        PowerChart(
            uav,
            lines(track),
            y(threshold_dbm),
            [(step * step_db, y(step * step_db)) for step in steps],
            [(time_s, 100 * time_s / end_s) for time_s in time_ticks(end_s)],
        )
        for uav, track in sorted(
            record.tracks.items(), key=lambda item: place_in_fleet(plan, item[0])
        )
        if any(point.rx_dbm is not None for point in track)
    ]
