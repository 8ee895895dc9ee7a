"""Which UAV may take which head, and why some heads have none."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import chain

import numpy as np

from uavwsn.planning.airspace.free_space import Points
from uavwsn.planning.routes import Problem, Vehicle
from uavwsn.planning.sorties.available_uav import AvailableUav
from uavwsn.planning.sorties.hover_points import lone_draft
from uavwsn.planning.sorties.windage import one_way_s, search_speed_mps, too_strong
from uavwsn.wording import distance

OUT_OF_REACH_REMEDY = (
    "Move the dock, raise the endurance or the speed, or plan with --launch-sites auto"
)
NO_UAV = "no UAV is left to fly to it"
_LONG_WAY_ROUND = "the way round the zones and terrain is too long for a battery"
# A generous guess at the detour round the neighbouring pads, out and back.
_ROUND_PADS_M = 30.0
_SLOPE_STEPS = 100
# A sortie whose rough time is within this share of a battery needs no exact one.
_SURE_SHARE, _SURE_SHARE_OVER_TERRAIN = 0.8, 0.6


class Eligibility:
    """Which UAV may take which head. All the UAVs' coverages have the same heads."""

    def __init__(self, uavs: Sequence[AvailableUav]) -> None:
        coverage = uavs[0].coverage
        self.uavs, self.area = uavs, coverage.finder.area
        self.heads, self.xy = coverage.heads, coverage.xy
        self.holds_s = np.max([uav.coverage.longest_holds_s() for uav in uavs], axis=0)
        # The times of those that may be given heads.
        self.flight_times = [uav.flight_time for uav in uavs if uav.takes_heads]
        self.is_windy = any(times.feels_wind for times in self.flight_times)
        self.vehicles = [_vehicle(uav) for uav in uavs]
        # (heads, UAVs), with NaN where a UAV may not take a head.
        nan = np.full(len(self.xy), np.nan)
        self.radii_m = np.column_stack([u.coverage.radii_m if u.takes_heads else nan for u in uavs])
        if self.area.scenario.planning.hover == "overhead":
            self.radii_m *= 0
        audible = self._taken()
        self._straight = Problem(self.xy, self.radii_m, self.vehicles, hold_s=self.holds_s)
        self.radii_m[~self._straight.within_reach] = np.nan
        near, near_radii_m = self._taken(), self.radii_m.copy()
        for index, uav in enumerate(uavs):
            if uav.flight_time.feels_wind or not uav.finder.airspace.unlimited:
                self._drop_long_sorties(index)
        if self.is_windy:
            self._keep_last_chances(sorted(near - self._taken()), near_radii_m)
            near -= {head for head in near - self._taken() if self._is_too_far_in_wind(head)}
        self.served = sorted(self._taken())
        self.too_far = {head: self._how_far(head) for head in sorted(audible - near)}
        # Those that zones, terrain or the radio rule out.
        self.unservable = {h: self._obstacle(h) for h in range(len(self.xy)) if h not in audible}
        self.unservable |= dict.fromkeys(sorted(near - self._taken()), _LONG_WAY_ROUND)

    @property
    def unserved(self) -> dict[str, str]:
        """The reason for each head that no UAV can take, by its id."""
        return {self.heads[head].id: why for head, why in (self.too_far | self.unservable).items()}

    def avoid(self, head: int, uav_ids: Collection[str]) -> None:
        """Keep these UAVs from a head, if another may take it."""
        avoided = np.array([uav.spec.id in uav_ids for uav in self.uavs])
        if np.isfinite(self.radii_m[head, ~avoided]).any():
            self.radii_m[head, avoided] = np.nan

    def leave_to_lowest(self, head: int) -> None:
        """Of the UAVs that may take a head, keep those on the lowest layer."""
        heights_m = np.array([uav.spec.altitude_m for uav in self.uavs])
        lowest_m = heights_m[np.isfinite(self.radii_m[head])].min(initial=np.inf)
        self.radii_m[head, heights_m > lowest_m] = np.nan

    def heavy_and_unserved(self) -> list[int]:
        """The heads that might have a sortie if they had less data."""
        unserved = (
            *self.too_far,
            *(h for h, why in self.unservable.items() if why == _LONG_WAY_ROUND),
        )
        return [head for head in unserved if self.holds_s[head] > self._empty_hold_s(head)]

    def _empty_hold_s(self, head: int) -> float:
        return max(math.ceil(uav.coverage.silences_s(head)) for uav in self.uavs) + 1

    def leave_out(self, heads: Sequence[int]) -> None:
        self.radii_m[list(heads)] = np.nan
        self.served = sorted(self._taken())

    def give_up(self, heads: Sequence[int]) -> None:
        self.leave_out(heads)
        self.too_far |= dict.fromkeys(heads, "no battery lasts to it as well as to the others")

    def _taken(self) -> set[int]:
        return set(np.flatnonzero(np.isfinite(self.radii_m).any(axis=1)).tolist())

    def _drop_long_sorties(self, index: int) -> None:
        """A UAV may take a head only if a sortie to it alone fits a fresh battery."""
        uav, heads = self.uavs[index], np.flatnonzero(np.isfinite(self.radii_m[:, index]))
        pad, rough_s = uav.finder.pad, self._straight.lone_s(index, False)[heads]
        if uav.flight_time.feels_wind or not self.area.airspace.unlimited:
            spots = np.array([uav.coverage.spot(head) for head in heads.tolist()]).reshape(-1, 2)
            way_m = uav.finder.airspace.distances_m(pad[None], spots)[0]
            fixed_s = uav.coverage.whole.longest_holds_s()[heads] + self.vehicles[index].sortie_s
            rough_s = fixed_s + 2 * way_m / uav.flight_time.round_trip_range_mps[0]
            rough_s += _climbing_s(uav, spots)
        sure = _SURE_SHARE_OVER_TERRAIN if self.area.terrain else _SURE_SHARE
        for head in heads[rough_s > sure * uav.limit_s(first=False)].tolist():
            if lone_draft(uav, False, head).overrun_s:
                self.radii_m[head, index] = np.nan

    def _keep_last_chances(self, heads: Sequence[int], radii_m: Points) -> None:
        """Heads that the wind puts beyond every fresh battery go to UAVs that are out there now."""
        for index, uav in enumerate(self.uavs):
            for head in heads if uav.position is not None else ():
                if np.isfinite(radii_m[head, index]) and not lone_draft(uav, True, head).overrun_s:
                    self.radii_m[head, index] = radii_m[head, index]

    def _is_too_far_in_wind(self, head: int) -> bool:
        """Whether a head that no sortie reaches would be too far without zones and terrain too."""
        limits_s = [vehicle.endurance_s for vehicle in self.vehicles]
        return self.area.airspace.unlimited or not (self._straight_s[head] <= limits_s).any()

    @cached_property
    def _straight_s(self) -> Points:
        """(heads, UAVs): the time of a sortie straight to each head alone, in the wind."""
        times_s = []
        for index, (uav, vehicle) in enumerate(zip(self.uavs, self.vehicles, strict=True)):
            out = self.xy - uav.finder.pad
            way_m = 2 * np.maximum(np.hypot(*out.T) - self._straight.radii_m[:, index], 0)
            more_s = way_m / uav.flight_time.round_trip_mps(out) - way_m / vehicle.speed_mps
            times_s.append(self._straight.lone_s(index, False) + more_s)
        return np.column_stack(times_s)

    def _obstacle(self, head: int) -> str:
        obstacles = (uav.coverage.obstacle(head) for uav in self.uavs if uav.takes_heads)
        winds = (too_strong(uav.flight_time) for uav in self.uavs if not uav.flight_time.beats_wind)
        return next(chain(obstacles, winds), NO_UAV)

    def _how_far(self, head: int) -> str:
        times_s = self._straight_s[head]
        uav = self.uavs[int(np.nanargmin(times_s))]
        wind = uav.flight_time.conditions.wind
        blown = f" in a wind of {wind.in_words}" if uav.flight_time.feels_wind else ""
        return (
            f"it is {distance(math.dist(self.xy[head], uav.finder.pad))} from the pads; a sortie "
            f"to it takes {np.nanmin(times_s):.0f} s{blown}, and a battery lasts "
            f"{uav.limit_s(first=False):.0f} s before its reserve"
        )


