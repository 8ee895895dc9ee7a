"""The relations between the safety timings. Each test is named for what would go wrong."""

import pytest

from uavwsn.autopilot.client import SILENCE_S
from uavwsn.autopilot.flavour import LEAST_PATIENCE_S, LONGEST_ORPHANED_S, PATIENCE_S
from uavwsn.fleet import timing

# Orders that are due go out at the fleet manager's next tick.
ORDERS_GAP_S = timing.ORDERS_PERIOD_S + timing.MANAGER_TICK_S
LATE_REPORT_GAP_S = timing.REPORT_PERIOD_S + timing.LINK_DELAY_S
TICKS_S = timing.MANAGER_TICK_S + timing.EXECUTOR_TICK_S
# Both autopilots' period until they are asked for more.
HEARTBEAT_PERIOD_S = 1.0


def test_a_uav_does_not_reach_a_crossing_between_two_decisions():
    assert timing.REPORT_PERIOD_S + TICKS_S < timing.CLAIM_EARLY_S


def test_a_uav_whose_order_to_hold_is_lost_does_not_overrun_its_claim():
    claimed_s = timing.ROUND_TRIP_S + timing.CLAIM_EARLY_S
    missed_s = max(timing.ORDERS_MISSED_S, timing.ORDERS_MISSED_REAL_S)
    assert timing.LINK_DELAY_S + missed_s + TICKS_S < claimed_s


def test_a_uav_does_not_stop_between_two_orders_of_a_healthy_station():
    assert ORDERS_GAP_S < timing.ORDERS_MISSED_REAL_S
    assert 2 * ORDERS_GAP_S < timing.ORDERS_MISSED_S


def test_one_late_order_does_not_void_a_clearance():
    assert ORDERS_GAP_S + timing.LINK_DELAY_S < timing.ORDERS_STALE_S


def test_one_late_report_does_not_make_a_uav_silent_or_offline():
    assert LATE_REPORT_GAP_S < timing.SILENT_AFTER_S
    assert LATE_REPORT_GAP_S < timing.OFFLINE_AFTER_S


@pytest.mark.parametrize("speedup", [1, 4, 20, 1000])
def test_a_fast_simulation_does_not_make_a_uav_silent(speedup):
    report_period_s = max(timing.REPORT_PERIOD_S, timing.LEAST_REPORT_PERIOD_S * speedup)
    tick_s = max(timing.MANAGER_TICK_S, timing.LEAST_MANAGER_TICK_S * speedup)
    assert 2 * report_period_s + tick_s < timing.silent_after_s(speedup)


def test_traffic_control_does_not_count_on_a_uav_that_is_shown_as_offline():
    assert timing.SILENT_AFTER_S <= timing.OFFLINE_AFTER_S


def test_a_takeoff_on_an_old_clearance_does_not_find_its_way_given_to_another():
    assert timing.ROUND_TRIP_S + timing.ORDERS_STALE_S + TICKS_S < timing.TAKEOFF_CLAIM_S


def test_a_clearance_that_is_only_late_is_not_taken_for_lost():
    assert timing.LINK_DELAY_S + timing.REPORT_PERIOD_S + TICKS_S < timing.CLEARANCE_TRAVEL_S
    assert timing.CLEARANCE_TRAVEL_S < timing.TAKEOFF_CLAIM_S


def test_a_uav_does_not_wait_for_a_silent_one_until_it_has_nothing_to_spare():
    assert timing.REPORT_PERIOD_S + timing.ROUND_TRIP_S + TICKS_S < timing.LEAST_SPARE_TO_WAIT_S


def test_a_uav_is_not_called_stuck_before_its_hold_can_have_been_seen():
    assert timing.ROUND_TRIP_S + timing.REPORT_PERIOD_S < timing.STUCK_AFTER_S


def test_a_replan_for_stuck_uavs_is_not_repeated_before_its_effect_is_known():
    assert timing.ROUND_TRIP_S + timing.STUCK_AFTER_S < timing.STUCK_REPLAN_PERIOD_S


def test_uavs_that_lose_their_orders_at_different_moments_do_not_cross_together():
    spread_s = ORDERS_GAP_S + timing.LINK_DELAY_S + timing.ORDERS_MISSED_S
    assert spread_s + timing.ROUND_TRIP_S + timing.CLAIM_EARLY_S < timing.LOST_LINK_STAGGER_S


def test_a_uav_does_not_cross_unordered_before_a_spare_station_could_command_it():
    assert timing.STATION_LAPSES_S < timing.ORDERS_MISSED_S + timing.LOST_LINK_WAIT_S


def test_a_silent_uav_does_not_cross_unordered_before_its_way_is_kept_clear():
    assert timing.SILENT_AFTER_S + timing.ROUND_TRIP_S < timing.LOST_LINK_WAIT_S
    assert timing.LOST_LINK_WAIT_S + timing.LOST_LINK_STAGGER_S < timing.SILENT_CLAIM_S


def test_a_uav_that_hovers_unheard_is_not_given_up_as_lost():
    assert LONGEST_ORPHANED_S < timing.OVERDUE_EXTRA_S


def test_a_hold_does_not_outlast_the_battery_that_is_kept_for_it():
    assert PATIENCE_S + SILENCE_S < LONGEST_ORPHANED_S


def test_a_return_that_the_companion_caused_is_not_put_down_to_a_pilot():
    assert timing.COMPANION_GAP_S + HEARTBEAT_PERIOD_S < LEAST_PATIENCE_S


def test_a_return_that_a_pilot_chose_is_not_put_down_to_a_gap_in_telemetry():
    assert SILENCE_S < timing.COMPANION_GAP_S


def test_a_late_heartbeat_is_not_taken_for_a_takeover():
    assert HEARTBEAT_PERIOD_S + timing.EXECUTOR_TICK_S < timing.AUTOPILOT_DELAY_S


def test_a_new_station_does_not_command_before_it_could_hear_of_another():
    assert timing.ANNOUNCE_PERIOD_S + timing.LINK_DELAY_S < timing.LISTEN_S
    assert LATE_REPORT_GAP_S < timing.LISTEN_S


def test_one_late_report_does_not_hide_that_a_uav_obeys_another_station():
    assert LATE_REPORT_GAP_S < timing.OBEDIENCE_KNOWN_S < timing.STATION_LAPSES_S


def test_a_refused_station_does_not_end_before_the_other_has_heard_of_it():
    assert timing.ANNOUNCE_PERIOD_S + timing.LINK_DELAY_S < timing.FAREWELL_S
