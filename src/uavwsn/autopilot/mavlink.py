"""The dialect. Importing it directly keeps clear of pymavlink's process-wide version switch."""

from pymavlink.dialects.v20 import common as mav

Message = mav.MAVLink_message


def enum_name(enum: str, value: int) -> str:
    """`NO_SPACE` for ("MAV_MISSION_RESULT", 4)."""
    entry = mav.enums[enum].get(value)
    if entry is None:
        return str(value)
    return str(entry.name).removeprefix(f"{enum}_").removeprefix("MAV_MISSION_")


__all__ = ["Message", "enum_name", "mav"]