def _climbing_s(uav: AvailableUav, spots: Points) -> Points:
    """What the slopes on the straight way add to a flight to each spot and back."""
    finder, times = uav.finder, uav.flight_time
    if not finder.area.terrain:
        return np.zeros(len(spots))
    steps = (spots - finder.pad) / _SLOPE_STEPS
    lines = finder.pad + np.arange(_SLOPE_STEPS + 1)[:, None, None] * steps
    rises_m = np.diff(finder.area.ground_m(lines), axis=0)
    level_s = np.hypot(*steps.T) / times.round_trip_range_mps[0]
    slopes_s = sum(np.maximum(times.vertical_s(way * rises_m) - level_s, 0) for way in (1, -1))
    return np.nan_to_num(np.sum(slopes_s, axis=0), nan=math.inf)


def _vehicle(uav: AvailableUav) -> Vehicle:
    """The UAV as the route search sees it: one speed, and fixed times for stops and sorties."""
    finder, flight_time, speed_mps = uav.finder, uav.flight_time, search_speed_mps(uav.flight_time)
    height_m, halt_s = float(finder.height_m(finder.pad)), flight_time.halt_s
    round_pads_s = 0 if finder.airspace.unlimited else 2 * halt_s + _ROUND_PADS_M / speed_mps
    home_s = halt_s + round_pads_s + flight_time.landing_s(height_m)
    landing_s = uav.to_layer_s + home_s + one_way_s(flight_time, finder.pad - uav.origin(True))
    # A time cannot be negative, so the rest of what a wind from behind saves counts as battery.
    saved_s = max(-landing_s, 0)
    as_fresh = uav.endurance_left_s is None and not saved_s
    return Vehicle(
        pad_xy=finder.pad,
        speed_mps=speed_mps,
        endurance_s=uav.limit_s(first=False),
        stop_s=halt_s,
        sortie_s=flight_time.takeoff_s(height_m) + home_s,
        swap_s=finder.area.scenario.fleet.battery_swap_s,
        ready_s=uav.ready_s,
        start_xy=None if uav.position is None else uav.position[:2],
        landing_s=landing_s + saved_s,
        first_endurance_s=None if as_fresh else uav.limit_s(first=True) + saved_s,
    )
