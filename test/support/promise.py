"""Judges a fleet on the virtual clock by where its aircraft truly were."""

import math
from collections import Counter

import shapely

from uavwsn.model.geo import distance_m, offset_m

# Within this of its pad an aircraft climbs and descends.
_COLUMN_M = 12.0


class Promise:
    """Lands on its pad with half its reserve, out of zones, in the band and apart."""

    def __init__(self, fleet):
        self._fleet, plan = fleet, fleet.plan
        outlines = ([offset_m(plan.dock, point) for point in zone.points] for zone in plan.zones)
        self._zones = shapely.MultiPolygon(map(shapely.Polygon, outlines))
        shapely.prepare(self._zones)
        scenario = plan.scenario
        floor_m = scenario.airspace.clearance_m if scenario.airspace.terrain else 1
        self._band_m = floor_m, scenario.fleet.ceiling_m
        self.least_reserve, self._landings = math.inf, Counter()
        # The first time and way in which each part was broken.
        self.broken = {}
        fleet.each_step.append(self._watch)

    def _break(self, part, words):
        self.broken.setdefault(part, f"{words} at {self._fleet.elapsed_s:.0f} s")

    def _watch(self):
        fleet, settings = self._fleet, self._fleet.plan.scenario.fleet
        if fleet.least_separation_m < settings.separation_m:
            self._break("too_close", f"{fleet.closest} came too close")
        for uav_id, craft in fleet.aircraft.items():
            body = craft.vehicle.body
            if craft.vehicle.vanished:
                continue
            away_m = math.hypot(*body.position[:2])
            if body.crashed:
                self._break("crashed", f"{uav_id} crashed")
            for charge in body.battery.landed_with[self._landings[body] :]:
                self._landings[body] += 1
                self.least_reserve = min(self.least_reserve, charge)
                if distance_m(body.latlon, body.pad) > 3:
                    self._break("off_pad", f"{uav_id} landed {away_m:.0f} m from its pad")
                if charge < settings.reserve / 2:
                    self._break("short_reserve", f"{uav_id} landed with {charge:.1%}")
            if not body.airborne:
                continue
            if shapely.contains_xy(self._zones, *offset_m(fleet.plan.dock, body.latlon)):
                self._break("in_zone", f"{uav_id} entered a zone")
            # A ceiling on which a layer lies is kept to within a metre.
            low_m, high_m = self._band_m[0] * (away_m > _COLUMN_M), self._band_m[1] + 1
            if not low_m <= body.above_ground_m <= high_m:
                self._break("out_of_band", f"{uav_id} flew {body.above_ground_m:.0f} m high")
