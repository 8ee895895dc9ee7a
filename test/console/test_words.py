import re
from pathlib import Path
from typing import get_args

import uavwsn
from uavwsn.console.words import LABELS, in_button_words
from uavwsn.model.commands import AnyCommand


def test_every_command_has_a_button():
    kinds = (kind.model_fields["command"].annotation for kind in get_args(AnyCommand))
    assert set(LABELS) == {name for kind in kinds for name in get_args(kind)}


def test_commands_become_buttons_and_users_names_stay():
    text = "add_uav refused: set_pad is down: send `set_pad`, as `land` does not help"
    assert in_button_words(text) == (
        "bring in refused: set_pad is down: press “Set pad here”, as “Land now” does not help"
    )


def test_no_message_of_the_fleet_names_a_command_without_marking_it():
    package = Path(uavwsn.__file__).parent
    files = [*package.glob("fleet/**/*.py"), *package.glob("autopilot/*.py")]
    code = "\n".join(path.read_text() for path in files)
    texts = re.findall(r'"([^"\n]* [^"\n]*)"(?![\w"])', code)
    names = "|".join(name for name in LABELS if "_" in name)
    assert [text for text in texts if re.search(f"`({names})`", text)]
    assert not [text for text in texts if re.search(rf"(^| )({names})( |[.,:]|$)", text)]
