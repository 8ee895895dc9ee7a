"""Flights to simulated heads that sleep, on the virtual clock."""

from collections import Counter

from support.plans import heads_at, scenario

from uavwsn.model.site import Site
from uavwsn.planning.planner import make_plan

# Heard from about 100 m.
SHORT_RADIO = {"environment": "suburban", "tx_power_dbm": -12}


def plan_for(offsets_m, own=(), zones=(), **sections):
    """Heads h1, h2, ... at these offsets. `own` has further fields for the first of them."""
    heads = list(heads_at(offsets_m, data_bytes=1024))
    for number, fields in enumerate(own):
        heads[number] = heads[number].model_copy(update=fields)
    sections["fleet"] = {"altitude_m": 25, "battery_swap_s": 20, **sections.get("fleet", {})}
    site = Site(sensors=(), installed_heads=heads, zones=zones)
    return make_plan(scenario(**{"radio": SHORT_RADIO, **sections}), site)


class PowerMeter:
    """Counts the seconds for which each head that switches off is on, and its boots."""

    def __init__(self, fleet):
        self.on_s = Counter()
        self.boots = Counter()
        self._fleet = fleet
        self._on = set()
        fleet.each_step.append(self._step)

    def _step(self):
        field = self._fleet.field
        on = set()
        for head_id, power in field._powers.items():
            field._is_up(head_id, self._fleet.now_s)
            if power.up_s < float("inf"):
                on.add(head_id)
                self.on_s[head_id] += self._fleet.step_s
        self.boots.update(on - self._on)
        self._on = on

    def until_all_are_off(self):
        self._fleet.run_until(lambda: not self._on)


def flown_s(fleet):
    """Bring every reading home. Gives the time from the first arming to the last landing."""
    armed_s = []

    def note():
        if any(craft.vehicle.armed for craft in fleet.aircraft.values()):
            armed_s.append(fleet.elapsed_s)

    fleet.each_step.append(note)
    fleet.assert_all_home()
    return armed_s[-1] - armed_s[0]
