"""The waits of traffic control, the fleet manager and the executor that depend on each other.

Each is on one of two clocks. The vehicle's clock runs faster in a sped-up simulation, and the real
one does not. In the field they agree. The figures are design choices, which
test/fleet/test_timing.py checks against each other.

How long the autopilot itself waits for the companion is in `uavwsn.autopilot.flavour`.
"""

from uavwsn.autopilot.flavour import PATIENCE_S

# How often things are done. A simulation shortens each period, but not below its LEAST_ figure.

# Vehicle's clock. An order is acted on at the executor's next tick.
EXECUTOR_TICK_S = 0.1
# Real clock. Leaves a fast simulation some processor time.
LEAST_EXECUTOR_TICK_S = 0.02
# Vehicle's clock. A UAV reports this often, and at once when its state changes.
REPORT_PERIOD_S = 0.5
# Real clock. Leaves a fast simulation some processor time.
LEAST_REPORT_PERIOD_S = 0.05
# Vehicle's clock. Traffic control decides once in each tick of the fleet manager.
MANAGER_TICK_S = 0.2
# Real clock. Leaves a fast simulation some processor time.
LEAST_MANAGER_TICK_S = 0.04
# Real clock. Unchanged orders are sent again, as the ground station's heartbeat.
ORDERS_PERIOD_S = 0.5

# The radio between a UAV and the ground.

# Vehicle's clock. The longest that a report, or an order, is taken to need to arrive.
LINK_DELAY_S = 2.0
# Vehicle's clock. A report goes down, and the order that answers it comes up.
ROUND_TRIP_S = 2 * LINK_DELAY_S

# Traffic control. All are on the vehicle's clock.

# A way is claimed this much earlier than it must be, so that a UAV that is refused stops short.
CLAIM_EARLY_S = 1.5
# A UAV whose last position is older than this is not counted on to obey. See `silent_after_s`.
SILENT_AFTER_S = 4.0
# Nobody may enter the path of a silent UAV this long before it could get there.
SILENT_CLAIM_S = 90.0
# A cleared UAV counts as flying for this long, by when it has reported that it is armed.
TAKEOFF_CLAIM_S = 10.0
# With less battery to spare, hovering for a UAV that may no longer exist is the greater danger.
LEAST_SPARE_TO_WAIT_S = 10.0
# A UAV that has lost its orders waits this long at a crossing, in case the outage is short.
LOST_LINK_WAIT_S = 30.0
# Each of several waits this much longer than the one before, so that they cross one at a time.
LOST_LINK_STAGGER_S = 20.0
# Most pickups are over sooner. One of a backlog may outlast the battery of whoever waits for it.
LONG_PICKUP_S = 30.0
# A UAV is stuck once it has been held this long for one that is not going to move.
STUCK_AFTER_S = 8.0

# The executor.

# Vehicle's clock. An order to hold that is lost must stop a UAV as soon as one that is late.
ORDERS_MISSED_S = LINK_DELAY_S
# Real clock. Orders are missed only after this long as well, since they repeat in real time.
ORDERS_MISSED_REAL_S = 2 * ORDERS_PERIOD_S
# Real clock. Older orders clear no takeoff, and a wait at a crossing lasts at least until then.
ORDERS_STALE_S = 3.0
# Real clock. A UAV obeys no other ground station until its own has been silent for this long:
# longer than a short outage, and shorter than it takes to get a second laptop going.
STATION_LAPSES_S = 30.0
# Real clock. For so long after a change, the autopilot's word of the state before may be just late.
AUTOPILOT_DELAY_S = 1.5
# Vehicle's clock. After a gap this long in following the flight, the executor puts a return down to
# its own silence, and not to a pilot.
COMPANION_GAP_S = PATIENCE_S / 3

# The fleet manager.

# Real clock. The default silence after which a UAV is shown as offline and gets no clearance.
OFFLINE_AFTER_S = 5.0
# Real clock. A cleared UAV that still waits after this long did not get the clearance.
CLEARANCE_TRAVEL_S = 3.0
# Real clock. A UAV has turned back only after this long, as word of its last pickup may be late.
TURNED_BACK_AFTER_S = LINK_DELAY_S
# Vehicle's clock. A silent UAV is overdue, and its way is given to others, once it has had so many
# times what its sortie needs, for a head wind, and so much more, for holds on the way. Any wait at
# a crossing that it was ordered to make comes on top.
OVERDUE_FACTOR = 1.25
OVERDUE_EXTRA_S = 60.0
# Vehicle's clock. Between two replans for stuck UAVs, so that the first has time to take effect.
STUCK_REPLAN_PERIOD_S = 30.0

# Two ground stations. All are on the real clock.

# A station announces itself this often.
ANNOUNCE_PERIOD_S = 0.5
# A new station listens this long for another one, or for UAVs that obey one, before it commands.
LISTEN_S = 3.0
# A refused station goes on saying so for this long, for the other one's operator.
FAREWELL_S = 3.0
# Stations that started closer together than a message takes cannot agree on which was first.
SAME_START_S = LINK_DELAY_S
# A UAV's report of the station that it obeys is believed for this long.
OBEDIENCE_KNOWN_S = 5.0


def silent_after_s(speedup: float) -> float:
    """The silence, on the vehicle's clock, after which traffic control does not count on a UAV.

    It is at least one real second, or a busy computer would make a fast simulation's UAVs silent.
    """
    return max(SILENT_AFTER_S, speedup)
