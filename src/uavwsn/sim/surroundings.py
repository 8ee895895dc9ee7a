"""The ground that simulated vehicles fly over."""

import math

from uavwsn.model.document import LatLon
from uavwsn.model.plan import Plan
from uavwsn.sim.vehicle.body import Body, Ground

# Level ground is kept this far below every route.
_CLEAR_M = 10.0
# A replan may lead this far beyond the planned routes and the heads.
_DETOUR_M = 100.0


def depth_below_pads_m(plan: Plan) -> float:
    """How far below the pads level ground has to be, for routes over the plan's terrain."""
    if not plan.scenario.airspace.terrain:
        return 0.0
    import numpy as np
    import shapely

    from uavwsn.planning.airspace.area import Area
    from uavwsn.planning.airspace.path_finder import BAND_M

    area = Area.of_plan(plan)
    places = [*(head.position for head in plan.heads), *(uav.pad for uav in plan.uavs)]
    places += [point for sortie in plan.sorties for point in sortie.path]
    field = shapely.multipoints(area.plane.to_xy(places)).convex_hull.buffer(_DETOUR_M)
    west, south, east, north = field.bounds
    points = np.stack(np.meshgrid(np.linspace(west, east, 300), np.linspace(south, north, 300)), -1)
    lowest_m = float(np.nanmin(area.ground_m(points[shapely.contains_xy(field, *points.T).T])))
    heights_m = [lowest_m + uav.altitude_m - BAND_M - uav.ground_m for uav in plan.uavs]
    heights_m += [height_m for sortie in plan.sorties for height_m in sortie.heights_m]
    return float(max(math.ceil(_CLEAR_M - min(heights_m)), 0))


def set_up_body(body: Body, plan: Plan, uav_id: str) -> None:
    uav = next(uav for uav in plan.uavs if uav.id == uav_id)
    body.max_airspeed_mps = uav.airspeed_mps
    body.battery.cells = plan.scenario.fleet.battery.cells or body.battery.cells
    if plan.scenario.airspace.terrain:
        body.ground = _ground(plan, body.pad)


def _ground(plan: Plan, pad: LatLon) -> Ground:
    # Here, since the libraries of planning take a second to load.
    import numpy as np

    from uavwsn.planning.airspace.area import Area

    area = Area.of_plan(plan)
    assert area.terrain
    pad_east_m, pad_north_m = area.plane.to_xy(pad).tolist()
    # Where the model has no height, nothing is in the way.
    grid = np.nan_to_num(area.terrain.ground, nan=float(np.nanmin(area.terrain.ground)))
    cell_m, last = area.terrain.cell_m, len(grid) - 1

    def height_m(east_m: float, north_m: float) -> float:
        """Bilinear. It is asked at every step, for which scipy's is too slow."""
        row, down = divmod(min(max(last / 2 - (pad_north_m + north_m) / cell_m, 0), last - 1), 1)
        column, right = divmod(min(max(last / 2 + (pad_east_m + east_m) / cell_m, 0), last - 1), 1)
        (a, b), (c, d) = grid[int(row) : int(row) + 2, int(column) : int(column) + 2].tolist()
        return float((a + (b - a) * right) * (1 - down) + (c + (d - c) * right) * down)

    pad_m = height_m(0, 0)
    return lambda east_m, north_m: height_m(east_m, north_m) - pad_m
