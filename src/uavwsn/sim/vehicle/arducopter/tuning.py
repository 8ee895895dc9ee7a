"""ArduCopter's parameters, as its own simulation sets them. Most lengths are in centimetres."""

from typing import ClassVar

from uavwsn.sim.vehicle.body import Limits, mean_acceleration
from uavwsn.sim.vehicle.tuning import Tuning


class ArduCopterTuning(Tuning):
    DEFAULTS: ClassVar = {
        "BATT_CRT_VOLT": 0.0,
        "BATT_FS_CRT_ACT": 0,
        "BATT_FS_LOW_ACT": 0,
        "BATT_LOW_VOLT": 10.5,
        "FENCE_ACTION": 1,
        "FENCE_ALT_MAX": 100.0,
        "FENCE_ENABLE": 0,
        "FENCE_RADIUS": 150.0,
        "FENCE_TYPE": 7,
        "FS_EKF_ACTION": 1,
        "FS_GCS_ENABLE": 0,
        "FS_GCS_TIMEOUT": 5.0,
        "FS_OPTIONS": 16,
        "FS_THR_ENABLE": 1,
        "LAND_ALT_LOW": 1000,
        "LAND_SPEED": 50,
        "MIS_RESTART": 0,
        "PILOT_THR_BHV": 0,
        "RC3_DZ": 30,
        "RC3_MAX": 1900,
        "RC3_MIN": 1100,
        "RC3_REVERSED": 0,
        "RCMAP_THROTTLE": 3,
        "RC_OPTIONS": 32,
        "RTL_ALT": 1500,
        "RTL_ALT_FINAL": 0,
        "RTL_ALT_TYPE": 0,
        "RTL_CLIMB_MIN": 0,
        "RTL_CONE_SLOPE": 3.0,
        "RTL_LOIT_TIME": 5000,
        "RTL_SPEED": 0,
        "SYSID_ENFORCE": 0,
        "SYSID_MYGCS": 255,
        "WPNAV_ACCEL": 250.0,
        "WPNAV_ACCEL_Z": 100.0,
        "WPNAV_JERK": 1.0,
        "WPNAV_RADIUS": 200.0,
        "WPNAV_SPEED": 1000.0,
        "WPNAV_SPEED_DN": 150.0,
        "WPNAV_SPEED_UP": 250.0,
    }
    CELLS = 3
    SPOOL_UP_S = 3.5
    LAND_DETECTION_S = 2.0

    def limits(self, commanded_mps: float | None, height_m: float) -> Limits:
        values, jerk = self.values, self.values["WPNAV_JERK"]
        speed = commanded_mps or values["WPNAV_SPEED"] / 100
        climb = values["WPNAV_SPEED_UP"] / 100
        return Limits(
            speed,
            mean_acceleration(speed, values["WPNAV_ACCEL"] / 100, jerk),
            climb,
            values["WPNAV_SPEED_DN"] / 100,
            mean_acceleration(climb, values["WPNAV_ACCEL_Z"] / 100, jerk),
            cornering=3.2,
        )

    def radius_m(self) -> float:
        return self.values["WPNAV_RADIUS"] / 100

    def landing_mps(self, height_m: float) -> float:
        slow = height_m <= self.values["LAND_ALT_LOW"] / 100 + 1
        return self.values["LAND_SPEED" if slow else "WPNAV_SPEED_DN"] / 100

    def return_height_m(self, distance_m: float) -> float:
        height_m, slope = self.values["RTL_ALT"] / 100, self.values["RTL_CONE_SLOPE"]
        return min(height_m, distance_m * slope) if slope >= 0.5 else height_m

    def return_climb_m(self) -> float:
        return self.values["RTL_CLIMB_MIN"] / 100

    def return_pause_s(self) -> float:
        return self.values["RTL_LOIT_TIME"] / 1000
