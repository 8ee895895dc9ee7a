"""The ground station's copy of a scenario, with every file that it names, and its heads settled."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from uavwsn.deploy.computers import File, Files
from uavwsn.formats.exports import for_excel
from uavwsn.formats.head_sleep import SLEEP_COLUMNS, sleep_cells
from uavwsn.formats.shapes import sensors_by_head
from uavwsn.formats.site import read_places
from uavwsn.model.plan import Plan
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Layout
from uavwsn.spreadsheet import as_text

SCENARIO_FILE = "scenario.yaml"
PLACED_HEADS_FILE = "placed_heads.csv"
_FOLDER = Path("field")
_PATH_KEYS = (
    ("field", "sensors"),
    ("field", "launch_sites"),
    ("field", "map"),
    ("heads", "installed"),
    ("heads", "sites"),
    ("airspace", "fences"),
    ("airspace", "terrain"),
    ("planning", "routes"),
)
# They say how heads are placed, which is over once the heads have keys.
_PLACING_KEYS = ("method", "goal", "budget", "range_reserve", "add_heads", "sites", "installed")
_NEVER_COPIED = (".key", ".yaml", ".yml")


def field_copy(scenario: Scenario, layout: Plan | Layout, ground: Path) -> Files:
    """`ground` is the folder that they are for."""
    data = scenario.model_dump(mode="json", exclude_unset=True)
    has_placed_heads = not all(head.installed for head in layout.heads)
    if has_placed_heads:
        given = data.get("heads", {})
        data["heads"] = {key: value for key, value in given.items() if key not in _PLACING_KEYS}
    copies = _Copies(ground.resolve())
    for section, key in _PATH_KEYS:
        if key in data.get(section, {}):
            data[section][key] = copies.relocated(getattr(getattr(scenario, section), key))
    files = copies.files
    if has_placed_heads:
        data["heads"]["installed"] = PLACED_HEADS_FILE
        files[PLACED_HEADS_FILE] = File(_heads_csv(scenario, layout).encode())
    text = yaml.safe_dump(data, allow_unicode=True, sort_keys=False, default_flow_style=None)
    return files | {SCENARIO_FILE: File(text.encode())}


class _Copies:
    """Files keep their names, which their neighbours go by. Each folder of them gets its own."""

    def __init__(self, ground: Path) -> None:
        self._ground = ground
        self.files: Files = {}
        self._folders: dict[Path, Path] = {}

    def relocated(self, value: Any) -> Any:
        if isinstance(value, tuple):
            return [self.relocated(each) for each in value]
        if not isinstance(value, Path):
            return value
        folder = self._folder_for(value.parent)
        for source in _parts_of(value):
            self.files[str(folder / source.relative_to(value.parent))] = File(source)
        return str(folder / value.name)

    def _folder_for(self, source: Path) -> Path:
        # The copy itself is being deployed again.
        if source.is_relative_to(self._ground):
            return source.relative_to(self._ground)
        if source not in self._folders:
            number = len(self._folders) + 1
            self._folders[source] = _FOLDER if number == 1 else _FOLDER / str(number)
        return self._folders[source]


def _parts_of(path: Path) -> Iterator[Path]:
    """A shapefile or a terrain model is several files of one name, and a geodatabase a folder."""
    if path.is_dir():
        yield from (inner for inner in sorted(path.rglob("*")) if inner.is_file())
        return
    yield path
    for other in sorted(path.parent.iterdir()):
        is_namesake = other.name.casefold().startswith(f"{path.stem.casefold()}.")
        if is_namesake and other.is_file() and other.suffix not in _NEVER_COPIED:
            yield other


def _heads_csv(scenario: Scenario, layout: Plan | Layout) -> str:
    members = sensors_by_head(layout)
    listed = {head.id: head for head in read_places(scenario).installed_heads}
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(
        ["id", "lat", "lon", "address", "data_bytes", "mast_m", "sensors", *SLEEP_COLUMNS]
    )
    for head in layout.heads:
        own = listed.get(head.id)
        address = own.address if own else None
        size_bytes = own.data_bytes if own else None
        cells = [head.id, f"{head.lat:.8f}", f"{head.lon:.8f}", address, size_bytes or ""]
        texts = [" | ".join(members[head.id]), *sleep_cells(head)]
        writer.writerow([*cells, head.mast_m, *map(as_text, texts)])
    return for_excel(text.getvalue())
