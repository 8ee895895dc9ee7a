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
