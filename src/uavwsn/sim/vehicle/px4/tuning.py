"""PX4's parameters, as its own simulation sets them, and how it flies by them."""

import math
from typing import ClassVar

from uavwsn.sim.vehicle.body import Limits, mean_acceleration
from uavwsn.sim.vehicle.tuning import Tuning

# What easing into a waypoint and out of it adds to each leg, as flown.
EASING_S = 2.0


def _by_height(height_m: float, near_ground: float, aloft: float) -> float:
    share = min(1.0, max(0.0, (height_m - 5) / 5))
    return near_ground + (aloft - near_ground) * share


class Px4Tuning(Tuning):
    DEFAULTS: ClassVar = {
        "BAT1_N_CELLS": 4,
        "BAT_CRIT_THR": 0.07,
        "BAT_EMERGEN_THR": 0.05,
        "BAT_LOW_THR": 0.15,
        "COM_DISARM_LAND": 2.0,
        "COM_DL_LOSS_T": 10,
        "COM_FAIL_ACT_T": 5.0,
        "COM_FLTT_LOW_ACT": 3,
        "COM_LOW_BAT_ACT": 3,
        "COM_OBL_RC_ACT": 0,
        "COM_OF_LOSS_T": 1.0,
        "COM_RCL_EXCEPT": 0,
        "COM_RC_IN_MODE": 1,
        "COM_RC_OVERRIDE": 1,
        "GF_ACTION": 2,
        "GF_MAX_HOR_DIST": 0.0,
        "GF_MAX_VER_DIST": 0.0,
        "MAN_OVERRIDE_SPD": 1.0,
        "MIS_DIST_1WP": 900.0,
        "MPC_ACC_HOR": 3.0,
        "MPC_JERK_AUTO": 4.0,
        "MPC_LAND_SPEED": 0.7,
        "MPC_TKO_SPEED": 1.5,
        "MPC_XY_CRUISE": 5.0,
        "MPC_XY_VEL_MAX": 12.0,
        "MPC_Z_V_AUTO_DN": 1.5,
        "MPC_Z_V_AUTO_UP": 3.0,
        "NAV_ACC_RAD": 2.0,
        "NAV_DLL_ACT": 0,
        "NAV_MC_ALT_RAD": 0.8,
        "NAV_RCL_ACT": 2,
        "RTL_CONE_ANG": 45,
        "RTL_LAND_DELAY": 0.0,
        "RTL_RETURN_ALT": 30.0,
        "RTL_TYPE": 0,
    }
    CELLS = 4
    SPOOL_UP_S = 7.5
    LAND_DETECTION_S = 5.0

    def limits(self, commanded_mps: float | None, height_m: float) -> Limits:
        values = self.values
        speed = min(commanded_mps or values["MPC_XY_CRUISE"], values["MPC_XY_VEL_MAX"])
        level = mean_acceleration(speed, values["MPC_ACC_HOR"], values["MPC_JERK_AUTO"])
        level = speed / (speed / level + EASING_S)
        climb = _by_height(abs(height_m), values["MPC_TKO_SPEED"], values["MPC_Z_V_AUTO_UP"])
        return Limits(speed, level, climb, values["MPC_Z_V_AUTO_DN"], 1.0, follows_slopes=False)

    def stoppable_mps(self, distance_m: float) -> float:
        """The speed from which it reckons that it can stop in a distance."""
        acceleration = self.values["MPC_ACC_HOR"]
        ramp_mps = 2 * acceleration**2 / self.values["MPC_JERK_AUTO"]
        return math.sqrt(ramp_mps**2 + 2 * acceleration * distance_m) - ramp_mps

    def radius_m(self) -> float:
        return self.values["NAV_ACC_RAD"]

    def landing_mps(self, height_m: float) -> float:
        return _by_height(height_m, self.values["MPC_LAND_SPEED"], self.values["MPC_Z_V_AUTO_DN"])

    def return_height_m(self, distance_m: float) -> float:
        height_m, half_angle = self.values["RTL_RETURN_ALT"], self.values["RTL_CONE_ANG"]
        if half_angle <= 0:
            return height_m
        return min(height_m, distance_m / math.tan(math.radians(half_angle)))

    def return_pause_s(self) -> float:
        return self.values["RTL_LAND_DELAY"]
