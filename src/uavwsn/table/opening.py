"""Opening an output folder's readings as a table."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import lru_cache
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.pickup.ground.store import SCHEMA
from uavwsn.pickup.storage.database import Database
from uavwsn.table.field_setup import FieldSetup, setup_of
from uavwsn.table.reader import TableReader


def store_in(folder: Path) -> Path:
    """`folder` may be the store itself."""
    return folder if folder.is_file() else Folder(folder).readings


def require_store(folder: Path) -> Path:
    store = store_in(folder)
    if not store.is_file():
        raise InputError(f"{folder} has no {store.name}: give the --out folder of a flight")
    return store


@contextmanager
def open_table(store: Path, scenario: Path | None) -> Iterator[TableReader]:
    folder = Folder(store.parent)
    setups = lru_cache(1)(lambda _plans: setup_of(folder, scenario))

    def current_setup() -> FieldSetup:
        return setups((_changed_ns(folder.plan), _changed_ns(folder.current_plan)))

    with closing(Database(store, SCHEMA, read_only=True)) as db:
        yield TableReader(db, current_setup)


def _changed_ns(path: Path) -> int | None:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return None
