"""The fleet manager's timeouts. They are real times, also in a sped-up simulation."""

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from uavwsn.fleet.timing import OFFLINE_AFTER_S
from uavwsn.model.document import Settings


class ManagerSettings(Settings):
    offline_after_s: PositiveFloat = Field(
        OFFLINE_AFTER_S, description="Silence after which a UAV is offline"
    )
    overdue_after_s: NonNegativeFloat = Field(
        20.0, description="Least silence after which a UAV can be called lost"
    )
    ready_timeout_s: PositiveFloat = Field(
        120.0, description="Wait for a UAV to get ready, before others take its heads"
    )
    planning_timeout_s: PositiveFloat = Field(120.0, description="Wait for the route planner")
    delivery_timeout_s: PositiveFloat = Field(
        60.0, description="Wait, after the last landing, for readings that have stopped coming"
    )
    hand_back_s: NonNegativeFloat = Field(
        45.0, description="Wait for a pilot to hand a UAV back, before others take its heads"
    )
    tries_per_head: PositiveInt = Field(2, description="Visits before a head counts as failed")
