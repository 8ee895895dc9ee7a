"""This machine's clock, disk and key."""

import ctypes
import os
import shutil
import sys
from datetime import datetime, timezone
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.finding import Finding
from uavwsn.security.keys import key_file, load_key

CLOCK_REMEDY = "flights work without it; for logs that line up, run chrony on every machine"
LEAST_FREE_MB = 50
ENOUGH_FREE_MB = 500
_DAY_S = 86400
_TIME_ERROR = 5


def _clock_is_synchronised() -> bool:
    # With a zeroed struct timex, adjtimex changes nothing and gives the kernel's view.
    if sys.platform != "linux":
        return False
    return ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512)) not in (-1, _TIME_ERROR)


def _reading(now_s: float) -> str:
    return f"it reads {datetime.fromtimestamp(now_s, timezone.utc):%Y-%m-%d %H:%M:%S} UTC"


def check_clock(now_s: float, on_board: bool = False) -> Finding:
    """A companion needs no clock: it takes the time of a pickup from the ground station."""
    reads = _reading(now_s)
    if now_s < Path(__file__).stat().st_mtime - _DAY_S:
        text = f"{reads}, which is before this software was installed"
        if on_board:
            return Finding("clock", "warning", text, CLOCK_REMEDY)
        return Finding("clock", "error", text, "set it: flights and readings are dated by it")
    if not _clock_is_synchronised():
        return Finding("clock", "warning", f"{reads}, but nothing keeps it right", CLOCK_REMEDY)
    return Finding("clock", "ok", f"{reads}, and is synchronised")


def check_head_clock(now_s: float) -> Finding:
    """A head dates each reading, and has no network in the field to set its clock by."""
    finding = check_clock(now_s)
    if finding.level == "error":
        return finding
    if any(Path("/sys/class/rtc").glob("rtc*")):
        return Finding("clock", "ok", f"{_reading(now_s)}, and it has a real-time clock")
    text = "it has no real-time clock, so readings will be dated wrongly after a power cut"
    return Finding("clock", "warning", text, "fit one with a cell, or have sensors send the time")


def _file_system(folder: Path, mounts: Path) -> str:
    rows = [line.split() for line in mounts.read_text().splitlines()] if mounts.exists() else []
    kinds = {Path(row[1].replace("\\040", " ")): row[2] for row in rows}
    return next((kinds[place] for place in (folder, *folder.parents) if place in kinds), "")


def check_disk(out: Path, mounts: Path = Path("/proc/mounts")) -> Finding:
    out = out.expanduser().resolve()
    folder = next(place for place in (out, *out.parents) if os.path.exists(place))  # noqa: PTH110
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        remedy = "choose another folder, or give this user the right to write there"
        return Finding("disk", "error", f"{folder} is not a folder that can be written", remedy)
    free_mb = shutil.disk_usage(folder).free / 1e6
    free = f"{free_mb:,.0f} MB free in {folder}"
    if free_mb < ENOUGH_FREE_MB:
        remedy = "remove old logs: a full disk refuses new readings"
        return Finding("disk", "error" if free_mb < LEAST_FREE_MB else "warning", free, remedy)
    if _file_system(folder, mounts) in ("tmpfs", "ramfs"):
        text = f"{folder} is in memory, so a power cut would empty it"
        return Finding("disk", "warning", text, "choose a folder on a disk")
    return Finding("disk", "ok", free)


def check_key(given: Path | None, needed: bool) -> Finding:
    try:
        key = load_key(given)
    except InputError as error:
        return Finding("key", "error", str(error), "copy the ground station's key here, mode 600")
    if key is None:
        remedy = "real aircraft need one: make it with `uavwsn key FILE` and give --key-file"
        return Finding("key", "warning" if needed else "skipped", "no fleet key was given", remedy)
    return Finding("key", "ok", f"{key_file(given)} is a key")
