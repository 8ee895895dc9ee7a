"""The buttons' words, and the ground station's messages in them."""

import re

LABELS = {
    "start": "Start",
    "pause": "Pause",
    "resume": "Resume",
    "replan": "Replan",
    "recall": "Recall",
    "land": "Land now",
    "battery_swapped": "Battery swapped",
    "set_pad": "Set pad here",
    "add_uav": "Bring in",
    "add_head": "Add head",
    "move_head": "Move",
    "drop_head": "Drop",
    "prioritise_head": "Prioritise",
    "set_sensors": "Replace the list",
}
_NAMES = "|".join(LABELS)
# A message marks each command that it names, as in: send `set_pad`.
_MENTION = re.compile(rf"(send )?`({_NAMES})`")
# The event that answers a command begins with its name.
_ANSWERED = re.compile(r"^([a-z]+_[a-z]+)(?= accepted| refused)")


def in_button_words(text: str) -> str:
    return _MENTION.sub(_as_button, _ANSWERED.sub(_as_subject, text))


def _as_button(mention: re.Match[str]) -> str:
    label = f"“{LABELS[mention[2]]}”"
    return f"press {label}" if mention[1] else label


def _as_subject(name: re.Match[str]) -> str:
    return LABELS.get(name[0], name[0]).lower()
