"""Bringing a progress.json of an earlier release to today's format.

The names here are spelt out, since they are those of the files and must not follow the code.
"""

from typing import Any

Json = dict[str, Any]

# Version 2 had one state for each UAV. These are its location, its controller and its order.
_STATES_OF_VERSION_2 = {
    "available": ("on_ground", "fleet_manager", "work"),
    "out": ("on_ground", "fleet_manager", "return"),
    "unready": ("on_ground", "fleet_manager", "await_pad"),
    "stranded": ("stranded", "fleet_manager", "return"),
    "working": ("in_air", "fleet_manager", "work"),
    "homebound": ("homebound", "fleet_manager", "work"),
    "recalled": ("in_air", "fleet_manager", "return"),
    "told_to_land": ("in_air", "fleet_manager", "land"),
    "taken_over": ("in_air", "pilot", "work"),
    "taken_over_and_recalled": ("in_air", "pilot", "return"),
    "lost": ("overdue", "fleet_manager", "work"),
    "lost_and_recalled": ("overdue", "fleet_manager", "return"),
}


def in_newest_format(progress: Json) -> Json:
    if progress.get("format_version", 1) == 1:
        progress = _version_1_to_2(progress)
    if progress["format_version"] == 2:
        progress = _version_2_to_3(progress)
    return progress


def _version_1_to_2(progress: Json) -> Json:
    duties = {uav_id: _duty_1_to_2(duty) for uav_id, duty in progress["duties"].items()}
    # It did not say which UAV had missed a head.
    failures = {
        head_id: [("", reason) for reason in reasons]
        for head_id, reasons in progress["failures"].items()
    }
    return progress | {"format_version": 2, "duties": duties, "failures": failures}


def _duty_1_to_2(duty: Json) -> Json:
    return duty | {
        "state": _state_of_flags(duty),
        "reason": duty["out"] or "",
        "paused": duty["action"] == "pause",
    }


def _state_of_flags(duty: Json) -> str:
    if not duty["aloft"]:
        return "out" if duty["out"] else "available"
    if duty["lost"]:
        return "lost_and_recalled" if duty["out"] else "lost"
    if duty["out"]:
        return "told_to_land" if duty["action"] == "land" else "recalled"
    return "homebound" if duty["homebound"] else "working"


def _version_2_to_3(progress: Json) -> Json:
    """What version 1 did not have gets its default."""
    duties = progress["duties"]
    return {
        "format_version": 3,
        "flight": progress["flight"],
        "station": progress.get("station", ""),
        "started_s": progress["started_s"],
        "over": progress["over"],
        "least_separation_m": progress.get("least_separation_m"),
        "uavs": {
            uav_id: {"duty": _duty_2_to_3(duty), "logbook": _logbook_of(duty)}
            for uav_id, duty in duties.items()
        },
        "closed_sorties": progress["closed"],
        "heads": {
            "withdrawn": progress["withdrawn"],
            "on_board": progress["on_board"],
            "backlogged": progress.get("backlogged", {}),
            "dropped": progress["dropped"],
            "misses": progress["failures"],
            "radios": {uav_id: _radio_of(duty) for uav_id, duty in duties.items()},
        },
        "replans": {
            "revision": progress["revision"],
            "wanted": 1 if progress["replan_wanted"] else 0,
        },
    }


def _duty_2_to_3(duty: Json) -> Json:
    location, controller, order = _STATES_OF_VERSION_2[duty["state"]]
    reason = duty["reason"]
    if order == "work":
        # It is left from an earlier order, or follows from the controller.
        reason = ""
    elif controller == "pilot":
        reason = "recalled"
    elif location == "overdue" and reason == "told to land":
        # There was no state for this, and only the reason tells what the operator ordered.
        order = "land"
    return {
        "location": location,
        "controller": controller,
        "order": order,
        "order_reason": reason,
        "paused": duty["paused"],
    }


def _logbook_of(duty: Json) -> Json:
    return {
        "flown": duty["flown"],
        "sorties_in_air": duty.get("unlanded"),
        "landed_s": duty["landed_s"],
        "came_down_at": duty.get("stranded_at"),
        "reached_a_head": duty.get("reached_a_head", False),
        "landings_without_head": duty["fruitless"],
    }


def _radio_of(duty: Json) -> Json:
    return {
        "has_heard_a_head": duty.get("has_heard", False),
        "missed_in_a_row": duty.get("unheard", ()),
    }
