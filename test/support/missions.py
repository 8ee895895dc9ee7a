"""What an executor would upload for a sortie."""

from uavwsn.autopilot.arducopter import ArduCopter
from uavwsn.autopilot.px4 import Px4
from uavwsn.fleet.executor.battery_monitor import Gauge
from uavwsn.fleet.executor.budget import EnergyBudget
from uavwsn.fleet.executor.mission import mission_from_pad
from uavwsn.fleet.executor.mission_builder import MissionBuilder
from uavwsn.fleet.executor.navigator import Navigator


def uploaded_items(plan, sortie, firmware):
    (uav,) = (uav for uav in plan.uavs if uav.id == sortie.uav)
    fleet, flavour = plan.scenario.fleet, {"px4": Px4(), "ardupilot": ArduCopter()}[firmware]
    builder = MissionBuilder(
        uav, fleet, flavour, EnergyBudget(uav, fleet, flavour, sortie, Gauge(charge=1))
    )
    whole = mission_from_pad(sortie)
    return builder.build(whole, Navigator([sortie], whole)).items(uav, flavour)
