"""The running uavwsn as a wheel, so that every computer gets the very same one.

It is packed from the installed files, since a ground station may have no checkout and no network.
"""

import base64
import csv
import hashlib
import io
import re
import zipfile
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

import uavwsn
from uavwsn.errors import InputError
from uavwsn.files import config_dir

WHEEL_NAME = f"uavwsn-{uavwsn.__version__}-py3-none-any.whl"
_INFO = f"uavwsn-{uavwsn.__version__}.dist-info"
_DATA = f"uavwsn-{uavwsn.__version__}.data/data"
_WHEEL = "Wheel-Version: 1.0\nGenerator: uavwsn\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
_ENTRY_POINTS = "[console_scripts]\nuavwsn = uavwsn.cli.main:main\n"
_FILE_MODE = 0o100644
_PROGRAM_MODE = 0o100755


def wheel_bytes() -> bytes:
    """The same for the same files, whenever it is made."""
    contents = {name: path.read_bytes() for name, path in _installed_files()}
    contents[f"{_DATA}/share/ament_index/resource_index/packages/uavwsn"] = b""
    contents[f"{_INFO}/METADATA"] = _metadata().encode()
    contents[f"{_INFO}/WHEEL"] = _WHEEL.encode()
    contents[f"{_INFO}/entry_points.txt"] = _ENTRY_POINTS.encode()
    contents[f"{_INFO}/RECORD"] = _record(contents).encode()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in contents.items():
            entry = zipfile.ZipInfo(name)
            mode = _PROGRAM_MODE if name.startswith(f"{_DATA}/lib/") else _FILE_MODE
            entry.external_attr = mode << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def micropython_dir() -> Path:
    """The head in MicroPython, in a checkout, a pip install or a colcon install."""
    share = config_dir().parent
    return share / "src/micropython" if _is_checkout(share) else share / "micropython"


def _is_checkout(share: Path) -> bool:
    return (share / "setup.py").exists()


def _installed_files() -> Iterator[tuple[str, Path]]:
    # A checkout, or share/uavwsn under the prefix of an installation.
    share = config_dir().parent
    programs = (
        share / "scripts/nodes" if _is_checkout(share) else share.parent.parent / "lib/uavwsn"
    )
    yield from _files_under(Path(uavwsn.__file__).parent, "uavwsn")
    yield from _files_under(programs, f"{_DATA}/lib/uavwsn")
    yield from _files_under(share / "examples", f"{_DATA}/share/uavwsn/examples")
    yield from _files_under(share / "launch", f"{_DATA}/share/uavwsn/launch")
    yield from _files_under(micropython_dir(), f"{_DATA}/share/uavwsn/micropython")
    for name, path in _files_under(share / "config", f"{_DATA}/share/uavwsn/config"):
        # In a checkout, this is the marker for the ament index.
        if path != share / "config/uavwsn":
            yield name, path
    yield f"{_DATA}/share/uavwsn/package.xml", share / "package.xml"


def _files_under(folder: Path, packed_as: str) -> Iterator[tuple[str, Path]]:
    for path in sorted(folder.rglob("*")):
        inner = path.relative_to(folder)
        # A key that was left among them must not reach the heads.
        is_ours = "__pycache__" not in inner.parts and path.suffix != ".key"
        if path.is_file() and is_ours:
            yield f"{packed_as}/{inner}", path


def _metadata() -> str:
    try:
        installed = metadata.distribution("uavwsn")
    except metadata.PackageNotFoundError:
        raise InputError("uavwsn is not installed, so its libraries are not known") from None
    if installed.version != uavwsn.__version__:
        raise InputError(
            f"uavwsn {uavwsn.__version__} is installed as {installed.version}, whose libraries may"
            " differ: install it again"
        )
    requirements = installed.requires or []
    extras = set(re.findall(r"extra == ['\"](\w+)", " ".join(requirements)))
    lines = ["Metadata-Version: 2.1", "Name: uavwsn", f"Version: {uavwsn.__version__}"]
    lines += [f"Provides-Extra: {extra}" for extra in sorted(extras)]
    lines += [f"Requires-Dist: {requirement}" for requirement in requirements]
    return "\n".join(lines) + "\n"


def _record(contents: dict[str, bytes]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    for name, content in contents.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=")
        writer.writerow([name, f"sha256={digest.decode()}", len(content)])
    writer.writerow([f"{_INFO}/RECORD", "", ""])
    return text.getvalue()
