import os
import subprocess
import sys
from pathlib import Path

import pytest

from uavwsn.planning.numerics import jit

pytestmark = pytest.mark.slow

ENTRY = """
import numba
from helper import factor
from uavwsn.planning.numerics.jit import compile_declared, entry

@entry(numba.float64)
def scaled(x):
    return factor() * x

compile_declared()
print(scaled(1), scaled(0.5), len(scaled.signatures))
"""
HELPER = "from uavwsn.planning.numerics.jit import kernel\n@kernel\ndef factor():\n    return {}\n"


def test_kernels_compile_once_outside_the_install_and_again_after_a_change(tmp_path):
    install = tmp_path / "install"
    install.mkdir()
    (install / "main.py").write_text(ENTRY)

    def run(factor):
        (install / "helper.py").write_text(HELPER.format(factor))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", install / "main.py"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        return done.stdout.strip(), done.stderr.count("Compiling")

    assert [run(2), run(2), run(4)] == [("2.0 1.0 1", 1), ("2.0 1.0 1", 0), ("4.0 2.0 1", 1)]
    assert sorted(path.name for path in install.iterdir()) == ["helper.py", "main.py"]


@pytest.mark.parametrize("temporary_works", [True, False])
def test_without_a_writable_home_it_uses_the_temporary_folder_or_none(
    tmp_path, monkeypatch, temporary_works
):
    blocked = tmp_path / "a file"
    blocked.touch()
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(blocked))
    monkeypatch.setattr(jit.tempfile, "tempdir", str(tmp_path if temporary_works else blocked))
    folder = jit._cache_folder(Path(tmp_path))
    assert folder.is_relative_to(tmp_path) if temporary_works else folder is None
