"""The report's charts of what each head has said of its health."""

from collections.abc import Iterator

from uavwsn.formats.report.values import SensorCharts, value_charts
from uavwsn.model.health import Health
from uavwsn.model.outlook import Forecast
from uavwsn.model.series import Series


def health_charts(forecast: Forecast) -> list[SensorCharts]:
    """Of the heads that have reported more than once."""
    by_head: dict[str, dict[str, Series]] = {}
    for outlook in forecast.outlooks:
        for time_s, health in outlook.reports if len(outlook.reports) > 1 else ():
            for name, unit, value in _figures(health):
                series = by_head.setdefault(outlook.head, {}).setdefault(name, Series(unit))
                series.add(round(time_s * 1000), value)
    return value_charts(by_head)


def _figures(health: Health) -> Iterator[tuple[str, str, float]]:
    if health.battery_v is not None:
        yield "Battery", "V", health.battery_v
    if health.charge_percent is not None:
        yield "Charge", "%", health.charge_percent
    if health.free_bytes is not None:
        yield "Free storage", "MB", health.free_bytes / 1e6
    if health.uptime_s is not None:
        yield "Uptime", "h", round(health.uptime_s / 3600, 2)
    if health.restarts is not None:
        yield "Restarts", "", health.restarts
