"""The newest assignment, kept on disk because the ground may be out of reach after a restart."""

import logging
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from uavwsn.files import write_atomically
from uavwsn.model.flight import Assignment
from uavwsn.model.site import Head

log = logging.getLogger(__name__)


class StoredAssignment:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.assignment: Assignment | None = None
        self.heads: dict[str, Head] = {}
        with suppress(OSError, ValidationError):
            self._adopt(Assignment.model_validate_json(path.read_bytes()))

    def take(self, new: Assignment) -> bool:
        """Adopt and save an assignment, and say whether it was newer than the one in force."""
        old = self.assignment
        if old and new.serial <= old.serial:
            return False
        self._adopt(new)
        try:
            write_atomically(self._path, new.model_dump_json(exclude={"sortie", "zones"}))
        except OSError as error:
            log.error("cannot save the assignment in %s: %s", self._path, error.strerror)
        return True

    def _adopt(self, assignment: Assignment) -> None:
        self.assignment = assignment
        self.heads = {head.id: head for head in assignment.heads}
