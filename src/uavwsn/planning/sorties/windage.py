"""Wind in the terms of the route search, which knows one speed and legs alike in both directions.

The search flies at a UAV's best round-trip speed, so that it refuses nothing within reach. What a
leg takes beyond that is given to it as further distance. Drafts are timed exactly, and decide.
"""

from collections.abc import Sequence

import numpy as np

from uavwsn.model.flight_time import LEAST_HEADWAY_MPS, FlightTime
from uavwsn.planning.airspace.free_space import Points


def search_speed_mps(flight_time: FlightTime) -> float:
    return flight_time.round_trip_range_mps[1]


def stretched_m(flight_time: FlightTime, lengths_m: Points, steps: Points) -> Points:
    """The distance at the search's speed that takes as long as each way does along its step."""
    if not flight_time.feels_wind:
        return lengths_m
    return lengths_m * search_speed_mps(flight_time) / flight_time.ground_speeds_mps(steps)


def two_way_stretch(fleet: Sequence[FlightTime], steps: Points) -> Points:
    """The factor on the length of each step, as the mean of both directions.

    The search has one table for the fleet, so this is for the UAV that the wind slows least.
    """
    unlike = {(t.uav.speed_mps, t.airspeed_mps, t.conditions.wind): t for t in fleet}.values()
    factors = [search_speed_mps(times) / times.round_trip_mps(steps) for times in unlike]
    return np.maximum(np.min(factors, axis=0), 1)


def one_way_s(flight_time: FlightTime, step: Points) -> float:
    """What a step takes beyond the mean of both directions. Over a closed tour that evens out."""
    length_m = float(np.hypot(*step))
    return (flight_time.cruise_s(length_m, step) - flight_time.cruise_s(length_m, -step)) / 2


def too_strong(flight_time: FlightTime) -> str:
    """Why a UAV that does not beat the wind gets no heads."""
    return (
        f"{flight_time.uav.id} makes {flight_time.airspeed_mps:g} m/s through the air, and needs "
        f"{LEAST_HEADWAY_MPS:g} m/s of headway in a wind of {flight_time.conditions.wind.in_words}"
    )
