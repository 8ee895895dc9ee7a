"""Writing the computers' folders. What else they hold, such as flights, is left alone."""

import csv
import filecmp
import itertools
import os
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from uavwsn.deploy.computers import GROUND, File, Files
from uavwsn.deploy.field_copy import PLACED_HEADS_FILE, SCENARIO_FILE
from uavwsn.deploy.microcontroller import SETTINGS_FILE
from uavwsn.errors import InputError
from uavwsn.model.geo import distance_m
from uavwsn.model.site import Head
from uavwsn.wording import quoted, some

# Each computer's folder has one of these.
_SETTINGS_FILES = ("computer.env", SETTINGS_FILE)
# All that these match is ours, so what a new deployment lacks is out of date.
_WHOLLY_OURS = ("uavwsn-*.whl", "parts/*", "wifi/*", "uavwsn_head/*.py", *_SETTINGS_FILES)
_LONGEST_NAME_BYTES = 255
# More than a position loses by being written down.
_UNMOVED_M = 1.0


def refuse_unfit_names(uav_ids: Iterable[str], head_ids: Iterable[str]) -> None:
    """Each becomes a folder's name, also on a card or a laptop that ignores case."""
    owners = {GROUND: "the ground station"} | {uav.casefold(): f"UAV {uav}" for uav in uav_ids}
    if owners[GROUND] != "the ground station":
        raise InputError(f"{owners[GROUND]} would share the ground station's folder: rename it")
    for head in head_ids:
        is_too_long = len(head.encode()) > _LONGEST_NAME_BYTES
        if "/" in head or head in (".", "..") or is_too_long or not head.isprintable():
            raise InputError(f"head {quoted(head)} cannot be the name of a folder: rename it")
        if owner := owners.get(head.casefold()):
            raise InputError(f"head {quoted(head)} would share a folder with {owner}: rename it")
        owners[head.casefold()] = f"head {quoted(head)}"


def refuse_moved_heads(out: Path, heads: Sequence[Head]) -> None:
    """Heads that an earlier deployment placed may stand in the field by now."""
    earlier = out / GROUND / PLACED_HEADS_FILE
    if not earlier.exists():
        return
    with earlier.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        rows = {row.get("id"): row for row in csv.DictReader(file)}
    placed = [head for head in heads if not head.installed]
    moved = [head.id for head in placed if _has_moved(head, rows.get(head.id))]
    if moved:
        raise InputError(
            f"{some(moved)} would now be placed elsewhere than {earlier} says. To keep those heads,"
            f" deploy {out / GROUND / SCENARIO_FILE}. If they stand nowhere yet, remove that file"
        )


def _has_moved(head: Head, row: dict[str, str] | None) -> bool:
    if row is None:
        return False
    try:
        return distance_m(head.position, (float(row["lat"]), float(row["lon"]))) > _UNMOVED_M
    except (KeyError, TypeError, ValueError):
        return True


def other_computers(out: Path, names: Iterable[str]) -> list[str]:
    """Those of an earlier deployment that this one does not have."""
    found = {path.parent.name for name in _SETTINGS_FILES for path in out.glob(f"*/{name}")}
    return sorted(found - set(names))


def write_folder(folder: Path, files: Files) -> list[Path]:
    """Gives the copies that it made of keys and of users' files which it replaced."""
    for pattern in _WHOLLY_OURS:
        for path in folder.glob(pattern):
            path.unlink()
    kept = []
    for name, file in files.items():
        path = folder / name
        if path.exists() and (file.is_example or _holds(path, file)):
            continue
        if path.exists() and file.is_kept:
            kept.append(_set_aside(path))
        _write(path, file)
    return kept


def _holds(path: Path, file: File) -> bool:
    if isinstance(file.content, Path):
        return filecmp.cmp(path, file.content, shallow=False)
    return path.read_bytes() == file.content


def _set_aside(path: Path) -> Path:
    names = (path.with_name(f"former-{number}-{path.name}") for number in itertools.count(1))
    return path.rename(next(name for name in names if not name.exists()))


def _write(path: Path, file: File) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    # With its mode from the start, so that a key is never readable by others.
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, file.mode), "wb") as target:
        if isinstance(file.content, Path):
            with file.content.open("rb") as source:
                shutil.copyfileobj(source, target)
        else:
            target.write(file.content)
