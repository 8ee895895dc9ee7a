"""The further arguments of companions and heads, checked now and not on a hillside."""

import shlex

from uavwsn.errors import InputError
from uavwsn.run.launch_arguments import launch_arguments, read_arguments, refuse_unknown
from uavwsn.run.options import CompanionOptions

# As in config/systemd/uavwsn-companion.service.
_SET_FOR_COMPANIONS = ("scenario", "uav", "out", "link", "key_file", "no_key")


def words_of(text: str, option: str) -> list[str]:
    # systemd and a shell would read these differently.
    if "\\" in text or not text.isprintable():
        raise InputError(f"{option} may hold no backslash, tab or line break: use quotes")
    try:
        return shlex.split(text)
    except ValueError as error:
        raise InputError(f"{option}: {str(error).lower()}") from None


def check_companion_arguments(text: str) -> None:
    given = {}
    for word in words_of(text, "--companion-arguments"):
        name, _, value = word.partition(":=")
        if not value:
            raise InputError(f"--companion-arguments: write {word} as in signing:=true")
        if name in _SET_FOR_COMPANIONS:
            raise InputError(f"--companion-arguments: the deployment sets {name}:= by itself")
        given[name] = value
    refuse_unknown(CompanionOptions, given)
    not_given = dict.fromkeys(launch_arguments(CompanionOptions), "")
    read_arguments(CompanionOptions, not_given | {"scenario": "any", "uav": "any"} | given)
