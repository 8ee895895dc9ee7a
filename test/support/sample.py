"""A small plan and its flight, written out by hand so that every figure is known."""

from uavwsn.model.flight import Alarm, FlownSortie
from uavwsn.model.geo import moved
from uavwsn.model.plan import Conditions, Plan, Sortie, Stop, Uav
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Head, Sensor, Zone
from uavwsn.model.status import Event, FlightRecord, HeadStatus, Status, TrackPoint, UavStatus

MARKUP = '<img src=x onerror="window.ran=1">&[/b]'
TRANSFER = {"received_bytes": 1_200_000, "rate_bps": 42e6, "left_bytes": 3_400_000_000}
FORMULA = "=1+1"


def sample_plan(dock=(-37.81, 144.98)):
    """Two UAVs, each with one head. Heads, sensors and zones have awkward names."""
    uavs, sorties, heads, sensors = [], [], [], []
    for number, (name, east_m) in enumerate([(MARKUP, 400), (FORMULA, -400)], 1):
        pad, (lat, lon) = moved(dock, east_m / 20, 0), moved(dock, east_m, 300)
        stop = moved(dock, east_m * 0.8, 240)
        heads.append(Head(id=name, lat=lat, lon=lon))
        sensors.append(Sensor(id=f"{name} sensor", lat=lat + 0.0002, lon=lon, head=name))
        figures = {"altitude_m": 60, "radius_m": 110, "speed_mps": 10, "endurance_s": 1000}
        uavs.append(Uav(id=f"uav{number}", pad=pad, **figures))
        hold = {"hold_s": 10, "heads": [name], "arrive_s": 90, "rx_dbm": {name: -92.5}}
        sorties.append(
            Sortie(
                id=f"uav{number}-1",
                uav=f"uav{number}",
                altitude_m=60,
                length_m=770,
                duration_s=200,
                expected_s=176,
                path=(pad, stop, pad),
                heights_m=(60, 60, 60),
                stops=[Stop(lat=stop[0], lon=stop[1], path_index=1, **hold)],
            )
        )
    return Plan(
        scenario=Scenario.model_validate({"fleet": {"uavs": 2}}),
        dock=dock,
        sensors=sensors,
        heads=heads,
        heads_lower_bound=1,
        heads_by_paper=5,
        zones=[Zone(name=MARKUP, kind="keep_out", points=[moved(dock, 0, 300)], radius_m=50)],
        uavs=uavs,
        sorties=sorties,
        notes=[MARKUP],
        warnings=[MARKUP],
    )


def sample_status(plan, **changes):
    """uav1 is collecting; uav2 waits on its pad."""
    at_stop, on_pad = (*plan.sorties[0].path[1], 60), (*plan.uavs[1].pad, 0)
    busy = {"battery": 0.87, "next_heads": [MARKUP], "rx_dbm": -92.4, "reason": MARKUP}
    fields = {
        "flight": "f1",
        "revision": 1,
        "phase": "flying",
        "elapsed_s": 95,
        "time_left_s": 105,
        "threshold_dbm": -100,
        "readings": 4,
        "uavs": [
            UavStatus(
                id="uav1",
                state="collecting",
                airborne=True,
                position=at_stop,
                message_age_s=0,
                offers=["pause", "recall", "land"],
                sorties=["uav1-1"],
                **busy,
            ),
            UavStatus(
                id="uav2",
                state="ready",
                airborne=False,
                position=on_pad,
                waiting_for="start",
                offers=["start"],
                sorties=["uav2-1"],
            ),
        ],
        "heads": [
            HeadStatus(
                id=MARKUP, state="collected", uav="uav1", readings=4, rx_dbm=-91, **TRANSFER
            ),
            HeadStatus(id=FORMULA, state="failed", reason=f"too weak {MARKUP}"),
        ],
        "events": [Event(time_s=90, level="warning", text=MARKUP)],
    }
    return Status(**fields | changes)


def stranded_status(plan, **changes):
    """uav2 is down 300 m east and 400 m south of its pad, and uav1 is collecting."""
    position = (*moved(plan.uavs[1].pad, 300, -400), -12)
    down = UavStatus(id="uav2", state="stranded", airborne=False, position=position)
    alarm = Alarm(uav="uav2", kind="down", text=f"came down {MARKUP}", action="fetch it")
    uavs = [sample_status(plan).uavs[0], down]
    return sample_status(plan, **{"uavs": uavs, "alarms": [alarm]} | changes)


def stranded_record(plan, endurance_s=700):
    measured = Conditions(wind="6@270", endurance_s=endurance_s)
    figures = {"duration_s": 220, "length_m": 800, "outcome": "completed", "measured": measured}
    flown = {"uav1": [FlownSortie(sortie_ids=["uav1-1"], **figures)]}
    return FlightRecord(status=stranded_status(plan, phase="incomplete"), flown=flown)


def sample_record(plan):
    status = sample_status(plan, phase="incomplete")
    track = [
        TrackPoint(time_s=100 * index, position=point, head=MARKUP, rx_dbm=-110 + 9 * index)
        for index, point in enumerate(plan.sorties[0].waypoints)
    ]
    flown = FlownSortie(sortie_ids=["uav1-1"], duration_s=220, length_m=800, outcome="completed")
    return FlightRecord(
        status=status,
        events=status.events,
        flown={"uav1": [flown]},
        tracks={"uav1": track},
        to_fly=["uav2-1"],
    )
