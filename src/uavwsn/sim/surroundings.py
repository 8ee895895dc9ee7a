"""Giving a built-in vehicle the airframe and the terrain of its plan."""

from uavwsn.model.document import LatLon
from uavwsn.model.plan import Plan
from uavwsn.sim.vehicle.body import Body, Ground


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
