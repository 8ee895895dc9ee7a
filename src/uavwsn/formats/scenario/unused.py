"""Settings that the rest of a scenario leaves without effect."""

from collections.abc import Iterator

from uavwsn.formats.scenario.errors import SettingError
from uavwsn.model.scenario import Scenario


def unused_settings(scenario: Scenario) -> Iterator[SettingError]:
    """Each key that nothing would read, whether or not it is set, with the reason."""
    airspace = scenario.airspace
    if airspace.terrain:
        yield _unused("field.dock_elevation_m", "beside airspace.terrain, which gives that height")
    else:
        yield _unused("airspace.terrain_unit", "without airspace.terrain")
        yield _unused("airspace.zero_is_sea", "without airspace.terrain")
    if not (airspace.terrain or airspace.fences):
        yield _unused("airspace.clearance_m", "without airspace.terrain")
    if scenario.radio.rates:
        yield _unused("radio.rate_bps", "beside radio.rates")
    if scenario.radio.propagation:
        yield _unused("radio.environment", "beside radio.propagation")
    if scenario.planning.routes:
        yield _unused("planning.method", "beside planning.routes")
    if scenario.planning.method != "ga":
        for name in ("population", "generations", "mutation"):
            yield _unused(f"planning.{name}", "without the method ga")
    if scenario.heads.installed and not scenario.heads.add_heads:
        yield _unused("heads.sites", "on installed heads, without heads.add_heads")
    if scenario.heads.sleep_s is None and not scenario.radio.sleep_s:
        yield _unused("heads.look_s", "without heads.sleep_s")
    if not scenario.heads.kinds and (scenario.heads.switches_off or scenario.heads.sleep_s):
        yield _unused("radio.sleep_s", "since the section heads says how they sleep")
    if not scenario.simulation.shadowing_db:
        yield _unused("simulation.shadowing_m", "without simulation.shadowing_db")
    listed = scenario.fleet.listed
    for figure in ("speed_mps", "max_airspeed_mps", "endurance_s"):
        if listed and all(getattr(uav, figure) for uav in listed):
            yield _unused(f"fleet.{figure}", "while every listed UAV has its own")


def _unused(key: str, when: str) -> SettingError:
    return SettingError(tuple(key.split(".")), f"has no effect {when}")
