"""Where the folders that a head was given lead, and whether what is meant to be there is."""

import os
from pathlib import Path

from uavwsn.pickup.head.folders import SourceFolder
from uavwsn.pickup.storage.database import Database

# A file of this name says that a folder is as it is meant to be.
KEEP = ".keep"


class Targets:
    """A folder may be a link, as to today's. Every folder that it has led to stays watched."""

    def __init__(self, database: Database) -> None:
        self._db = database

    def of(self, given: SourceFolder) -> list[SourceFolder]:
        """The present one first."""
        present = os.path.realpath(given.location)
        if self._db.path.resolve().is_relative_to(os.fsdecode(present)):
            raise OSError("it leads to the head's own store")
        sql = "SELECT target FROM folders WHERE given = ?"
        known = [target for (target,) in self._db.run(sql, given.location)]
        if present not in known and Path(os.fsdecode(present)).is_dir():
            self._db.run("INSERT INTO folders VALUES (?, ?, 0)", given.location, present)
        earlier = [at for at in known if at != present and Path(os.fsdecode(at)).is_dir()]
        return [given._replace(location=target) for target in (present, *earlier)]

    def doubt(self, present: SourceFolder, *, has_files: bool) -> str:
        """Why a watched folder may not show what it should, or nothing."""
        folder = Path(os.fsdecode(present.location))
        if not os.access(folder, os.R_OK | os.X_OK) or (folder / KEEP).exists():
            return ""
        if folder.is_mount():
            sql = "UPDATE folders SET was_mounted = 1 WHERE target = ? AND NOT was_mounted"
            self._db.run(sql, present.location)
            return ""
        sql = "SELECT 1 FROM folders WHERE target = ? AND was_mounted"
        if self._db.value(sql, present.location):
            return f"its card is not mounted; if it needs none, put a file {KEEP} there"
        if not has_files:
            return f"it is empty: mount its card, or if it needs none, put a file {KEEP} there"
        return ""
