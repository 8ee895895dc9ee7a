import math

import pytest

from uavwsn.autopilot.mavlink import mav
from uavwsn.autopilot.telemetry import Telemetry


@pytest.mark.parametrize(("ellipsoid_mm", "above_m"), [(465_000, 467), (0, math.nan)])
def test_the_height_above_the_ellipsoid_is_the_estimate_plus_the_geoid(ellipsoid_mm, above_m):
    telemetry, place = Telemetry(), (473_977_000, 85_456_000)
    raw = mav.MAVLink_gps_raw_int_message(0, 3, *place, 418_000, 0, 0, 0, 0, 10, ellipsoid_mm)
    estimate = mav.MAVLink_global_position_int_message(0, *place, 420_000, 20_000, 0, 0, 0, 0)
    telemetry.update([raw, estimate], 0)
    assert telemetry.above_ellipsoid_m == pytest.approx(above_m, nan_ok=True)
