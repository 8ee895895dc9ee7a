"""The manual's examples, to be run as a reader would type them."""

import re
import sys
from pathlib import Path

from support.launching import ROOT
from support.runs import Started


def code_blocks(page, heading):
    """Those between that heading and the next."""
    section = (ROOT / "docs" / page).read_text().split(f"# {heading}\n")[1].split("\n##")[0]
    return re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)


def typed(commands, folder, env, name):
    """In a terminal of its own, in which this Python's environment is active."""
    env = env | {"PATH": f"{Path(sys.executable).parent}:{env['PATH']}"}
    return Started(["bash", "-ec", f'cd "{folder}"; {commands}'], env, folder / f"{name}.log")


class Terminal:
    def __init__(self, folder, env):
        self.folder = folder
        self._env = env

    def start(self, commands, name="terminal"):
        return typed(commands, self.folder, self._env, name)

    def run(self, commands, name="terminal"):
        with self.start(commands, name) as started:
            assert started.wait() == 0, started.output
        return started.output
