"""A wall clock for other processes, which a test can set. Their steady clocks stay real."""

import shutil
import struct
import subprocess
from pathlib import Path

import pytest


class WallClock:
    def __init__(self, path, ahead_s=0):
        if not shutil.which("cc"):
            pytest.skip("setting a process's clock needs a C compiler")
        source, library = Path(__file__).with_suffix(".c"), path.with_suffix(".so")
        subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
        self._path = path
        path.touch()
        self.set(ahead_s)
        self.env = {"LD_PRELOAD": str(library), "WALL_CLOCK_FILE": str(path)}

    def set(self, ahead_s):
        with self._path.open("r+b") as file:
            file.write(struct.pack("q", round(ahead_s)))
