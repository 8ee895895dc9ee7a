"""Reading plan.json."""

import json
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from uavwsn.errors import InputError
from uavwsn.formats.text import decode, read_bytes
from uavwsn.model.folder import Folder
from uavwsn.model.plan import Plan
from uavwsn.wording import quoted

MAX_PLAN_MB = 256


def is_plan_file(path: Path) -> bool:
    """Whether a file is a plan, and not a scenario or a GeoJSON file that ends in .json."""
    if path.suffix.lower() != ".json":
        return False
    text = _text(path)
    return '"format_version"' in text and '"FeatureCollection"' not in text


def load_plan(path: Path | str) -> Plan:
    """`path` is plan.json or the folder that holds it."""
    path = Folder(Path(path)).plan if Path(path).is_dir() else Path(path)
    remedy = "make it again with `uavwsn plan`"
    try:
        data: Any = json.loads(_text(path))
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} is not valid JSON ({error}): {remedy}") from None
    if not isinstance(data, dict) or "format_version" not in data:
        raise InputError(f"{path} is not a plan: {remedy}")
    if data["format_version"] != 1:
        version = quoted(data["format_version"])
        raise InputError(
            f"{path} has format_version {version}, and this uavwsn reads 1: upgrade it"
        )
    try:
        return Plan.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise InputError(f"{path} is damaged at {place} ({first['msg']}): {remedy}") from None


def _text(path: Path) -> str:
    return decode(read_bytes(path, MAX_PLAN_MB), path)[0]
