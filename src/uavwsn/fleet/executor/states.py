"""The executor's states, and the one table of what leads from each to another."""

from enum import auto

from uavwsn.enums import StrEnum


class ExecutorState(StrEnum):
    IDLE = auto()
    PREPARING = auto()
    # Cleared, and waiting for the record of the takeoff to reach the disk.
    RECORDING = auto()
    ARMING = auto()
    # Started, and still on the ground.
    STARTING = auto()
    CALLED_OFF = auto()
    # The autopilot flies our mission.
    FLYING = auto()
    HOLDING = auto()
    # Holding while another mission is uploaded.
    LOADING = auto()
    RESUMING = auto()
    # Holding for the pilot, after straying again and again.
    HALTED = auto()
    # In the autopilot's own return, which we chose as no mission can be flown.
    RETURNING = auto()
    LANDING_HERE = auto()
    # A failsafe is bringing it home as we arranged. The mode is no longer ours.
    FAILSAFE = auto()
    TAKEN_OVER = auto()


class ExecutorEvent(StrEnum):
    SORTIE_DUE = auto()
    CLEARED = auto()
    CLEARANCE_LAPSED = auto()
    # The state's own work has ended.
    DONE = auto()
    # The sortie has changed, or the link to the autopilot is down.
    INTERRUPTED = auto()
    RESTARTED = auto()
    LIFTED_OFF = auto()
    SENT_HOME = auto()
    TOLD_TO_LAND = auto()
    NEW_GOAL = auto()
    HOLD = auto()
    GO_ON = auto()
    KEEPS_STRAYING = auto()
    NO_MISSION = auto()
    OUR_FAILSAFE = auto()
    TAKEOVER = auto()
    # The pilot has selected our mission again.
    HANDED_BACK = auto()
    DISARMED = auto()


S = ExecutorState
E = ExecutorEvent
_ARMED = {E.DISARMED: S.IDLE}
_NOT_OURS = {**_ARMED, E.TAKEOVER: S.TAKEN_OVER}
_OURS = {**_NOT_OURS, E.OUR_FAILSAFE: S.FAILSAFE, E.TOLD_TO_LAND: S.LANDING_HERE}
_ON_MISSION = {**_OURS, E.KEEPS_STRAYING: S.HALTED, E.NO_MISSION: S.RETURNING}

# An event that a state does not list changes nothing.
TRANSITIONS: dict[ExecutorState, dict[ExecutorEvent, ExecutorState]] = {
    S.IDLE: {E.SORTIE_DUE: S.PREPARING},
    S.PREPARING: {E.CLEARED: S.RECORDING, E.INTERRUPTED: S.IDLE, E.RESTARTED: S.IDLE},
    S.RECORDING: {
        E.DONE: S.ARMING,
        E.CLEARANCE_LAPSED: S.PREPARING,
        E.INTERRUPTED: S.IDLE,
        # The disk is behind, so the aircraft may have been armed since this was stored.
        E.RESTARTED: S.STARTING,
    },
    S.ARMING: {**_ARMED, E.DONE: S.STARTING, E.INTERRUPTED: S.STARTING, E.RESTARTED: S.STARTING},
    S.STARTING: {
        **_ARMED,
        E.LIFTED_OFF: S.FLYING,
        E.SENT_HOME: S.CALLED_OFF,
        E.TOLD_TO_LAND: S.CALLED_OFF,
    },
    S.CALLED_OFF: {**_ARMED, E.LIFTED_OFF: S.FLYING},
    S.FLYING: {**_ON_MISSION, E.NEW_GOAL: S.LOADING, E.HOLD: S.HOLDING, E.RESTARTED: S.RESUMING},
    S.HOLDING: {**_ON_MISSION, E.NEW_GOAL: S.LOADING, E.GO_ON: S.RESUMING},
    S.LOADING: {**_ON_MISSION, E.DONE: S.HOLDING},
    S.RESUMING: {**_ON_MISSION, E.NEW_GOAL: S.LOADING, E.HOLD: S.HOLDING, E.DONE: S.FLYING},
    S.HALTED: {**_OURS, E.DONE: S.HOLDING},
    S.RETURNING: {**_NOT_OURS, E.TOLD_TO_LAND: S.LANDING_HERE},
    S.LANDING_HERE: _NOT_OURS,
    S.FAILSAFE: _NOT_OURS,
    S.TAKEN_OVER: {**_ARMED, E.HANDED_BACK: S.RESUMING},
}
